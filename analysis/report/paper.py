"""The report on the paper: its figures and claims, and the readings of its GRASP."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.bounds import quoted_below
from analysis.report.results import Results, Section
from analysis.statistics.paper import (
    PAPER_BUDGET,
    PAPER_PARAMETERS,
    against_published,
    check_claims,
    paper_runs,
)
from analysis.summary import summarise
from analysis.tables.table import Column, ReportTable, columns_of, decimals, format_mean
from mtsp.support.console import format_cost, plural

MEANS = (
    "Our mean cost beside the one published by Gülcü & Örnek (2019), with the deviation in percent. "
    "The published GA and ACO figures are quoted from Latah (2016) and belong to a different problem, "
    "so they have no deviation."
)
EXTREMES = (
    "Our best and worst cost beside those published by Gülcü & Örnek (2019), with the deviation in percent."
)
READING = ("grasp_runs", "grasp_iterations")
STATISTICS = ("best", "worst", "mean")
DEVIATIONS = (
    "HAPSO against Table 5 of Gülcü & Örnek (2019) under each reading of its GRASP, over the {cells} that "
    "every reading has run. A deviation is in percent of the published figure. The range is our worst less "
    "our best, divided by the published one, as the median over the cells. It grows with the number of runs, "
    "and the paper has 20."
)
CLAIMS = "The paper's claims under each reading of its GRASP."


def paper(results: Results) -> Section:
    """Nothing unless some runs have the paper's problems and settings."""
    runs = results.runs
    if (table := against_published(runs)).empty:
        return
    summary = summarise(paper_runs(runs)).query("runs < planned")
    short = set(zip(summary["m"], summary["instance"], summary["variant"], strict=True))
    claims = check_claims(runs)
    yield ReportTable(
        "claims", "The paper's claims", "Each claim, tested on our runs.", columns_of(claims, *claims)
    )
    means, extremes = (_columns(table.query(f"statistic {test} 'mean'"), short) for test in ("==", "!="))
    yield ReportTable("published", "Means against the published ones", MEANS, means)
    yield ReportTable("published_extremes", "Best and worst against the published ones", EXTREMES, extremes)
    yield from _findings(table)
    for row in claims.query("verdict != 'not tested'").itertuples():
        yield f"The claim that {row.claim} {row.verdict}. {row.evidence}"


def _columns(table: pd.DataFrame, short: set[tuple[int, str, str]]) -> list[Column]:
    columns = columns_of(table.drop_duplicates(["m", "instance"]), "m", "instance")
    for (algorithm, statistic), own in table.groupby(["algorithm", "statistic"], sort=False):
        group, show = (
            (algorithm, format_mean) if statistic == "mean" else (f"{algorithm} {statistic}", format_cost)
        )
        measured = own["ours"].notna().any()
        if measured:
            incomplete = [
                (m, instance, algorithm) in short for m, instance in own[["m", "instance"]].to_numpy()
            ]
            columns.append(Column("ours", own["ours"], show, group, incomplete=incomplete))
        below = quoted_below(own["published"], own["lower_bound"])
        flags = below.tolist() if below.any() else ()
        columns.append(Column("published", own["published"], show, group, impossible=flags))
        if measured and algorithm in ("apso", "hapso"):
            columns.append(Column("dev. %", own["deviation"], "{:+.1f}".format, group))
    return columns


def _findings(table: pd.DataFrame) -> Iterator[str]:
    table = table.query("statistic == 'mean' and algorithm in ['apso', 'hapso']").dropna()
    for algorithm, own in table.groupby("algorithm"):
        deviation = own["deviation"]
        if len(own) == 1:
            cell = f"{own['instance'].item()} m={own['m'].item()}"
            size = f"{deviation.item():+.1f}%"
            yield f"On {cell}, {algorithm.upper()}'s mean differs from the published one by {size}."
            continue
        span = f"from {deviation.min():+.1f}% to {deviation.max():+.1f}%"
        size = f"{deviation.abs().mean():.1f}% on average over {len(own)} cells"
        yield f"{algorithm.upper()}'s means differ from the published ones by {size} ({span})."


def readings(results: Results) -> Section:
    """Nothing unless HAPSO has run on the paper's problems with its settings, under several readings."""
    by_reading = dict(_by_reading(results.runs))
    tables = {
        reading: against_published(own).query("algorithm == 'hapso'").dropna(subset="ours")
        for reading, own in by_reading.items()
    }
    tables = {reading: table.set_index(["m", "instance"]) for reading, table in tables.items() if len(table)}
    cells = sorted(set.intersection(*(set(table.index) for table in tables.values()))) if tables else []
    if len(tables) < 2 or not cells:
        return
    rows = pd.DataFrame([_deviations(table.loc[cells]) for table in tables.values()])
    keys = [
        Column("GRASP runs", [str(count or "one each") for count, _ in tables]),
        Column("iterations", [iterations for _, iterations in tables], str),
    ]
    columns = columns_of(rows, *STATISTICS, show=decimals(1), group="Mean absolute deviation")
    columns += [
        Column(f"m={m}", rows[m], "{:+.1f}".format, "Deviation of the mean")
        for m in sorted({m for m, _ in cells})
    ]
    columns.append(Column("range", rows["range"], decimals(1)))
    claims = [check_claims(by_reading[reading]) for reading in tables]
    verdicts = [Column(f"claim {k + 1}", [own["verdict"][k] for own in claims]) for k in claims[0].index]
    names = " ".join(f"{k + 1}: {claim}." for k, claim in claims[0]["claim"].items())
    caption = DEVIATIONS.format(cells=plural(len(cells), "cell"))
    yield ReportTable("readings", "Readings of GRASP", caption, keys + columns)
    yield ReportTable("reading_claims", "The claims under each reading", CLAIMS, keys + verdicts, names)


def _by_reading(runs: pd.DataFrame) -> Iterator[tuple[tuple[int | None, int], pd.DataFrame]]:
    """For each reading, the runs in which it stands as the only HAPSO, with the paper's parameters."""
    is_hapso = runs["target"] == "hapso"
    paper = PAPER_PARAMETERS["hapso"]
    candidates = runs[is_hapso & (runs["limits"] == PAPER_BUDGET) & ~runs["outdated"].astype(bool)]
    for _, own in candidates.groupby("variant", sort=False):
        parameters = own["parameters"].iloc[0]
        if {name: value for name, value in parameters.items() if name not in READING} == paper:
            reading = parameters.get("grasp_runs"), parameters.get("grasp_iterations", 1)
            yield reading, pd.concat([runs[~is_hapso], own.assign(parameters=[paper] * len(own))])


def _deviations(table: pd.DataFrame) -> dict[str | int, float]:
    best, worst, mean = (table[table["statistic"] == name] for name in STATISTICS)
    sizes = table["deviation"].abs().groupby(table["statistic"]).mean()
    ranges = (worst["ours"] - best["ours"]) / (worst["published"] - best["published"])
    return {**sizes, **mean.groupby("m")["deviation"].mean(), "range": float(np.median(ranges))}
