"""Large instances: the cost of an iteration, and how far a run passes its budget in seconds."""

import time

import numpy as np

import mtsp
from benchmarks.common import show

TIMED = ("apso", "hapso", "island_hapso", "ga", "aco", "lns")


def points(n):
    return np.random.default_rng(n).integers(10**6, size=(n, 2))


def iteration_cost():
    rows = []
    for n in (200, 2000, 20_000):
        result = mtsp.solve(mtsp.Problem(mtsp.Instance.from_coordinates(points(n)), 10), iterations=10**6)
        rows.append((f"{n:,}", f"{1e6 * result.seconds / result.iterations:.1f}"))
    show("lns, m=10, a million iterations", ["cities", "µs an iteration"], rows)


def budgets():
    """From before the call to after it, so set-up and the check count."""
    rows = []
    for name in TIMED:
        mtsp.solve(mtsp.Problem(mtsp.Instance.from_coordinates(points(1001)), 10), name, iterations=0)
        overruns = []
        for n, seconds in ((100, 0.1), (1000, 0.1), (5915, 1), (20_000, 0.1), (20_000, 2)):
            problem = mtsp.Problem(mtsp.Instance.from_coordinates(points(n)), 10)
            began = time.perf_counter()
            mtsp.solve(problem, name, seconds=seconds)
            overruns.append(f"{time.perf_counter() - began - seconds:.3f}")
        rows.append((name, *overruns))
    show(
        "Seconds over budget",
        ["cities, budget", "100, 0.1 s", "1,000, 0.1 s", "5,915, 1 s", "20,000, 0.1 s", "20,000, 2 s"],
        rows,
    )


if __name__ == "__main__":
    iteration_cost()
    budgets()
