"""The problems that no experiment's YAML can state. Each set yields a problem and its best value, or NaN."""

import csv
import os
import sys
from pathlib import Path

import numpy as np

import mtsp
from benchmarks.common import table_5_problems, tsplib_folder
from mtsp.reference.best_known import Catalogue

RESTATEMENTS = ("plain", "cap", "asymmetric", "depots", "max_length", "windows", "duration")
RESTATED = [("pcb1173", 5), ("d1655", 3), ("pr2392", 10), ("nrw1379", 5), ("u2152", 10)]
RULES = ("paper_cap", "tight_windows", "five_depots", "one_way")
DAYS = [
    (100, 6, "minmax"),
    (100, 6, "minsum"),
    (300, 9, "minmax"),
    (1000, 15, "minmax"),
    (1000, 15, "minsum"),
]
HELD_OUT = {"att532": 3, "nrw1379": 3, "u2152": 4, "pcb3038": 4, "fl3795": 2}  # their first open cells
CLUSTERED = ("pr107", "pr136", "pr144", "pr152", "d198", "pr226", "pr264", "fl417", "st70")


def read(name):
    return mtsp.read_instance(name, folder=tsplib_folder())


def listed(folder, name):
    """Each row of a table in BENCHMARK_DIR, with the folder of its instance."""
    root = os.environ.get("BENCHMARK_DIR") or sys.exit("Skipped: set BENCHMARK_DIR; see docs/benchmarks.md.")
    for row in csv.DictReader(Path(root, folder, name).read_text().splitlines()):
        yield row, Path(root, folder, "instances")


def with_published(problem):
    best = Catalogue().find(problem.key, len(problem.instance), ours=False)
    return problem, best.cost if best else np.nan


def minmax(name, m):
    distance = "native" if name == "att532" else "real"
    return with_published(mtsp.Problem(read(name), m, objective="minmax", distance=distance))


def restated(points, m, kind, best):
    """Problems with the optimum of the plain min-max cell."""
    n = len(points)
    instance = mtsp.Instance.from_coordinates(points)
    twin = mtsp.Instance.from_coordinates(np.vstack([points, points[0]]))
    if kind == "asymmetric":
        real = np.linalg.norm(points[:, None] - points, axis=2)
        heights = 0.9 * real[np.random.default_rng(0).integers(n)]  # no edge becomes negative
        instance = mtsp.Instance.from_matrix(real + heights[:, None] - heights)
    if kind == "windows":
        instance = instance.with_windows([(0, 1.1 * best)] * n)
    settings = {
        "cap": {"max_cities": int(0.7 * n)},
        "depots": {"depots": [1 if r % 2 else n + 1 for r in range(m)]},
        "max_length": {"max_length": 1.1 * best},
        "duration": {"measure": "duration", "speeds": [1] * m, "ends": [n + 1] * m},
    }
    return mtsp.Problem(
        twin if kind in ("depots", "duration") else instance, m, objective="minmax", **settings.get(kind, {})
    )


