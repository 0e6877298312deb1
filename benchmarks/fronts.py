"""`lns` on fronts: against published points, against the rivals, and at its two ends.

`published` needs BENCHMARK_DIR. Every other one of its instances, from the first on, is for tuning.
"""

import argparse
import csv
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import moocore
import numpy as np

import mtsp
from benchmarks.common import show
from runners.process.cores import physical_cores

CELLS = {  # cities and salesmen, of uniform random instances
    "tuning": [(60, 3), (300, 5)],
    "held_out": [(50, 3), (100, 5), (200, 3), (500, 5), (1000, 5)],
}
RIVALS = ("lns", "epsilon", "nsga2")


def run(job):
    """The front's points, or the cost under a single objective."""
    problem, algorithm, seconds, parameters = job
    result = mtsp.solve(problem, algorithm, cpu_seconds=seconds, seed=1, **parameters)
    return np.array([point[:2] for point in result.front]) if result.front else result.cost


def in_parallel(jobs):
    with ProcessPoolExecutor(len(physical_cores())) as pool:
        return list(pool.map(run, jobs))


def random_problem(cities, m, objective):
    points = np.random.default_rng([cities, m]).random((cities, 2)) * 1000
    return mtsp.Problem(mtsp.Instance.from_coordinates(points), m, objective=objective, max_cities=None)


def published(given):
    folder = Path(os.environ.get("BENCHMARK_DIR") or sys.exit("Skipped: set BENCHMARK_DIR.")) / "fronts"
    cells = {}
    for row in csv.DictReader((folder / "points.csv").read_text().splitlines()):
        cells.setdefault((row["instance"], int(row["m"])), []).append(
            (float(row["total"]), float(row["longest"]))
        )
    tuning = sorted({name for name, _ in cells})[::2]
    chosen = [cell for cell in cells if given.half in ("all", "tuning" if cell[0] in tuning else "held_out")]
    instances = {
        name: mtsp.Instance.from_matrix(np.loadtxt(folder / f"instances/{name}.csv", delimiter=","))
        for name, _ in chosen
    }
    problems = [mtsp.Problem(instances[name], m, objective="pareto", min_cities=0) for name, m in chosen]
    fronts = in_parallel([(problem, "lns", given.seconds or 5, {}) for problem in problems])
    counts = {"tuning": np.zeros(3, int), "held_out": np.zeros(3, int)}
    for cell, front in zip(chosen, fronts, strict=True):
        points = np.array(cells[cell])
        covered = (front[:, None] <= points).all(axis=2)
        beaten = covered & (front[:, None] < points).any(axis=2)
        counts["tuning" if cell[0] in tuning else "held_out"] += (
            len(points),
            covered.any(axis=0).sum(),
            beaten.any(axis=0).sum(),
        )
        if not covered.any(axis=0).all():
            print(cell, "misses", points[~covered.any(axis=0)].tolist())
    rows = [(half, *map(str, own)) for half, own in counts.items()]
    show("Published points", ["instances", "points", "matched or dominated", "dominated"], rows)


def rivals(given):
    """Each cell's fronts are scaled to the unit square by their joint front. The reference point is (1.1,
    1.1)."""
    cells = CELLS["tuning" if given.half == "tuning" else "held_out"]
    jobs = [
        (random_problem(*cell, "pareto"), name, given.seconds or 10, {}) for cell in cells for name in RIVALS
    ]
    fronts = iter(in_parallel(jobs))
    volumes = [hypervolumes([next(fronts) for _ in RIVALS]) for _ in cells]
    rows = [(f"{n}, m={m}", *(f"{v:.4f}" for v in own)) for (n, m), own in zip(cells, volumes, strict=True)]
    show(
        "Hypervolume", ["cities", *RIVALS], [*rows, ("mean", *(f"{v:.4f}" for v in np.mean(volumes, axis=0)))]
    )


def hypervolumes(fronts):
    joint = moocore.filter_dominated(np.vstack(fronts))
    return [
        moocore.hypervolume((front - joint.min(axis=0)) / np.ptp(joint, axis=0), ref=[1.1, 1.1])
        for front in fronts
    ]


def ends(given):
    cells = CELLS["tuning" if given.half == "tuning" else "held_out"]
    seconds = given.seconds or 3
    objectives = {"pareto": 3 * seconds, "minsum": seconds, "minmax": seconds}
    jobs = [
        (random_problem(*cell, name), "lns", time, {}) for cell in cells for name, time in objectives.items()
    ]
    results = iter(in_parallel(jobs))
    rows = []
    for n, m in cells:
        front, total, longest = (next(results) for _ in objectives)
        rows.append(
            (f"{n}, m={m}", *(f"{gap:+.2f}" for gap in 100 * (front.min(axis=0) / (total, longest) - 1)))
        )
    show(
        f"The front's ends at {3 * seconds:g} s above one objective's cost at {seconds:g} s, %",
        ["cities", "total", "longest"],
        rows,
    )


def main():
    studies = {study.__name__: study for study in (published, rivals, ends)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--half", choices=["tuning", "held_out", "all"], default="all")
    parser.add_argument("--seconds", type=float)
    given = parser.parse_args()
    studies[given.study](given)


if __name__ == "__main__":
    main()
