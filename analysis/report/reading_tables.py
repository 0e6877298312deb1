"""The readings of the paper's GRASP, each against the published figures."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.statistics.claims import check_claims
from analysis.tables.published import PAPER_BUDGET, PAPER_PARAMETERS, against_published
from analysis.tables.table import Column, ReportTable
from mtsp.support.console import plural

READING = ("grasp_runs", "grasp_iterations")
STATISTICS = ("best", "worst", "mean")
DEVIATIONS = (
    "HAPSO against Table 5 of Gülcü & Örnek (2019) under each reading of its GRASP, over the {cells} that "
    "every reading has run. A deviation is in percent of the published figure. The range is our worst less "
    "our best, divided by the published one, as the median over the cells. It grows with the number of runs, "
    "and the paper has 20."
)
CLAIMS = "The paper's claims under each reading of its GRASP."


def reading_tables(runs: pd.DataFrame) -> list[ReportTable]:
    """Nothing unless HAPSO has run on the paper's problems with its settings, under several readings."""
    readings = dict(_as_the_paper_s_hapso(runs))
    if len(readings) < 2:
        return []
    tables = {
        reading: against_published(own).query("algorithm == 'hapso'").dropna(subset="ours")
        for reading, own in readings.items()
    }
    tables = {reading: table.set_index(["m", "instance"]) for reading, table in tables.items() if len(table)}
    cells = sorted(set.intersection(*(set(table.index) for table in tables.values()))) if tables else []
    if len(tables) < 2 or not cells:
        return []
    rows = pd.DataFrame([_deviations(table.loc[cells]) for table in tables.values()])
    keys = [
        Column("GRASP runs", [str(count or "one each") for count, _ in tables]),
        Column("iterations", [iterations for _, iterations in tables], str),
    ]
    columns = [
        Column(name, rows[name].tolist(), "{:.1f}".format, "Mean absolute deviation") for name in STATISTICS
    ]
    columns += [
        Column(f"m={m}", rows[m].tolist(), "{:+.1f}".format, "Deviation of the mean")
        for m in sorted({m for m, _ in cells})
    ]
    columns.append(Column("range", rows["range"].tolist(), "{:.1f}".format))
    claims = [check_claims(readings[reading]) for reading in tables]
    verdicts = [Column(f"claim {k + 1}", [own["verdict"][k] for own in claims]) for k in claims[0].index]
    names = " ".join(f"{k + 1}: {claim}." for k, claim in claims[0]["claim"].items())
    caption = DEVIATIONS.format(cells=plural(len(cells), "cell"))
    return [
        ReportTable("readings", "Readings of GRASP", caption, keys + columns),
        ReportTable("reading_claims", "The claims under each reading", CLAIMS, keys + verdicts, names),
    ]


def _as_the_paper_s_hapso(runs: pd.DataFrame) -> Iterator[tuple[tuple[int | None, int], pd.DataFrame]]:
    """For each reading, the runs in which it stands as the only HAPSO, with the paper's parameters."""
    is_hapso = runs["target"] == "hapso"
    paper = PAPER_PARAMETERS["hapso"]
    candidates = runs[is_hapso & (runs["budget"] == PAPER_BUDGET) & ~runs["outdated"].astype(bool)]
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
