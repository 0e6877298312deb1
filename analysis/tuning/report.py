"""Putting a study's report together."""

from functools import partial

from analysis.figures.appearance import Appearance
from analysis.report import provenance
from analysis.report.figure_files import PlannedFigure, draw_figures
from analysis.report.files import render, table_files
from analysis.tables.latex import Page
from analysis.tuning import figures
from analysis.tuning.effects import fit_effects
from analysis.tuning.tables import configuration_table, held_out_table, winner_table
from runners.store import Contents
from runners.store.study import Study, effort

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
    return [*[unfinished] * (not study["complete"]), *study["findings"], f"The study used {effort(study)}."]


def study_files(
    study: Study, stored: Contents, title: str, appearance: Appearance, page: Page
) -> dict[str, bytes]:
    """Each file by its path in the report folder, the page last."""
    tables = [winner_table(study)]
    tables += [held_out_table(study)] if study["pairs"] else []
    tables += [configuration_table(study)] if study["configurations"] else []
    pictures = draw_figures(_planned_figures(study), appearance)
    html = render(
        "study.html",
        title=title,
        study=study,
        findings=study_findings(study),
        tables=tables,
        pictures=pictures,
        errors=provenance.errors(stored),
        launches=provenance.launches(stored),
    )
    return table_files(tables, pictures, page) | {"index.html": html}


def _planned_figures(study: Study) -> list[PlannedFigure]:
    effects = fit_effects(study)
    kinds = [
        ("test", study["gain"], partial(figures.gain_intervals, study)),
        ("race", any(own["history"] for own in study["configurations"]), partial(figures.race, study)),
        ("effects", effects, partial(figures.parameter_effects, study, effects)),
    ]
    return [PlannedFigure(name, "", CAPTIONS[name], draw) for name, possible, draw in kinds if possible]
