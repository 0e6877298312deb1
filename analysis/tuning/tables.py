"""The winner beside the defaults, the test, and every configuration."""

import math
from collections import defaultdict
from statistics import fmean
from typing import Any

from analysis.tables.table import Column, ReportTable
from mtsp.support.console import format_cost
from runners.store.labels import value_text
from runners.store.study import Gain, Study
from runners.tune.space import Categorical, Range
from runners.tune.verdict import gains_of, interval


def title_of_best(study: Study) -> str:
    return "winner" if study["complete"] else "leader"


def gains_by(study: Study) -> dict[str, Gain]:
    """By test cell. One with a single pair has no interval."""
    groups = defaultdict(list)
    for pair, gain in zip(study["pairs"], gains_of(study["pairs"]), strict=True):
        groups[pair["cell"]].append(gain)
    return {
        cell: interval(gains) or Gain(mean=gains[0], low=math.nan, high=math.nan)
        for cell, gains in sorted(groups.items())
    }


def winner_table(study: Study) -> ReportTable:
    space = study["space"]
    shown = {"default": 0}
    shown |= {title_of_best(study): number for number in study["ranking"][:1]}
    columns = [
        Column("parameter", list(space)),
        Column("range", [str((Categorical if "choices" in own else Range)(**own)) for own in space.values()]),
    ]
    for title, number in shown.items() if study["configurations"] else ():
        columns.append(
            Column(title, [value_text(study["configurations"][number]["values"][name]) for name in space])
        )
    return ReportTable(
        "winner", "Parameters", f"Of {study['algorithm']}. A run's budget is {study['budget']}.", columns
    )


def held_out_table(study: Study) -> ReportTable:
    by_cell = gains_by(study)
    overall = study["gain"]
    pairs = [[pair for pair in study["pairs"] if pair["cell"] == cell] for cell in by_cell]
    gains = [*by_cell.values(), *[overall] * bool(overall)]
    last = [None] * bool(overall)
    columns = [
        Column("cell", [*by_cell, *["all"] * bool(overall)]),
        Column("pairs", [*map(len, pairs), *[len(study["pairs"])] * bool(overall)], str),
        Column(
            "defaults",
            [*(fmean(p["defaults"] for p in own) for own in pairs), *last],
            format_cost,
            "mean cost",
        ),
        Column(
            "winner", [*(fmean(p["winner"] for p in own) for own in pairs), *last], format_cost, "mean cost"
        ),
        *(
            Column(end, [dict(own or {})[end] for own in gains], "{:.2f}".format, "gain, %")
            for end in ("mean", "low", "high")
        ),
    ]
    caption = (
        "The winner against the defaults on the test's cells and seeds, with 95% intervals for the gain."
    )
    return ReportTable("test", "The test", caption, columns)


def configuration_table(study: Study) -> ReportTable:
    order = list(dict.fromkeys([*study["ranking"], *range(len(study["configurations"]))]))
    rows = [study["configurations"][number] for number in order]
    columns = [
        Column("#", order, str),
        *(
            Column(name, [_cell(row["values"][name]) for row in rows], _shown(own), "parameters")
            for name, own in study["space"].items()
        ),
        Column("runs", [row["runs"] for row in rows], str),
        Column("behind", [row["behind"] for row in rows], "{:.2f}".format),
        *[Column("error", [row["error"] for row in rows])] * any(row["error"] for row in rows),
    ]
    caption = (
        "The configurations in training, the most promising first; number 0 is the defaults. Behind is how "
        "far a configuration's mean gap is above the best one's in the same cells, in percentage "
        "points. These runs chose the winner, so they flatter it: quote the test."
    )
    return ReportTable("configurations", "Every configuration", caption, columns)


def _cell(value: Any) -> Any:
    return value if isinstance(value, int | float) else value_text(value)


def _shown(dimension: dict[str, Any]) -> Any:
    return None if "choices" in dimension else str
