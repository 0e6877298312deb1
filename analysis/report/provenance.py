"""What is failed or missing, and where the runs came from."""

from collections import Counter
from datetime import UTC, datetime
from typing import Any

import pandas as pd
import yaml

from analysis.tables.table import Column, ReportTable
from mtsp.model.description import rules_of
from runners.store import Contents
from runners.store.labels import label_specs
from runners.store.run_counts import RunCount


def incomplete_table(counts: list[RunCount]) -> ReportTable | None:
    short = [count for count in counts if count.failed or count.missing]
    columns = [
        Column("cell", [count.cell for count in short]),
        Column("algorithm", [count.configuration for count in short]),
    ]
    columns += [
        Column(name, [getattr(count, name) for count in short], str) for name in ("done", "failed", "missing")
    ]
    caption = (
        "The command that planned these runs does them when it is given again, unless the code of their "
        "algorithm has changed since."
    )
    return ReportTable("incomplete", "Incomplete cells", caption, columns) if short else None


def errors(stored: Contents) -> list[dict[str, Any]]:
    """Each distinct error, with its number of runs and one example."""
    failures = stored.open_failures
    labels = label_specs(stored)
    found: dict[str, dict[str, Any]] = {}
    for spec, run, error, traceback in zip(
        failures.texts("spec"),
        failures["run"],
        failures.texts("error"),
        failures.texts("traceback"),
        strict=True,
    ):
        example = f"{labels[spec].configuration} on {labels[spec].cell}, run {run}"
        found.setdefault(error, {"error": error, "runs": 0, "example": example, "traceback": traceback})[
            "runs"
        ] += 1
    return list(found.values())


def algorithm_table(runs: pd.DataFrame) -> ReportTable:
    variants = runs.drop_duplicates("variant")
    parameters = [
        ", ".join(f"{name}={value}" for name, value in own.items()) for own in variants["parameters"]
    ]
    columns = [Column("algorithm", variants["variant"].tolist()), Column("parameters", parameters)]
    columns += [Column(name, variants[name].tolist()) for name in ("budget", "revision")]
    return ReportTable("algorithms", "Algorithms", "What each label stands for.", columns)


def problem_table(runs: pd.DataFrame) -> ReportTable:
    cells = runs.drop_duplicates("cell")
    instances = cells["instance_data"].tolist()
    problems = cells["problem"].tolist()
    rules = ["; ".join(rules_of(problem)) for problem in problems]
    columns = [
        Column("cell", cells["cell"].tolist()),
        Column("cities", list(map(len, instances)), str),
        Column("depot", [", ".join(p.instance.labels[depot] for depot in p.homes) for p in problems]),
        *(Column(name, cells[name].tolist()) for name in ("objective", "metric")),
        *(Column(name, cells[name].tolist(), str) for name in ("min_cities", "max_cities")),
        *[Column("rules", rules)] * any(rules),
        Column("content hash", [instance.digest for instance in instances]),
    ]
    return ReportTable("problems", "Problems", "What each cell stands for.", columns)


def launches(stored: Contents) -> list[dict[str, Any]]:
    counts = Counter(stored["runs"].texts("launch"))
    return [
        launch
        | {
            "when": f"{datetime.fromtimestamp(launch['started'], UTC):%Y-%m-%d %H:%M} UTC",
            "runs": counts[launch["id"]],
            "config": yaml.safe_dump(launch["config"], sort_keys=False, allow_unicode=True),
        }
        for launch in stored.launches
    ]
