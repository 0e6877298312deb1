"""The tables of the statistical tests."""

import pandas as pd

from analysis.statistics import format_p
from analysis.statistics.pairwise import tally
from analysis.statistics.ranking import Ranking
from analysis.tables.table import Column, ReportTable

METHOD = (
    "Two-sided Mann-Whitney U tests at the 5% level, exact for small samples, with Holm's correction over "
    "the pairs of each cell. "
    "A12 is the chance that a run of the first costs less than a run of the second."
)


def comparison_tables(comparisons: pd.DataFrame, ranking: Ranking) -> list[ReportTable]:
    if comparisons.empty:
        return []
    totals = tally(comparisons)
    ranks = ranking.mean_ranks
    counts = [Column(name, totals[name].tolist(), str) for name in ("wins", "ties", "losses", "untested")]
    effect = Column("median A12", totals["a12"].tolist(), "{:.2f}".format)
    details = [
        Column("A12", comparisons["a12"].tolist(), "{:.2f}".format),
        Column("p", comparisons["p"].tolist(), format_p),
        Column("p (Holm)", comparisons["p_holm"].tolist(), format_p),
    ]
    caption = (
        "How many cells the first algorithm wins, ties and loses against the second. An untested cell has "
        f"too few runs. {METHOD}"
    )
    rank_columns = [
        Column("algorithm", list(ranks.index)),
        Column("mean rank", ranks.tolist(), "{:.2f}".format),
    ]
    return [
        ReportTable(
            "win_tie_loss",
            "Wins, ties and losses",
            caption,
            [*_texts(totals, "first", "second"), *counts, effect],
        ),
        *[ReportTable("ranks", "Mean ranks", ranking.statement, rank_columns)] * bool(len(ranks)),
        ReportTable(
            "tests",
            "The test of each cell",
            METHOD,
            [*_texts(comparisons, "cell", "first", "second"), *details, *_texts(comparisons, "verdict")],
        ),
    ]


def _texts(table: pd.DataFrame, *names: str) -> list[Column]:
    return [Column(name, table[name].tolist()) for name in names]
