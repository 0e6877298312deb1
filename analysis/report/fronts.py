"""The tables and findings on fronts."""

from dataclasses import replace
from functools import partial

import pandas as pd

from analysis.fairness import KEYS, Fairness
from analysis.front_quality import INDICATORS, REFERENCE, front_indicators, front_runs, price_of_balance
from analysis.report.comparisons import comparison_tables
from analysis.report.results import Results, Section
from analysis.statistics.pairwise import compare_by
from analysis.statistics.ranking import rankings
from analysis.tables.table import Column, ReportTable, columns_of, decimals, format_mean, format_percent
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


def fronts(results: Results) -> Section:
    if front_runs(results.runs).empty:
        return
    runs = front_indicators(results.runs)
    yield _quality_table(runs, Fairness(runs))
    cells = runs.drop_duplicates("cell")
    columns = [Column(name, cells[f"reference_{name}"], format_mean) for name in ("total", "longest")]
    yield ReportTable("reference_points", "Reference points", REFERENCES, columns_of(cells, "cell") + columns)
    balance = price_of_balance(runs)
    yield _balance_table(balance)
    ends = balance.groupby("cell", sort=False).last()[["longest_change", "total_change"]].mean()
    yield (
        f"From the shortest solution to the most balanced one, the longest route falls by "
        f"{-ends.iloc[0] + 0.0:.1f}% and the total rises by {ends.iloc[1]:.1f}%, on average over the joint "
        f"fronts of {plural(len(cells), 'cell')}."
    )


def front_tests(results: Results) -> Section:
    """The tests on each indicator."""
    fairness = Fairness(front_runs(results.runs))
    if len(fairness.variants) < 2:
        return
    for indicator, name in NAMES.items():
        scored = Fairness(_scored_by(indicator, fairness.outcomes))
        ranked = rankings(scored, f"the {'higher' if indicator == 'hypervolume' else 'lower'} mean {name}")
        comparisons = compare_by(scored, partial(_scored_by, indicator))
        for table in comparison_tables(comparisons, ranked, f"has a better {name}"):
            yield replace(table, name=f"{table.name}_{indicator}", title=f"{table.title}, by {name}")
        yield from (f"By {name}: {ranking.statement}" for ranking in ranked)


def _scored_by(indicator: str, outcomes: pd.DataFrame) -> pd.DataFrame:
    """Against the joint front of these outcomes alone, as a positive cost of which lower is better."""
    if (solved := outcomes[outcomes["cost"].notna()]).empty:
        return outcomes
    values = front_indicators(solved)[indicator]
    return outcomes.assign(cost=1 + (REFERENCE**2 - values if indicator == "hypervolume" else values))


def _quality_table(runs: pd.DataFrame, fairness: Fairness) -> ReportTable:
    means = runs.groupby(KEYS, sort=False)[[*INDICATORS, "points"]].mean()
    columns = columns_of(means.reset_index(), *KEYS)
    survivors = fairness.survivors(means.index)
    for indicator, name in NAMES.items():
        winners = fairness.best(means[indicator], highest=indicator == "hypervolume").tolist()
        title = name.removesuffix(" indicator")
        columns.append(Column(title, means[indicator], decimals(4), "", winners, survivors=survivors))
    columns.append(Column("points", means["points"], decimals(1)))
    return ReportTable("fronts", "The quality of the fronts", QUALITY, columns)


def _balance_table(balance: pd.DataFrame) -> ReportTable:
    columns = [Column("cell", balance["cell"])]
    for name in ("longest", "total"):
        columns.append(Column("length", balance[name], format_cost, name))
        columns.append(Column("change", balance[f"{name}_change"], format_percent, name))
    columns.append(Column("price", balance["price"], decimals(3)))
    return ReportTable("balance", "What balance costs", BALANCE, columns)
