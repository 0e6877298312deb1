"""The tables and findings on fronts."""

from dataclasses import replace
from functools import partial

import pandas as pd

from analysis.fairness import KEYS, Fairness
from analysis.front_quality import INDICATORS, REFERENCE, front_indicators, front_runs, price_of_balance
from analysis.report.comparison_tables import comparison_tables
from analysis.report.cost_tables import format_mean, format_percent, survivors_of
from analysis.statistics.pairwise import compare_by
from analysis.statistics.ranking import rankings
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
    fairness = Fairness(runs)
    tests = []
    findings = []
    for indicator, name in NAMES.items():
        scored = Fairness(_scored_by(indicator, fairness.outcomes))
        ranked = rankings(scored, f"the {'higher' if indicator == 'hypervolume' else 'lower'} mean {name}")
        for table in comparison_tables(compare_by(scored, partial(_scored_by, indicator)), ranked):
            caption = table.caption.replace("costs less than", f"has a better {name} than")
            tests.append(
                replace(
                    table,
                    name=f"{table.name}_{indicator}",
                    title=f"{table.title}, by {name}",
                    caption=caption,
                )
            )
        findings += [f"By {name}: {ranking.statement}" for ranking in ranked if fairness.variants[1:]]
    balance = price_of_balance(runs)
    ends = balance.groupby("cell", sort=False).last()[["longest_change", "total_change"]].mean()
    findings.append(
        f"From the shortest solution to the most balanced one, the longest route falls by "
        f"{-ends.iloc[0] + 0.0:.1f}% and the total rises by {ends.iloc[1]:.1f}%, on average over the joint "
        f"fronts of {plural(runs['cell'].nunique(), 'cell')}."
    )
    return [_quality_table(runs, fairness), _reference_table(runs), _balance_table(balance)], tests, findings


def _scored_by(indicator: str, outcomes: pd.DataFrame) -> pd.DataFrame:
    """Against the joint front of these outcomes alone, as a positive cost of which lower is better."""
    if (solved := outcomes[outcomes["cost"].notna()]).empty:
        return outcomes
    values = front_indicators(solved)[indicator]
    return outcomes.assign(cost=1 + (REFERENCE**2 - values if indicator == "hypervolume" else values))


def _quality_table(runs: pd.DataFrame, fairness: Fairness) -> ReportTable:
    means = runs.groupby(KEYS, sort=False)[[*INDICATORS, "points"]].mean()
    columns = [
        Column(title, means.index.get_level_values(k).tolist())
        for k, title in enumerate(("cell", "algorithm"))
    ]
    survivors = survivors_of(means.index, fairness)
    for indicator, name in NAMES.items():
        winners = fairness.best(means[indicator], highest=indicator == "hypervolume").tolist()
        title = name.removesuffix(" indicator")
        columns.append(
            Column(title, means[indicator].tolist(), "{:.4f}".format, "", winners, survivors=survivors)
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
