"""The tables that set our runs against the paper."""

import pandas as pd

from analysis.bounds import quoted_below
from analysis.report.cost_tables import format_mean, index_columns
from analysis.statistics.claims import check_claims
from analysis.tables.published import against_published, paper_runs
from analysis.tables.summary import summarise
from analysis.tables.table import Column, ReportTable
from mtsp.support.console import format_cost

MEANS = (
    "Our mean cost beside the one published by Gülcü & Örnek (2019), with the deviation in percent. "
    "The published GA and ACO figures are quoted from Latah (2016) and belong to a different problem, "
    "so they have no deviation."
)
EXTREMES = (
    "Our best and worst cost beside those published by Gülcü & Örnek (2019), with the deviation in percent."
)


def paper_tables(runs: pd.DataFrame) -> list[ReportTable]:
    """Nothing unless some runs have the paper's problems and settings."""
    table = against_published(runs)
    if table.empty:
        return []
    summary = summarise(paper_runs(runs)).query("runs < planned")
    short = set(zip(summary["m"], summary["instance"], summary["variant"], strict=True))
    claims = check_claims(runs)
    return [
        ReportTable(
            "claims",
            "The paper's claims",
            "Each claim, tested on our runs.",
            [Column(name, claims[name].tolist()) for name in claims],
        ),
        ReportTable(
            "published",
            "Means against the published ones",
            MEANS,
            _columns(table.query("statistic == 'mean'"), short),
        ),
        ReportTable(
            "published_extremes",
            "Best and worst against the published ones",
            EXTREMES,
            _columns(table.query("statistic != 'mean'"), short),
        ),
    ]


def _columns(table: pd.DataFrame, short: set[tuple[int, str, str]]) -> list[Column]:
    columns = index_columns(table.drop_duplicates(["m", "instance"]))
    for (algorithm, statistic), own in table.groupby(["algorithm", "statistic"], sort=False):
        group, show = (
            (algorithm, format_mean) if statistic == "mean" else (f"{algorithm} {statistic}", format_cost)
        )
        measured = own["ours"].notna().any()
        if measured:
            incomplete = [
                (m, instance, algorithm) in short
                for m, instance in zip(own["m"], own["instance"], strict=True)
            ]
            columns.append(Column("ours", own["ours"].tolist(), show, group, incomplete=incomplete))
        below = quoted_below(own["published"], own["lower_bound"])
        flags = below.tolist() if below.any() else ()
        columns.append(Column("published", own["published"].tolist(), show, group, impossible=flags))
        if measured and algorithm in ("apso", "hapso"):
            columns.append(Column("dev. %", own["deviation"].tolist(), "{:+.1f}".format, group))
    return columns