def binding(points, m, kind):
    rng = np.random.default_rng(0)
    n = len(points)
    instance = mtsp.Instance.from_coordinates(points, metric="rounded")
    real = np.linalg.norm(points[:, None] - points, axis=2)
    if kind == "paper_cap":
        return mtsp.Problem(instance, m)
    if kind == "five_depots":
        depots = (1 + rng.choice(n, 5, replace=False)).tolist()
        return mtsp.Problem(instance, depots=depots * (m // 5), objective="minmax")
    if kind == "one_way":  # a third of the edges are up to half as long again in one direction
        detours = 1 + 0.5 * rng.random((n, n)) * (rng.random((n, n)) < 1 / 3)
        return mtsp.Problem(mtsp.Instance.from_matrix(np.rint(real * detours)), m)
    windows = windows_around(np.floor(real + 0.5), 4 * m, rng)
    return mtsp.Problem(instance.with_windows(windows), 4 * m, min_cities=0, max_cities=None)


def windows_around(distances, m, rng, width=0.2):
    """Each window holds the visit in a random solution, so one exists. `width` is a share of the horizon."""
    visits = np.zeros(len(distances))
    for share in np.array_split(1 + rng.permutation(len(distances) - 1), m):
        here = 0
        while len(share):
            city = share[nearest := distances[here, share].argmin()]
            visits[city] = visits[here] + distances[here, city]
            share = np.delete(share, nearest)
            here = city
    size = np.ceil(width * visits.max())
    earliest = np.maximum(0, visits - np.floor(size * rng.random(len(visits))))
    windows = np.column_stack([earliest, earliest + size])
    windows[0] = 0, visits.max() + distances[:, 0].max()
    return windows


def day(cities, m, objective):
    """One depot, two ends and three speeds. Each window holds the visit in a random solution, so one
    exists."""
    rng = np.random.default_rng([cities, m])
    points = rng.random((cities + 3, 2)) * 100
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    service = np.append(np.zeros(3), rng.integers(2, 12, cities))
    speeds = [1, 1.5, 2] * (m // 3)
    visits = np.zeros(cities + 3)
    for share, speed in zip(np.array_split(3 + rng.permutation(cities), m), speeds, strict=True):
        here = 0
        while len(share):
            city = share[nearest := distances[here, share].argmin()]
            visits[city] = visits[here] + service[here] + distances[here, city] / speed
            share = np.delete(share, nearest)
            here = city
    width = 0.4 * visits.max()
    earliest = np.maximum(0, 0.6 * visits - width * rng.random(len(visits)))
    windows = np.column_stack([earliest, np.maximum(earliest + width, visits)])
    windows[:3] = 0, visits.max() + 200
    instance = mtsp.Instance.from_coordinates(points, windows=windows, service=service)
    ends = [1 + salesman // 3 % 3 for salesman in range(m)]
    return mtsp.Problem(
        instance, m, objective=objective, measure="duration", speeds=speeds, ends=ends, max_cities=None
    )


def location_routing():
    """A depot sends one salesman or none. An edge is 100 times its length, rounded as in its family."""
    best = {row["instance"]: row["best"] for row, _ in listed("multi_depot_minsum", "best.csv")}
    for row, files in listed("multi_depot_minsum", "details.csv"):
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


def tours():
    for row in csv.DictReader(Path(tsplib_folder(), "index.csv").read_text().splitlines()):
        if 500 <= int(row["n"]) <= 3000:
            yield mtsp.Problem(read(Path(row["file"]).stem), 1), float(row["optimum"])


def largest_tours():
    for row, files in listed("large", "best.csv"):
        yield mtsp.Problem(mtsp.read_instance(files / f"{row['instance']}.tsp"), 1), float(row["best"])


def large_minsum():
    """With one salesman, with ten, and with a hundred under the paper's cap."""
    instance = mtsp.read_instance(next(listed("large", "best.csv"))[1] / "d15112.tsp")
    for m, cap in ((1, None), (10, None), (100, "paper")):
        yield mtsp.Problem(instance, m, max_cities=cap), np.nan


def restatements():
    for name, m in RESTATED:
        problem, best = minmax(name, m)
        yield from (
            (restated(problem.instance.coordinates, m, kind, best), best) for kind in RESTATEMENTS[1:]
        )


def makespans():
    for row, files in listed("time_windows", "makespan.csv"):
        instance = mtsp.read_instance(files / f"{row['instance']}.txt")
        yield mtsp.Problem(instance, measure="duration"), float(row["makespan"])


def unpublished(problems):
    return ((problem, np.nan) for problem in problems)


SETS = {
    "table5": lambda: unpublished(table_5_problems()),
    "held_out": lambda: (minmax(name, m) for name, count in HELD_OUT.items() for m in (3, 5, 10, 20)[:count]),
    "clustered": lambda: unpublished(mtsp.Problem(read(name), m) for name in CLUSTERED for m in (2, 3, 5, 8)),
    "binding": lambda: unpublished(
        binding(read(name).coordinates, m, kind) for name, m in RESTATED[3:] for kind in RULES
    ),
    "days": lambda: unpublished(day(*shape) for shape in DAYS),
    **{own.__name__: own for own in (tours, largest_tours, large_minsum)},
    **{own.__name__: own for own in (restatements, makespans, location_routing)},
}
