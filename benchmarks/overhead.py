"""What the runner itself costs: for each run of a grid, and for each evaluation of a user's search."""

import tempfile
import timeit
from dataclasses import dataclass

import numpy as np

import mtsp
from benchmarks.common import measure, show

RUNS = 20_000
EVALUATIONS = 20_000
REPEATS = 7  # the quickest counts, since other work only adds time
PROBLEM = mtsp.Problem(mtsp.read_instance("berlin52"), 3)


@dataclass
class Scorer(mtsp.Algorithm, mtsp.Search):
    """It scores one solution again and again, `batch` times in each iteration."""

    batch: int

    def start(self, problem, rng, clock):
        self.routes = np.array_split(problem.cities, problem.m)
        self.population = np.tile(problem.cities, (self.batch, 1)), list(map(len, self.routes))
        self.cost = problem.cost(self.routes)
        return self

    def advance(self, iterations):
        for _ in range(iterations):
            PROBLEM.cost(self.routes) if self.batch == 1 else PROBLEM.costs(*self.population)

    def best_cost(self):
        return self.cost

    def best_routes(self):
        return self.routes


def per_run():
    grid = ["instances=[berlin52]", "m=[3]", "algorithms=[own]", "budget.iterations=1", "workers=1"]
    grid.append("+algorithm.own._target_=benchmarks.trivial.Trivial")

    def seconds(runs):
        with tempfile.TemporaryDirectory() as folder:
            return measure("runners.grid", *grid, f"runs={runs}", f"output_dir={folder}").seconds

    return (min(seconds(RUNS + 1) for _ in range(3)) - seconds(1)) / RUNS


def per_evaluation(algorithm, evaluations=EVALUATIONS):
    times = timeit.repeat(
        lambda: mtsp.solve(PROBLEM, algorithm, evaluations=evaluations), number=1, repeat=REPEATS
    )
    return min(times) / evaluations


if __name__ == "__main__":
    rows = {
        "A run of a grid that does nothing": per_run(),
        "An evaluation by problem.cost, one an iteration": per_evaluation(Scorer(1)),
        "An evaluation by problem.costs, 50 an iteration": per_evaluation(Scorer(50), 10 * EVALUATIONS),
        "An evaluation of hapso": per_evaluation("hapso", 10 * EVALUATIONS),
        "An evaluation of island_hapso": per_evaluation("island_hapso", 10 * EVALUATIONS),
    }
    show("On berlin52 with m=3", ["", "µs"], [(name, f"{1e6 * value:.3g}") for name, value in rows.items()])
