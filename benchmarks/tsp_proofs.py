"""`exact` with one salesman on TSPLIB up to 150 cities, against the optima in TSPLIB_DIR's index.csv."""

import csv
import sys
from pathlib import Path

import mtsp
from benchmarks.common import show, tsplib_folder


def main(seconds=60):
    folder = Path(tsplib_folder())
    rows = []
    for row in csv.DictReader((folder / "index.csv").read_text().splitlines()):
        if int(row["n"]) <= 150:
            result = mtsp.solve(
                mtsp.Problem(mtsp.read_instance(folder / row["file"]), 1), "exact", seconds=seconds
            )
            rows.append(
                (
                    row["file"],
                    row["optimum"],
                    f"{result.cost:.0f}",
                    f"{result.lower_bound:.0f}",
                    f"{result.seconds:.1f}",
                )
            )
    show("One salesman", ["instance", "optimum", "cost", "lower bound", "seconds"], rows)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
