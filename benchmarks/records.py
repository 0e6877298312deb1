"""Keeps the routes of each run in these folders that beats a best known value, and lists it as a record."""

import csv
import gzip
import json
import math
import sys

import analysis
from analysis.report.costs import record_runs
from benchmarks.common import ROOT
from mtsp.cli.output import describe
from mtsp.reference.best_known import RECORDS, remark_in

FOLDER = ROOT / "benchmarks" / "new_best"
CELL = ("digest", "metric", "m", "objective", "min_cities", "max_cities", "max_length", "depots")
KEPT = ("instance", *CELL[2:], "distance", "cost", "routes")


def as_text(value):
    return " ".join(map(str, value)) if isinstance(value, tuple) else "" if value is None else str(value)


def main(*folders):
    rows = list(csv.DictReader(RECORDS.read_text(encoding="utf-8").splitlines()))
    for run in record_runs(analysis.load(folders)).itertuples():
        if remark_in(run.best_known_source):  # a lower value is published without a tour
            continue
        problem = run.problem
        instance = problem.instance
        cell = {name: as_text(getattr(problem.key, name)) for name in CELL}
        for earlier in [row for row in rows if cell.items() <= row.items()]:
            rows.remove(earlier)
            (ROOT / earlier["source"].rpartition(" ")[2]).unlink()
        distance = "native" if instance.metric == problem.metric else problem.metric
        kept = {key: value for key, value in describe(problem, run.routes, distance).items() if key in KEPT}
        kept["found_by"] = f"{run.algorithm}, {run.cpu_seconds:.0f} s of processor time"
        path = FOLDER / f"{instance.name}_m{problem.m}_{problem.objective}.json.gz"
        path.write_bytes(gzip.compress(json.dumps(kept, separators=(",", ":")).encode(), mtime=0))
        best = f"{math.ceil(1e4 * run.cost) / 1e4:.12g}"
        source = f"This project, {path.relative_to(ROOT)}"
        rows.append(
            cell | {"instance": instance.name, "cities": len(instance), "best": best, "source": source}
        )
    with RECORDS.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, ["instance", "cities", *CELL, "best", "source"], lineterminator="\n")
        writer.writeheader()
        writer.writerows(sorted(rows, key=lambda row: row["source"]))


if __name__ == "__main__":
    main(*sys.argv[1:])
