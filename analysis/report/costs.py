"""The report on the costs."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.fairness import KEYS, Fairness
from analysis.frame import shared_cells, timed_runs
from analysis.report.results import Results, Section, Verdict
from analysis.statistics.paper import paper_runs
from analysis.summary import bootstrap_means, by_cell, paper_index, summarise_details
from analysis.tables.cells import STATISTICS, CellStatistics, objective_note
from analysis.tables.quoted import QUOTED_NOTE
from analysis.tables.shaped import ShapedTable
from analysis.tables.table import Column, ReportTable, columns_of, format_mean, format_percent
from mtsp.reference.best_known import Catalogue, hit_tolerance, remark_in
from mtsp.support.console import LISTED, format_cost, listed, plural
from runners.table_choices import TableChoices

WIDE_VARIANTS = 16  # past this, a column a configuration is unreadable and the long summary has to do
MAIN = ("best", "worst", "mean")
SUMMARY = (
    "Every statistic of each cell. Low and high bound a 95% bootstrap interval of the mean, which is too "
    "narrow below about ten runs. Gap and hit rate are percentages against the best known value. Where no "
    "value is known, the gap is to the best cost found here, and there is no hit rate."
)
DETAILS = (
    "The counts that each algorithm keeps in a run, over the cells that it has run; an array counts as its "
    "mean. For a swarm, an operator's improvements count how often it improved a particle's best solution "
    "(pBest)."
)


def costs(results: Results) -> Section:
    """Only the long summary has a row for each instance of a set."""
    runs = results.runs
    note = objective_note(runs)
    yield from (replace(table, note=note) for table in _wide_tables(results))
    others = [_summary(results.single), *_best_known(runs), *_measures(runs)]
    yield from (replace(table, note=note) for table in others)
    yield from map(Verdict, _gaps(runs, results.fairness))
    yield from _other_metrics(runs)
    for run in runs.drop_duplicates("cell").itertuples():
        if remark := remark_in(run.best_known_source):
            yield f"The gap on {run.cell} is to {format_cost(run.best_known)}; {remark}."
    yield from _records(runs)


def details(results: Results) -> Section:
    runs = results.runs
    for name, title, own, keys in (
        ("details", "Details", runs, ("variant",)),
        ("details_by_cell", "Details by cell", runs[runs["group"] == ""], ("cell", "variant")),
    ):
        if len(table := summarise_details(own, keys)):
            yield ReportTable(name, title, DETAILS, columns_of(table, *table))


def record_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """The best run of each cell whose best known value was beaten."""
    better = runs[runs["cost"] < runs["best_known"] - hit_tolerance(runs["best_known"])]
    return better.sort_values("cost", kind="stable").drop_duplicates("cell").sort_index()


def _wide_tables(results: Results) -> Iterator[ReportTable]:
    cells = results.with_quoted
    columns = ShapedTable(cells, TableChoices(values=MAIN), in_full=True).columns()
    if len(cells.fairness.variants) > WIDE_VARIANTS:
        if quoted := columns[2 + len(MAIN) * cells.ours["variant"].nunique() :]:
            yield ReportTable("quoted", "Quoted figures", f"By cell. {QUOTED_NOTE}", columns[:2] + quoted)
        return
    caption = "Best, worst and mean cost, laid out as the paper's Table 5. A row's lowest mean is marked."
    if results.has_sets:
        caption += " For a set, the cost of a run is its mean over the instances."
    if cells.quoted is not None:
        caption += f" {QUOTED_NOTE}"
    name, title = ("costs", "Costs") if paper_runs(results.runs).empty else ("table5", "Table 5, measured")
    yield ReportTable(name, title, caption, columns)
    for statistic, title in STATISTICS.items():
        if cells.ours[statistic].notna().any():
            shaped = ShapedTable(results.pooled, TableChoices(values=[statistic]), in_full=True)
            columns = shaped.columns()
            if statistic == "gap" and not cells.runs["best_known"].notna().all():
                known = set(cells.runs["cell"][cells.runs["best_known"].notna()])
                title = "Gap to the best known or found, %" if known else "Gap to the best found, %"
                cell_of = {(m, instance): cell for cell, m, instance in paper_index(cells.ours).itertuples()}
                rows = [cell_of[key] in known for key in shaped.keys(["m", "instance"])]
                columns.append(Column("gap to", ["best known" if row else "best found" for row in rows]))
            yield ReportTable(statistic, title, f"{title}, by cell. The best of a row is marked.", columns)


def _summary(cells: CellStatistics) -> ReportTable:
    table = cells.ours.merge(bootstrap_means(cells.runs).drop(columns="mean"), "left")
    marks = {"winners": table["winner"], "incomplete": table["incomplete"], "survivors": table["survivors"]}
    columns = [
        *columns_of(table, *KEYS, "runs", "best", "worst"),
        Column("mean", table["mean"], format_mean, **marks),
    ]
    columns += columns_of(table, "low", "high", "std", "median", "gap", "hit_rate", "seconds")
    if table["certified_gap"].notna().any():
        columns += columns_of(table, "certified_gap")
    return ReportTable("summary", "All statistics", SUMMARY, columns)


def _best_known(runs: pd.DataFrame) -> Iterator[ReportTable]:
    known = runs["cost"][runs["best_known"].notna()]
    if len(best := runs.loc[known.groupby(runs["cell"], sort=False).idxmin()]):
        published = best["best_published"]
        ours = best["best_known"].mask(best["best_known"] == published)
        columns = columns_of(best, "cell")
        for whose, values in (("others'", published), ("this project's", ours)):
            if values.notna().any():
                columns.append(Column(f"best known ({whose})", values, format_cost))
        is_record = best["id"].isin(record_runs(runs)["id"])
        columns += [
            Column("our best", best["cost"], format_cost, winners=is_record),
            Column("run id", best["id"]),
        ]
        columns.append(
            Column("source", best["best_published_source"].mask(published.isna(), best["best_known_source"]))
        )
        caption = "Gaps are to the lowest known value, and a run that beats it is marked."
        yield ReportTable("best_known", "Best known values", caption, columns)


def _measures(runs: pd.DataFrame) -> Iterator[ReportTable]:
    """For the cells in which time counts."""
    if len(timed := timed_runs(runs)):
        columns = columns_of(timed.drop_duplicates(KEYS), *KEYS)
        for kind in ("distance", "duration"):
            lengths = timed[f"route_{kind}s"]
            means = timed.assign(total=lengths.map(np.sum), longest=lengths.map(np.max)).groupby(
                KEYS, sort=False
            )
            columns += columns_of(
                means[["total", "longest"]].mean(), "total", "longest", show=format_mean, group=kind
            )
        caption = (
            "Both measures of the routes, as the mean over the runs. A duration has travel, waiting and "
            "service."
        )
        yield ReportTable("measures", "Distance and duration", caption, columns)


def _gaps(runs: pd.DataFrame, fairness: Fairness) -> Iterator[str]:
    """In the order of a ranking only if there may be one. A mean over survivors comes last."""
    counts = fairness.counts.groupby("variant").sum()
    shared = shared_cells(runs)
    known = runs["best_known"].notna()
    for own, against in (
        (known, "best known value"),
        (~known, "best found here, for want of a known value,"),
    ):
        if len(gaps := by_cell(shared[own[shared.index]], "gap").dropna(how="all")):
            ordered = gaps.mean() if fairness.groups[1:] else gaps.mean().sort_values()
            means = (
                f"{name} {format_percent(ordered[name])}%" + _survivors(*counts.loc[name])
                for name in sorted(ordered.index, key=fairness.failing.__contains__)
            )
            yield f"Mean gap to the {against} over {plural(len(gaps), 'cell')}: {listed(means)}."


def _survivors(solved: int, failed: int) -> str:
    return f" (over the {solved:,} of {solved + failed:,} runs that found a solution)" if failed else ""


def _other_metrics(runs: pd.DataFrame) -> Iterator[str]:
    catalogue = Catalogue()
    cells = defaultdict(list)
    for run in runs[runs["best_known"].isna()].drop_duplicates("cell").itertuples():
        for distance in catalogue.under_other_distances(run.problem):
            cells[run.metric, distance].append(run.cell)
    for (metric, distance), own in cells.items():
        yield (
            f"No best value is known for {listed(own)} with the {metric} distances used here, but one is "
            f"with {distance} distances. For gaps to it, run the grid with problem.distance={distance}"
        )


def _records(runs: pd.DataFrame) -> Iterator[str]:
    records = record_runs(runs)
    for run in records.head(LISTED).itertuples():
        values = f"{format_cost(run.cost)} against {format_cost(run.best_known)}"
        yield f"{run.variant} beats the best known value of {run.cell}: {values} (run id {run.id})."
    if len(records) > LISTED:
        yield f"new_best.json has all {len(records):,} cells whose best known value is beaten."
