"""The microseconds of one call: of each building block, of a function's objective, and of an evaluation."""

import timeit
from dataclasses import dataclass
from functools import partial

import numpy as np

import mtsp
from benchmarks.common import show
from mtsp import operators
from mtsp.algorithms.function.objective import ObjectiveFunction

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


def microseconds(call, count=1, number=1):
    """For each of the `count` things that a call does.

    The quickest counts, since other work only adds time.
    """
    return f"{1e6 * min(timeit.repeat(call, number=number, repeat=7)) / number / count:,.1f}"


def building_blocks(rng):
    problem = mtsp.Problem(mtsp.Instance.from_coordinates(rng.random((101, 2)) * 1000), 3)
    tours = rng.permuted(np.tile(problem.cities, (1000, 1)), axis=1)
    routes, other = ([part.tolist() for part in np.split(tour, [34, 68])] for tour in tours[:2])
    yield "problem.cost", microseconds(partial(problem.cost, routes), number=20)
    yield "problem.costs, a solution", microseconds(partial(problem.costs, tours, [34, 34, 32]), len(tours))
    arguments = {"swap": (routes, rng), "two_opt": (routes,), "relink": (routes, other), "grasp": (rng,)}
    for name, given in (arguments | {"split": (tours[0],), "improve": (routes,)}).items():
        yield name, microseconds(partial(getattr(operators, name), problem, *given), number=20)


def keys(rng, name, cities):
    problem = mtsp.Problem(mtsp.Instance.from_coordinates(rng.random((cities, 2))), 5, objective=name)
    objective = ObjectiveFunction(problem, mtsp.Clock(mtsp.Budget()), "")
    rows = rng.random((1000 if cities < 10_000 else 100, objective.dimension))
    calls = lambda: list(map(objective, rows)), lambda: objective(rows), lambda: list(map(np.argsort, rows))
    return name, cities, *(microseconds(call, len(rows)) for call in calls)


def main():
    rng = np.random.default_rng(0)
    show("Building blocks, on 100 cities", ["call", "µs"], list(building_blocks(rng)))
    rows = [keys(rng, name, cities) for name in ("minsum", "minmax") for cities in (100, 1000, 10_000)]
    show("Scoring keys, in µs", ["objective", "cities", "one vector", "a row of a batch", "argsort"], rows)
    searches = {"problem.cost": Scorer(1), "problem.costs, 50 at a time": Scorer(50), "hapso": "hapso"}
    rows = [
        (name, microseconds(partial(mtsp.solve, PROBLEM, search, evaluations=50_000), 50_000))
        for name, search in searches.items()
    ]
    show("An evaluation in a run on berlin52", ["by", "µs"], rows)


if __name__ == "__main__":
    main()
