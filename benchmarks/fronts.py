"""`lns` against published points of fronts, with 2 s a cell. Needs BENCHMARK_DIR."""

from collections import defaultdict

import numpy as np

import mtsp
from benchmarks.common import show
from benchmarks.problems import listed


def main():
    cells = defaultdict(list)
    for row, files in listed("fronts", "points.csv"):
        cells[files / f"{row['instance']}.csv", int(row["m"])].append(
            (float(row["total"]), float(row["longest"]))
        )
    counts = np.zeros(3, int)
    for (path, m), points in cells.items():
        instance = mtsp.Instance.from_matrix(np.loadtxt(path, delimiter=","))
        result = mtsp.solve(
            mtsp.Problem(instance, m, objective="pareto", min_cities=0), cpu_seconds=2, seed=1
        )
        front = np.array([point[:2] for point in result.front])[:, None]
        covered = (front <= points).all(axis=2)
        beaten = covered & (front < points).any(axis=2)
        counts += len(points), covered.any(axis=0).sum(), beaten.any(axis=0).sum()
    show("Published points", ["points", "matched or dominated", "dominated"], [counts])


if __name__ == "__main__":
    main()
