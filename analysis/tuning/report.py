"""A tuning study's tables and page."""

from functools import partial
from typing import Any

import pandas as pd

from analysis.figures.appearance import Appearance
from analysis.figures.drawing import PlannedFigure, draw_figures
from analysis.report.build import render, table_files
from analysis.tables.latex import Page
from analysis.tables.table import Column, ReportTable, columns_of, decimals
from analysis.tuning import figures
from analysis.tuning.effects import fit_effects
from analysis.tuning.figures import gains_by, title_of_best
from mtsp.support.console import format_cost
from runners.store import Contents
from runners.store.labels import value_text
from runners.store.study import Study, effort
from runners.tune.space import Categorical, Range

CAPTIONS = {
    "test": (
        "The winner's mean gain on the defaults in the test, with its 95% interval, over all cells and for "
        "each. Further right is better."
    ),
    "race": (
        "The race. Each line is one configuration's mean gap as it gets more runs. The line ends in a "
        "dot, or in a cross if the configuration then failed. Lower is better."
    ),
    "effects": (
        "Each parameter's effect in training, by an additive model; lower is better. Each dot is one "
        "configuration's gap with the other parameters' effects taken off. A larger dot had more runs, "
        "and outliers are cut off. Where there are few dots, the line is uncertain."
    ),
}


def study_findings(study: Study) -> list[str]:
    unfinished = "The study is not finished, so nothing has been tested. The same command resumes it."
    findings = [*study["findings"], f"The study used {effort(study)}."]
    return findings if study["complete"] else [unfinished, *findings]


def study_files(
    study: Study, stored: Contents, title: str, appearance: Appearance, page: Page
) -> dict[str, bytes]:
    """Each file by its path in the report folder, the page last."""
    tables = [winner_table(study)]
    tables += [held_out_table(study)] if study["pairs"] else []
    tables += [configuration_table(study)] if study["configurations"] else []
    pictures = draw_figures(_planned_figures(study), appearance)
    context = {"study": study, "findings": study_findings(study), "tables": tables, "pictures": pictures}
    html = render("study.html", stored, title=title, **context)
    return table_files(tables, pictures, page) | {"index.html": html}


def _planned_figures(study: Study) -> list[PlannedFigure]:
    effects = fit_effects(study)
    kinds = [
        ("test", study["gain"], partial(figures.gain_intervals, study)),
        ("race", any(own["history"] for own in study["configurations"]), partial(figures.race, study)),
        ("effects", effects, partial(figures.parameter_effects, study, effects)),
    ]
    return [PlannedFigure(name, "", CAPTIONS[name], draw) for name, possible, draw in kinds if possible]


def winner_table(study: Study) -> ReportTable:
    space = study["space"]
    shown = {"default": 0}
    shown |= {title_of_best(study): number for number in study["ranking"][:1]}
    columns = [
        Column("parameter", list(space)),
        Column("range", [str((Categorical if "choices" in own else Range)(**own)) for own in space.values()]),
    ]
    if records := study["configurations"]:
        for title, number in shown.items():
            columns.append(Column(title, [value_text(records[number]["values"][name]) for name in space]))
    return ReportTable(
        "winner", "Parameters", f"Of {study['algorithm']}. A run's budget is {study['budget']}.", columns
    )


def held_out_table(study: Study) -> ReportTable:
    means = pd.DataFrame(study["pairs"]).groupby("cell")
    table = (
        means[["defaults", "winner"]].mean().assign(pairs=means.size()).join(pd.DataFrame(gains_by(study)).T)
    )
    if overall := study["gain"]:
        table = pd.concat([table, pd.DataFrame([{"pairs": len(study["pairs"]), **overall}], ["all"])])
    columns = [
        Column("cell", table.index),
        *columns_of(table, "pairs"),
        *columns_of(table, "defaults", "winner", show=format_cost, group="mean cost"),
        *columns_of(table, "mean", "low", "high", show=decimals(2), group="gain, %"),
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
            Column(
                name,
                [_cell(row["values"][name]) for row in rows],
                None if "choices" in own else str,
                "parameters",
            )
            for name, own in study["space"].items()
        ),
        Column("runs", [row["runs"] for row in rows], str),
        Column("behind", [row["behind"] for row in rows], decimals(2)),
    ]
    if any(errors := [row["error"] for row in rows]):
        columns.append(Column("error", errors))
    caption = (
        "The configurations in training, the most promising first; number 0 is the defaults. Behind is how "
        "far a configuration's mean gap is above the best one's in the same cells, in percentage "
        "points. These runs chose the winner, so they flatter it: quote the test."
    )
    return ReportTable("configurations", "Every configuration", caption, columns)


def _cell(value: Any) -> Any:
    return value if isinstance(value, int | float) else value_text(value)
