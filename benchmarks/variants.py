"""`lns` on the variants, beside the peers that can express them. Needs BENCHMARK_DIR, and LKH_BINARY for lkh.

Every other instance of a set, from the first on, is for tuning. The rest are reported apart.
"""

import argparse
import csv
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import mtsp
from benchmarks.common import show
from runners.process.cores import physical_cores

HALVES = {"tuning": slice(0, None, 2), "other": slice(1, None, 2), "all": slice(None)}
PRINTED = 0.0051  # the published values have two decimals or more


def records(folder, name):
    root = os.environ.get("BENCHMARK_DIR") or sys.exit("Skipped: set BENCHMARK_DIR; see docs/benchmarks.md.")
    for row in csv.DictReader(Path(root, folder, name).read_text().splitlines()):
        yield row, Path(root, folder, "instances")


def published(folder, objective):
    for row, files in records(folder, "best.csv"):
        instance = mtsp.read_instance(files / f"{row['instance']}.txt")
        yield mtsp.Problem(instance, objective=objective), float(row["best"])


def location_routing():
    """A depot sends one salesman or none. An edge is 100 times its length, rounded as in its family."""
    best = {row["instance"]: row["best"] for row, _ in records("multi_depot_minsum", "best.csv")}
    for row, files in records("multi_depot_minsum", "details.csv"):
        name = row["instance"]
        if row["literature_best"] and best.get(name):
            lines = [
                line.split() for line in (files / f"{name}.dat").read_text().splitlines() if line.strip()
            ]
            cities = int(lines[0][0])
            depots = int(lines[1][0])
            points = np.array([line[:2] for line in lines[2 : 2 + depots + cities]], float)
            real = 100 * np.linalg.norm(points[:, None] - points, axis=2)
            matrix = np.floor(real + 0.5) if row["rounding"] == "round" else np.ceil(real)
            rules = {"depots": list(range(1, depots + 1)), "min_cities": 0, "max_cities": None}
            yield mtsp.Problem(mtsp.Instance.from_matrix(matrix, name=name), **rules), float(best[name])


def generated_windows():
    """Each window lies around the visit in a random solution of short routes, so one exists."""
    shapes = [(100, 5, 100), (100, 10, 400), (200, 8, 200), (400, 20, 300), (400, 10, 1000)]
    for seed, (n, m, width) in enumerate(shape for shape in shapes for _ in range(2)):
        rng = np.random.default_rng(seed)
        points = rng.integers(0, 200, (n + 1, 2))
        service = np.r_[0, np.full(n, 10)]
        distances = np.floor(np.linalg.norm(points[:, None] - points, axis=2) + 0.5)
        visits = np.zeros(n + 1)
        for share in np.array_split(1 + rng.permutation(n), m):
            left = set(share)
            here = 0
            while left:
                left.remove(city := min(left, key=lambda other: distances[here, other]))
                visits[city] = visits[here] + service[here] + distances[here, city]
                here = city
        earliest = np.maximum(0, visits - rng.integers(0, width, n + 1))
        windows = np.column_stack([earliest, earliest + width])
        windows[0] = 0, visits.max() + 400
        instance = mtsp.Instance.from_coordinates(
            points, name=f"n{n}m{m}w{width}s{seed}", metric="rounded", windows=windows, service=service
        )
        yield mtsp.Problem(instance, m, min_cities=0, max_cities=None), np.nan


SETS = {
    "minmax": (lambda: published("multi_depot", "minmax"), 10, ["lns"]),
    "windows": (lambda: published("time_windows", "minsum"), 2, ["lns", "pyvrp", "lkh"]),
    "minsum": (location_routing, 10, ["lns", "pyvrp"]),
    "generated": (generated_windows, 10, ["lns", "pyvrp"]),
}


def cost(job):
    problem, algorithm, seconds, seed = job
    try:
        return mtsp.solve(problem, algorithm, seconds=seconds, seed=seed).cost
    except mtsp.NoSolution:
        return np.inf


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", choices=SETS)
    parser.add_argument("--half", choices=HALVES, default="all")
    parser.add_argument("--algorithms", nargs="+")
    parser.add_argument("--seconds", type=float, help="a run, in place of the set's own time")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=len(physical_cores()))
    given = parser.parse_args()
    load, seconds, algorithms = SETS[given.set]
    seconds = given.seconds or seconds
    problems, best = zip(*list(load())[HALVES[given.half]], strict=True)
    algorithms = given.algorithms or algorithms
    jobs = [(problem, algorithm, seconds, given.seed) for problem in problems for algorithm in algorithms]
    with ProcessPoolExecutor(given.workers) as pool:
        costs = np.reshape(list(pool.map(cost, jobs)), (len(problems), -1))
    best = np.where(np.isnan(best), costs.min(axis=1), best)[
        :, None
    ]  # without a published value: the best here
    gaps = 100 * (costs / best - 1)
    hits = costs <= best + PRINTED
    rows = [(p.instance.name, *(f"{gap:.2f}" for gap in own)) for p, own in zip(problems, gaps, strict=True)]
    for half, part in HALVES.items() if given.half == "all" else [(given.half, slice(None))]:
        means = np.ma.masked_invalid(gaps[part]).mean(axis=0)
        rows.append((f"{half}: mean gap of the solved", *(f"{mean:.3f}" for mean in means)))
        rows.append((f"{half}: at the best, of {len(hits[part])}", *hits[part].sum(axis=0)))
        rows.append((f"{half}: unsolved", *np.isinf(costs[part]).sum(axis=0)))
    show(f"Gap in %, one run of {seconds} s", ["instance", *algorithms], rows)


if __name__ == "__main__":
    main()
