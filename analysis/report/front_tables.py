"""The tables and findings on fronts."""

from dataclasses import replace

import pandas as pd

from analysis.front_quality import INDICATORS, REFERENCE, front_indicators, front_runs, price_of_balance
from analysis.report.comparison_tables import comparison_tables
from analysis.report.cost_tables import format_mean, format_percent
from analysis.statistics.pairwise import compare
from analysis.statistics.ranking import rank_by
from analysis.tables.table import Column, ReportTable
from mtsp.support.console import format_cost, plural

NAMES = dict(zip(INDICATORS, ("hypervolume", "IGD+", "epsilon indicator"), strict=True))
QUALITY = (
    "The mean over the runs, from moocore. A cell's reference front is the joint front of all its runs here. "
    f"Both objectives are scaled so that it spans 0 to 1, and the hypervolume's reference point is "
    f"({REFERENCE}, {REFERENCE}). A higher hypervolume is better, and a lower IGD+ and additive epsilon. The "
    f"best of a cell is marked."
)
REFERENCES = "The hypervolume's reference point of each cell, in the unit of the lengths."
BALANCE = (
    "Points of each cell's joint front, in equal steps from the shortest solution to the most balanced one. "
    "A change is in percent of the shortest solution. The price is the total length that the step adds for "
    "each unit that it takes off the longest route."
)


def front_tables(runs: pd.DataFrame) -> tuple[list[ReportTable], list[ReportTable], list[str]]:
    """The tables of values, those of the tests on each indicator, and the findings."""
    if front_runs(runs).empty:
        return [], [], []
    runs = front_indicators(runs)
    tests = []
    findings = []
    for indicator, name in NAMES.items():
        # The tests take a positive cost, of which lower is better.
        scored = runs.assign(
            cost=1 + (REFERENCE**2 - runs[indicator] if indicator == "hypervolume" else runs[indicator])
        )
        ranking = rank_by(scored, f"the {'higher' if indicator == 'hypervolume' else 'lower'} mean {name}")
        for table in comparison_tables(compare(scored), ranking):
            caption = table.caption.replace("costs less than", f"has a better {name} than")
            tests.append(
                replace(
                    table,
                    name=f"{table.name}_{indicator}",
                    title=f"{table.title}, by {name}",
                    caption=caption,
                )
            )
        if runs["variant"].nunique() > 1:
            findings.append(f"By {name}: {ranking.statement}")
    balance = price_of_balance(runs)
    ends = balance.groupby("cell", sort=False).last()[["longest_change", "total_change"]].mean()
    findings.append(
        f"From the shortest solution to the most balanced one, the longest route falls by "
        f"{-ends.iloc[0] + 0.0:.1f}% and the total rises by {ends.iloc[1]:.1f}%, on average over the joint "
        f"fronts of {plural(runs['cell'].nunique(), 'cell')}."
    )
    return [_quality_table(runs), _reference_table(runs), _balance_table(balance)], tests, findings


def _quality_table(runs: pd.DataFrame) -> ReportTable:
    means = runs.groupby(["cell", "variant"], sort=False)[[*INDICATORS, "points"]].mean().reset_index()
    columns = [Column("cell", means["cell"].tolist()), Column("algorithm", means["variant"].tolist())]
    for indicator, name in NAMES.items():
        by_cell = means.groupby("cell")[indicator]
        is_best = means[indicator] == by_cell.transform("max" if indicator == "hypervolume" else "min")
        winners = (is_best & (by_cell.transform("size") > 1)).tolist()
        columns.append(
            Column(name.removesuffix(" indicator"), means[indicator].tolist(), "{:.4f}".format, "", winners)
        )
    columns.append(Column("points", means["points"].tolist(), "{:.1f}".format))
    return ReportTable("fronts", "The quality of the fronts", QUALITY, columns)


def _reference_table(runs: pd.DataFrame) -> ReportTable:
    cells = runs.drop_duplicates("cell")
    columns = [
        Column(name, cells[f"reference_{name}"].tolist(), format_mean) for name in ("total", "longest")
    ]
    return ReportTable(
        "reference_points", "Reference points", REFERENCES, [Column("cell", cells["cell"].tolist()), *columns]
    )


def _balance_table(balance: pd.DataFrame) -> ReportTable:
    columns = [Column("cell", balance["cell"].tolist())]
    for name in ("longest", "total"):
        columns.append(Column("length", balance[name].tolist(), format_cost, name))
        columns.append(Column("change", balance[f"{name}_change"].tolist(), format_percent, name))
    columns.append(Column("price", balance["price"].tolist(), "{:.3f}".format))
    return ReportTable("balance", "What balance costs", BALANCE, columns)
