"""Which runs a report has, which are failed or missing, and where they came from."""

import shlex
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

import pandas as pd
import yaml

from analysis.fairness import with_failures
from analysis.frame import shared_cells
from analysis.report.results import Results, Section, Verdict
from analysis.speedup_measures import without_repeats
from analysis.tables.table import ReportTable, columns_of
from mtsp.model.problem import rules_of
from mtsp.search.budget import reaches
from mtsp.support.console import LISTED, listed, plural
from runners.store import Contents
from runners.store.labels import label_specs
from runners.store.run_counts import RunCount, count_by_cell


def coverage(results: Results) -> Section:
    runs = results.every_run
    counts = count_by_cell(results.stored, results.stored, results.stored.planned)
    outcomes = with_failures(runs)
    yield Verdict(_extent(runs, counts))
    yield from (*_without_runs(outcomes, counts), *_unshared(outcomes), *_targets(outcomes), *_repeats(runs))
    if len(short := pd.DataFrame([count._asdict() for count in counts if count.failed or count.missing])):
        columns = columns_of(short, "cell", configuration="algorithm") + columns_of(
            short, "done", "failed", "missing"
        )
        caption = (
            "The command that planned these runs does them when it is given again, unless the code of their "
            "algorithm has changed since."
        )
        yield ReportTable("incomplete", "Incomplete cells", caption, columns)


def _extent(runs: pd.DataFrame, counts: list[RunCount]) -> str:
    failed = sum(count.failed for count in counts)
    missing = sum(count.missing for count in counts)
    variants = plural(runs["configuration"].nunique(), "algorithm")
    cells = plural(runs["cell"].nunique(), "cell")
    extent = f"{plural(len(runs), 'run')} of {variants} on {cells}"
    if failed or missing:
        return f"Incomplete: {extent} so far, with {failed:,} failed and {missing:,} missing."
    if len(shared_cells(runs)) < len(runs):
        return f"{extent}. Every planned run is done, but not every algorithm has run every cell."
    return f"{extent}; none is missing."


def _without_runs(runs: pd.DataFrame, counts: list[RunCount]) -> Iterator[str]:
    started = {count.configuration for count in counts if count.done or count.failed}
    absent = dict.fromkeys(count.configuration for count in counts if count.configuration not in started)
    if absent and len(runs):
        yield f"No run of {listed(absent)} has finished, so no table or finding includes it."


def _unshared(runs: pd.DataFrame) -> Iterator[str]:
    cells = list(runs["cell"].unique())
    done = runs.groupby("variant", sort=False)["cell"].agg(set)
    lacking = {name: [cell for cell in cells if cell not in own] for name, own in done.items()}
    if not (causes := [f"{name} lacks {listed(own)}" for name, own in lacking.items() if own]):
        return
    shared = shared_cells(runs)["cell"].nunique()
    whole = [name for name, own in lacking.items() if not own]
    remedy = "launch a grid with those algorithms and cells into the same folder"
    if runs["outdated"][~runs["variant"].isin(whole)].all():
        remedy = "leave out the older revisions: --latest"
    elif 0 < len(whole) <= 2 * LISTED:
        remedy += f", or report on the others alone: --algorithms {shlex.join(whole)}"
    yield (
        f"Mean gaps, ranks and tests across cells use only the cells that every algorithm has run: "
        f"{shared:,} of {len(cells):,}. {listed(causes, '; ')}. To use all cells, {remedy}"
    )


def _targets(runs: pd.DataFrame) -> Iterator[str]:
    if len(aimed := runs[runs["target_cost"].notna()]):
        reached = reaches(aimed["cost"], aimed["target_cost"]).groupby(aimed["variant"], sort=False)
        counts = listed(f"{name} {own.sum():,} of {len(own):,}" for name, own in reached)
        yield f"Runs that reached their target: {counts}."


def _repeats(runs: pd.DataFrame) -> Iterator[str]:
    if len(repeats := runs.loc[runs.index.difference(without_repeats(runs).index), "variant"].unique()):
        yield (
            f"The runs of {listed(repeats)} give the same results as on fewer cores, so the tables and "
            "figures of costs leave them out."
        )


def errors(stored: Contents) -> list[dict[str, Any]]:
    """Each distinct error, with its number of runs and one example."""
    failures = stored.open_failures
    labels = label_specs(stored)
    found: dict[str, dict[str, Any]] = {}
    rows = zip(*map(failures.texts, ("spec", "error", "traceback")), failures["run"], strict=True)
    for spec, error, traceback, run in rows:
        example = f"{labels[spec].configuration} on {labels[spec].cell}, run {run}"
        found.setdefault(error, {"error": error, "runs": 0, "example": example, "traceback": traceback})
        found[error]["runs"] += 1
    return list(found.values())


def setup(results: Results) -> Section:
    variants = results.every_run.drop_duplicates("variant")
    parameters = [
        ", ".join(f"{name}={value}" for name, value in own.items()) for own in variants["parameters"]
    ]
    columns = columns_of(
        variants.assign(parameters=parameters), "variant", "parameters", "budget", "revision"
    )
    yield ReportTable("algorithms", "Algorithms", "What each label stands for.", columns)
    cells = results.every_run.drop_duplicates("cell")
    cells = cells.assign(
        depot=[", ".join(own.instance.labels[depot] for depot in own.homes) for own in cells["problem"]],
        rules=["; ".join(rules_of(own)) for own in cells["problem"]],
        digest=[instance.digest for instance in cells["instance_data"]],
    )
    names = ["cell", "cities", "depot", "objective", "metric", "min_cities", "max_cities", "rules"]
    columns = columns_of(cells, *names if cells["rules"].any() else names[:-1], digest="content hash")
    yield ReportTable("problems", "Problems", "What each cell stands for.", columns)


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
