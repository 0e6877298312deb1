"""The tables of the statistical tests."""

import pandas as pd

from analysis.fairness import UNEQUAL
from analysis.statistics import format_p
from analysis.statistics.pairwise import runs_needed, tally
from analysis.statistics.ranking import Ranking
from analysis.tables.table import Column, ReportTable

METHOD = (
    "Two-sided Mann-Whitney U tests at the 5% level, exact for small samples, with Holm's correction over "
    "the pairs of each cell. "
    "A12 is the chance that a run of the first costs less than a run of the second. A failed run comes after "
    "all that have a solution."
)


def comparison_tables(comparisons: pd.DataFrame, rankings: list[Ranking]) -> list[ReportTable]:
    """Of the pairs that may be compared. The ranks of each further group of equal effort are numbered."""
    if (comparisons := comparisons[comparisons["verdict"] != UNEQUAL]).empty:
        return []
    totals = tally(comparisons)
    counts = [Column(name, totals[name].tolist(), str) for name in ("wins", "ties", "losses", "untested")]
    effect = Column("median A12", totals["a12"].tolist(), "{:.2f}".format)
    details = [
        Column("A12", comparisons["a12"].tolist(), "{:.2f}".format),
        Column("p", comparisons["p"].tolist(), format_p),
        Column("p (Holm)", comparisons["p_holm"].tolist(), format_p),
    ]
    method = f"{METHOD} {runs_needed_text(comparisons)}"
    caption = (
        "How many cells the first algorithm wins, ties and loses against the second, of those that both have "
        f"run. An untested cell has too few runs. {method}"
    )
    return [
        ReportTable(
            "win_tie_loss",
            "Wins, ties and losses",
            caption,
            [*_texts(totals, "first", "second"), *counts, effect],
        ),
        *(_rank_table(one, number) for number, one in enumerate(rankings, 1) if len(one.mean_ranks)),
        ReportTable(
            "tests",
            "The test of each cell",
            method,
            [*_texts(comparisons, "cell", "first", "second"), *details, *_texts(comparisons, "verdict")],
        ),
    ]


def _rank_table(ranking: Ranking, number: int) -> ReportTable:
    ranks = ranking.mean_ranks
    columns = [Column("algorithm", list(ranks.index)), Column("mean rank", ranks.tolist(), "{:.2f}".format)]
    return ReportTable(numbered("ranks", number), "Mean ranks", ranking.statement, columns)


def numbered(name: str, number: int) -> str:
    """The name of a table or figure of the `number`-th group of equal effort."""
    return name if number == 1 else f"{name}_{number}"


def runs_needed_text(comparisons: pd.DataFrame) -> str:
    """For the cell with the most configurations."""
    names = comparisons.melt("cell", ["first", "second"])
    most = int(names.groupby("cell")["value"].nunique().max())
    return f"With {most} algorithms in a cell, a test needs at least {runs_needed(most)} runs of each."


def _texts(table: pd.DataFrame, *names: str) -> list[Column]:
    return [Column(name, table[name].tolist()) for name in names]
