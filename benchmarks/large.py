"""Large instances: quality, memory, the cost of an iteration, and budgets in seconds. Needs TSPLIB_DIR."""

import tempfile
import time
from pathlib import Path

import numpy as np

import analysis
import mtsp
from benchmarks.common import fresh_grid, measure, show, tsplib_folder

TIMED = ("apso", "hapso", "island_hapso", "ga", "aco", "lns")


def points(n):
    return np.random.default_rng(n).integers(10**6, size=(n, 2))


def lns_run(name, seconds, *overrides):
    with tempfile.TemporaryDirectory() as folder:
        settings = [
            "+experiment=minmax",
            "m=[10]",
            "runs=1",
            f"budget.seconds={seconds}",
            f"output_dir={folder}",
        ]
        usage = measure("runners.grid", *settings, *overrides)
        run = analysis.load(folder).iloc[0]
    gap = "no best known" if np.isnan(run["gap"]) else f"{run['gap']:.2f}%"
    return name, seconds, f"{run['trace_seconds'][0]:.2f}", gap, f"{usage.megabytes:.0f}"


def quality():
    rl5915 = f"instances=[{tsplib_folder()}/rl5915.tsp]"
    fresh_grid("+experiment=small", "algorithms=[lns]", "runs=1", "budget.iterations=1")
    with tempfile.TemporaryDirectory() as scratch:
        np.save(path := Path(scratch, "random.npy"), points(20_000))
        rows = [
            lns_run("rl5915", 3, rl5915),
            lns_run("rl5915", 120, rl5915),
            lns_run("20,000 random", 10, f"instances=[{path}]"),
        ]
    show("lns, min-max, m=10", ["instance", "budget, s", "first solution, s", "gap", "peak MB"], rows)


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
    quality()
    iteration_cost()
    budgets()
