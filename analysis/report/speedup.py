"""The tables and findings of a grid with the axis `cores`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.report.effort import busy_machine_findings
from analysis.report.results import Results, Section, Verdict
from analysis.speedup_measures import GROWING_WORK, SAME_QUALITY, SAME_TIME, SAME_WORK, on_cores_axis, speedup
from analysis.tables.table import Column, ReportTable, columns_of, decimals, format_percent
from mtsp.support.console import LISTED, format_cost, listed, plural

KINDS = {  # in the terms of Alba (2002)
    SAME_WORK: "the same work is done on more cores (a predefined effort, or strong scaling)",
    SAME_QUALITY: (
        "the time is that to the same quality (a solution stop). Seconds are the expected running time: the "
        "time of all runs over the number that reach the target"
    ),
    GROWING_WORK: (
        "the islands grow with the cores (weak scaling), and the ratio of the times is multiplied by "
        "that growth"
    ),
}
SPEEDUP = (
    "Speed-up is the ratio of mean seconds, with its 95% bootstrap interval. It is relative to the same "
    "parallel algorithm on {baseline} (Alba's weak, orthodox speed-up). The serial fraction is Karp and "
    "Flatt's."
)
QUALITY = "Every run has the same budget in time, so the table shows quality against cores, and no speed-up."
CONTROLS = (
    "The controls have the same processor time as their row: the best of p independent runs on one core "
    "each, and one core for p times as long. A dash means that the stored runs do not tell."
)
SHORTEST_SECONDS = 0.1  # on a shorter run, one interruption decides the time


def cores(results: Results) -> Section:
    """Nothing unless a configuration has two numbers of cores."""
    runs = results.every_run
    if (timed := compared_runs(runs)).empty:
        return
    table = speedup(runs[runs["cell"].isin(timed["cell"])]).merge(
        timed[["cell", "configuration"]].drop_duplicates()
    )
    if len(of_time := table[table["kind"] != SAME_TIME]):
        yield _time_table(of_time, _note(timed, of_time))
    if len(of_quality := table[table["kind"] == SAME_TIME]):
        columns = _columns(of_quality, columns_of(of_quality, gap="mean gap, %"))
        name = "speedup_quality" if len(of_time) else "speedup"
        yield ReportTable(
            name, "Quality against cores", f"{QUALITY} {CONTROLS}", columns, _note(timed, of_quality)
        )
    yield from map(Verdict, [*_findings(table), *_doubts(timed), *_superlinear(table)])


def compared_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """Those of the configurations that the grid has run on several numbers of cores."""
    timed = on_cores_axis(runs)
    return timed[timed.groupby(["cell", "configuration"])["cores"].transform("nunique") > 1]


def _note(runs: pd.DataFrame, rows: pd.DataFrame) -> str:
    """The doubts about the runs of these rows alone."""
    own = runs.merge(rows[["cell", "configuration"]].drop_duplicates())
    return " ".join([*_doubts(own), *_superlinear(rows)])


def _time_table(table: pd.DataFrame, note: str) -> ReportTable:
    kinds = list(table["kind"].unique())
    costs = table["cost"].where(table["kind"] != SAME_QUALITY)
    table = table.assign(percent=100 * table["efficiency"], cost=costs).replace(np.inf, np.nan)
    gains = [
        Column("success, %", table["success_rate"], decimals(0)),
        *columns_of(table, speedup="S", low="low", high="high", show=decimals(2), group="Speed-up"),
        Column("efficiency, %", table["percent"], decimals(0)),
        Column("serial fraction", table["serial_fraction"], decimals(3)),
        Column("S of the best of p", table["independent_speedup"], decimals(2)),
    ]
    baseline = "one core" if (table["baseline"] == 1).all() else "the fewest cores that it was run on"
    sentences = [
        f"Under '{kind}', {KINDS[kind]}." if len(kinds) > 1 else f"Here {KINDS[kind]}." for kind in kinds
    ]
    caption = " ".join([SPEEDUP.format(baseline=baseline), *sentences, CONTROLS])
    return ReportTable("speedup", "Speed-up", caption, _columns(table, gains), note)


def _columns(table: pd.DataFrame, gains: list[Column]) -> list[Column]:
    """With these between the seconds and the costs. An empty column is left out."""
    titles = {"cost": "this row", "independent_cost": "best of p", "one_core_cost": "one core"}
    columns = columns_of(table, "cell", configuration="algorithm")
    columns += (
        columns_of(table, "kind", "cores") if table["kind"].nunique() > 1 else columns_of(table, "cores")
    )
    columns += [Column("seconds", table["seconds"], "{:.3g}".format), *gains]
    columns += columns_of(table, show=format_cost, group="Mean cost", **titles)
    return [column for column in columns if pd.notna(column.values).any()]


def _findings(table: pd.DataFrame) -> Iterator[str]:
    """One for each configuration, on the most cores that it has run on."""
    for (name, kind), own in list(table.groupby(["configuration", "kind"], sort=False))[:LISTED]:
        most = own[own["cores"] == own["cores"].max()]
        most = most[most["baseline"] == most["baseline"].min()]
        fewest = own[(own["cores"] == most["baseline"].iloc[0]) & own["cell"].isin(most["cell"])]
        cores, baseline = (plural(int(rows["cores"].iloc[0]), "core") for rows in (most, fewest))
        gains = most["speedup"].dropna()
        if kind == SAME_TIME:
            gaps = [format_percent(rows["gap"].mean()) for rows in (most, fewest)]
            yield (
                f"In the same time, the mean gap of {name} over {plural(len(most), 'cell')} is {gaps[0]}% on "
                f"{cores} and {gaps[1]}% on {baseline}."
            )
        elif len(gains):
            span = f"from {gains.min():.2f} to {gains.max():.2f}" if len(gains) > 1 else f"{gains.item():.2f}"
            yield (
                f"The speed-up of {name} on {cores} over {baseline} is {span}, on "
                f"{plural(len(gains), 'cell')} ({kind})."
            )
        if kind == SAME_QUALITY and len(gains) < len(most) and (own["success_rate"] == 0).any():
            missed = listed(most.loc[most["speedup"].isna(), "cell"])
            yield f"{name} has no speed-up on {missed}: on {cores} or {baseline}, no run reached the target."


def _doubts(runs: pd.DataFrame) -> Iterator[str]:
    """Why some times cannot be trusted."""
    groups = runs.groupby(["cell", "configuration"], sort=False)
    if len(mixed := runs[groups["computing_power"].transform("nunique") > 1]):
        yield (
            f"On {listed(mixed['cell'].unique())}, {listed(mixed['configuration'].unique())} has no speed-up "
            f"between runs on unlike cores ({listed(mixed['computing_power'].unique(), '; ')})."
        )
    hosts = runs["team_hosts"].map(lambda own: len(set(own)))
    if (hosts > 1).any():
        yield f"The ranks of {listed(runs['variant'][hosts > 1].unique())} lay on up to {hosts.max()} hosts."
    is_short = runs.groupby(["cell", "variant"])["seconds"].transform("mean") < SHORTEST_SECONDS
    if len(short := runs[is_short]):
        yield (
            f"The runs of {listed(short['variant'].unique())} are too short to time on "
            f"{listed(short['cell'].unique())}: they take less than {SHORTEST_SECONDS:g} s on average."
        )
    yield from busy_machine_findings(runs)


def _superlinear(table: pd.DataFrame) -> Iterator[str]:
    """Only where the work is fixed. A team may well reach a target with less work than one core needs."""
    has_fixed_work = table["kind"].isin([SAME_WORK, GROWING_WORK])
    is_above = table["speedup"].astype(float).round(2) > table["cores"] / table["baseline"]
    if len(rows := table[has_fixed_work & is_above]):
        yield (
            f"The speed-up of {listed(rows['configuration'].unique())} is above the ideal one on "
            f"{listed(rows['cell'].unique())}. The work is fixed, so the cause lies in the machine: a drift "
            "in its speed, or the larger cache of more cores."
        )
