"""What the lower bounds say of the runs, and of other people's figures."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.bounds import is_below, quoted_below
from analysis.report.results import Results, Section
from analysis.statistics.paper import against_published
from analysis.tables.cells import marks_against, objective_note
from analysis.tables.table import Column, ReportTable, format_percent
from mtsp.bounds import can_bound
from mtsp.model.tolerances import proves
from mtsp.support.console import LISTED, format_bound, format_cost, listed, plural

CAPTION = (
    "No solution is below a cell's lower bound, so the lowest cost, found here or known, is at most the "
    "certified gap above the optimum."
)


def bounds(results: Results) -> Section:
    runs = results.runs
    quoted, unplaced = results.quoted
    if len(cells := _cells(runs)):
        columns = [
            Column("cell", cells["cell"]),
            Column("lower bound", cells["lower_bound"], format_bound),
            Column(
                "lowest cost",
                cells["lowest"],
                format_cost,
                **marks_against(cells["lower_bound"], cells["judged"]),
            ),
            Column("certified gap, %", cells["gap"], format_percent),
            Column("obtained by", cells["lower_bound_method"]),
        ]
        yield ReportTable("bounds", "Lower bounds", CAPTION, columns, objective_note(runs))
        yield from _optima(cells)
    problems = runs[runs["lower_bound"].isna()].drop_duplicates("cell")["problem"]
    if lacking := sum(map(can_bound, problems)):
        yield f"No lower bound is known for {plural(lacking, 'cell')}; mtsp bounds DIR adds them."
    impossible = is_below(runs["cost"], runs["lower_bound"])
    for run in runs[impossible].drop_duplicates("cell").head(LISTED).itertuples():
        values = f"{format_cost(run.cost)}, below the bound of {format_bound(run.lower_bound)}"
        yield f"Error: run {run.id} on {run.cell} costs {values}. That bound is false."
    known = cells.assign(algorithm="best known", figure=cells["best_known"])
    paper = against_published(runs).query("statistic == 'mean'")
    named = {"cell": paper["instance"] + " m=" + paper["m"].astype(str), "figure": paper["published"]}
    figures = [known, paper.assign(**named, algorithm="the paper's " + paper["algorithm"].str.upper())]
    figures += [] if quoted is None else [quoted.assign(figure=quoted[["best", "mean"]].min(axis=1))]
    for own in figures:
        if len(own) and len(below := own[quoted_below(own["figure"].astype(float), own["lower_bound"])]):
            names = listed((f"{row.algorithm} on {row.cell}" for row in below.itertuples()), "; ")
            yield f"Below a lower bound, and so not figures for the same problem: {names}."
    yield from unplaced


def _optima(cells: pd.DataFrame) -> Iterator[str]:
    """Where the optimum is known, and apart from that, whether the runs have reached it."""
    bound = cells["lower_bound"]
    known = proves(bound, cells["judged"]) & ~is_below(cells["judged"], bound)
    reached = known & proves(bound, cells["best_found"])
    if known.any():
        sentence = (
            f"The optimum is known for {known.sum():,} of {plural(len(cells), 'bounded cell')}, "
            f"and a run here reached it in {reached.sum():,}."
        )
        if len(missed := cells[known & ~reached & (bound > 0)]):
            gap = (100 * (missed["best_found"] / missed["lower_bound"] - 1)).max()
            sentence += f" Where none did, the best run is up to {format_percent(gap)}% above the optimum."
        yield sentence
    if len(others := cells[~known & (bound > 0)]):
        gap = (100 * (others["best_found"] / others["lower_bound"] - 1)).max()
        yield (
            f"In {plural(len(others), 'bounded cell')} with no known optimum, the best run here is up to "
            f"{format_percent(gap)}% above the lower bound."
        )


def _cells(runs: pd.DataFrame) -> pd.DataFrame:
    """Those with a bound. A known value that is below it only by its own rounding is judged to be on it."""
    cells = runs[runs["lower_bound"].notna()].drop_duplicates("cell")
    lowest = np.fmin(cells["best_found"], cells["best_known"])
    bound = cells["lower_bound"]
    rounded = (lowest != cells["best_found"]) & (lowest < bound) & ~quoted_below(lowest, bound)
    judged = lowest.where(~rounded, bound)
    return cells.assign(lowest=lowest, judged=judged, gap=100 * (judged / bound.where(bound > 0) - 1))
