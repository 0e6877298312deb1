"""Keeps the routes of each stored run that beats a best known value, and lists them as the product's
records."""

import csv
import gzip
import json
import math
import sys

import analysis
from analysis.report.costs import record_runs
from benchmarks.common import ROOT
from mtsp.cli.output import describe
from mtsp.reference.best_known import RECORDS

FOLDER = ROOT / "benchmarks" / "new_best"
SETTINGS = ("instance", "m", "objective", "min_cities", "max_cities", "max_length", "distance", "cost")


def main(*folders):
    listed = list(csv.DictReader(RECORDS.read_text(encoding="utf-8").splitlines()))
    keys = ("digest", "metric", "m", "objective", "min_cities", "max_cities", "max_length")
    rows = {tuple(row[key] for key in keys): row for row in listed}
    for run in record_runs(analysis.load(folders)).itertuples():
        problem = run.problem
        instance = problem.instance
        report = describe(
            problem, run.routes, "native" if instance.metric == problem.metric else problem.metric
        )
        kept = {key: report[key] for key in (*SETTINGS, "routes") if key in report}
        kept["found_by"] = f"{run.algorithm}, {run.cpu_seconds:.0f} s of processor time"
        path = FOLDER / f"{instance.name}_m{problem.m}_{problem.objective}.json.gz"
        stated = (
            instance.digest,
            problem.metric,
            problem.m,
            problem.objective,
            *problem.key[5:7],
            problem.max_length,
        )
        row = {key: "" if value is None else str(value) for key, value in zip(keys, stated, strict=True)}
        if earlier := rows.get(tuple(row.values())):
            (ROOT / earlier["source"].rpartition(" ")[2]).unlink()
        path.write_bytes(gzip.compress(json.dumps(kept, separators=(",", ":")).encode(), mtime=0))
        best = f"{math.ceil(1e4 * run.cost) / 1e4:.12g}"
        source = f"This project, {path.relative_to(ROOT)}"
        rows[tuple(row.values())] = row | {
            "instance": instance.name,
            "n": len(instance),
            "best": best,
            "source": source,
        }
    with RECORDS.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, listed[0].keys(), lineterminator="\n")
        writer.writeheader()
        writer.writerows(sorted(rows.values(), key=lambda row: row["source"]))


if __name__ == "__main__":
    main(*sys.argv[1:])
