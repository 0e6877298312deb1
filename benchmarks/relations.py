"""`lns` under small budgets and with many salesmen. Needs TSPLIB_DIR."""

import numpy as np

import mtsp
from benchmarks.common import show, tsplib_folder
from benchmarks.records import gap, one_a_core

INSTANCES = (
    "st70",
    "kroC100",
    "ch150",
    "tsp225",
    "pcb442",
    "u724",
    "dsj1000",
)  # `lns` was not tuned on these
SALESMEN = (2, 5, 8, 12)
EVALUATIONS = (10, 30, 100)  # a city
SEEDS = range(3)
MANY_SALESMEN = (20, 50, 100, 200, 500, 2000)


def above_hapso(name, m):
    problem = mtsp.Problem(mtsp.read_instance(name, folder=tsplib_folder()), m)

    def mean_cost(algorithm, per_city):
        evaluations = per_city * len(problem.instance)
        return np.mean(
            [mtsp.solve(problem, algorithm, evaluations=evaluations, seed=seed).cost for seed in SEEDS]
        )

    return [gap(mean_cost("lns", per_city), mean_cost("hapso", per_city)) for per_city in EVALUATIONS]


def longest_route(m):
    instance = mtsp.Instance.from_coordinates(np.random.default_rng(0).random((10_000, 2)), metric="real")
    return mtsp.solve(mtsp.Problem(instance, m, objective="minmax"), cpu_seconds=5).cost


def main():
    cells = [(name, m) for name in INSTANCES for m in SALESMEN]
    gaps = np.transpose(one_a_core(above_hapso, *zip(*cells, strict=True)))
    rows = [
        (per_city, f"{own.mean():.2f}", f"{own.max():.2f}", cells[own.argmax()])
        for per_city, own in zip(EVALUATIONS, gaps, strict=True)
    ]
    show("Capped min-sum, % above HAPSO", ["evaluations a city", "mean", "worst", "in the cell"], rows)
    costs = [f"{cost:.4f}" for cost in one_a_core(longest_route, MANY_SALESMEN)]
    show("10,000 random cities, min-max, 5 s", ["m", "longest route"], zip(MANY_SALESMEN, costs, strict=True))


if __name__ == "__main__":
    main()
