"""The tables and findings on which configuration leads at which budget."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd

from analysis.anytime_measures import GAP_RANGE, TARGETS, UNITS, anytime, gaps_by_budget
from analysis.fairness import Fairness
from analysis.frame import shared_cells, without_imported
from analysis.report.costs import WIDE_VARIANTS
from analysis.report.results import Results, Section
from analysis.tables.cells import objective_note
from analysis.tables.table import Column, ReportTable, columns_of, decimals, format_percent
from mtsp.support.console import listed, plural

LEADERS = (
    "The mean gap in percent to the best known or found after so many {by}, over the {cells} that every "
    "algorithm has run. The lowest of a row is marked. A run that has ended keeps its last cost, and a dash "
    "means that some run has no solution yet."
)
MEASURES = (
    "ERT is the expected running time in {by} to a gap of so many percent to the best known or found; a dash "
    "means that no run got there. The instances of sets are left out. "
    "AOCC is the area over the convergence curve, for gaps from {low:g}% to {high:g}% on a "
    "logarithmic scale, up to the cell's longest run. A higher AOCC is better."
)
EARLY_END = 0.5  # of the longest run; a configuration whose runs all end sooner is named
NAMED = 3  # of the configurations that share a lead


def leaders(results: Results) -> Section:
    """The tables, and a sentence on the leaders of each group of equal effort, in each unit that it has."""
    fairness = results.fairness
    note = objective_note(results.runs)
    contests = [group for group in fairness.groups if len(group) > 1]
    for number, names in enumerate(contests or [fairness.variants], 1):
        group = without_imported(fairness.of(names))
        if group.empty:
            continue
        suffix = f"_{number}" if contests[1:] else ""
        under = f", in runs of {listed(group['budget'].unique(), ' and ')}" if fairness.groups[1:] else ""
        for by in _units(group):
            if 1 < (gaps := gaps_by_budget(group, by)).shape[1] <= WIDE_VARIANTS:
                leads = gaps.apply(fairness.best_overall, axis=1)
                leads &= by != "seconds" or Fairness(group).are_times_comparable
                cells = plural(shared_cells(group)["cell"].nunique(), "cell")
                columns = [Column(by, gaps.index, format_amount)]
                columns += [Column(v, gaps[v], format_percent, "", leads[v]) for v in gaps]
                title = f"Who leads, by {by}{under}"
                caption = LEADERS.format(by=by, cells=cells)
                yield ReportTable(f"leaders_{by}{suffix}", title, caption, columns, note)
                if stretches := "; ".join(_leads(leads[gaps.notna().all(axis=1)], by)):
                    yield f"{title}, in mean gap over {cells}: {stretches}.{_caveats(group, gaps, by)}"
    if (single := without_imported(fairness.outcomes).query("group == ''"))["cost"].notna().any():
        yield replace(_measures(single, _units(single)[0]), note=note)


def format_amount(value: float) -> str:
    """Of evaluations or seconds."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _units(runs: pd.DataFrame) -> list[str]:
    return [by for by in UNITS if runs.loc[runs["cost"].notna(), by].notna().all()]


def _leads(leads: pd.DataFrame, by: str) -> Iterator[str]:
    ahead = {budget: list(row.index[row]) for budget, row in leads.iterrows() if row.any()}
    for names, stretch in groupby(ahead, ahead.__getitem__):
        first, *rest = map(format_amount, stretch)
        who = " and ".join(names) if len(names) <= NAMED else f"{len(names)} algorithms alike"
        yield f"{who} from {first} to {rest[-1]} {by}" if rest else f"{who} at {first} {by}"


def _caveats(runs: pd.DataFrame, gaps: pd.DataFrame, by: str) -> str:
    """On the budgets at which some configuration had not begun, or had already ended."""
    text = ""
    if len(early := gaps[gaps.isna().any(axis=1)]):
        late = listed(gaps.columns[early.iloc[-1].isna()])
        text += f" At {format_amount(early.index[-1])} {by}, some runs of {late} have no solution yet."
    ends = shared_cells(runs).groupby("variant", sort=False)[by].max()
    if len(short := ends[ends < EARLY_END * gaps.index[-1]]):
        ended = listed(f"{name} by {format_amount(end)}" for name, end in short.items())
        text += f" Runs that end sooner keep their last cost: {ended} {by}."
    return text


def _measures(runs: pd.DataFrame, by: str) -> ReportTable:
    table = anytime(runs, by)
    rows = table[table["target"] == TARGETS[0]]
    columns = columns_of(rows, "cell", "variant")
    for target in reversed(TARGETS):
        times = table.loc[table["target"] == target, "ert"].replace(np.inf, np.nan)
        columns.append(Column(f"{target:g}%", times, format_amount, "ERT"))
    columns.append(Column("AOCC", rows["aocc"], decimals(3)))
    caption = MEASURES.format(by=by, low=GAP_RANGE[0], high=GAP_RANGE[1])
    return ReportTable("anytime", "Anytime performance", caption, columns)
