"""When the best routes serve each city."""

import pandas as pd
from matplotlib.figure import Figure

from analysis.figures.appearance import styled
from analysis.figures.style import label, panels
from mtsp.plot import draw_schedule


def timed_runs(runs: pd.DataFrame) -> pd.DataFrame:
    return runs[runs["problem"].map(lambda problem: problem.is_timed).astype(bool)]


@styled
def schedules(runs: pd.DataFrame) -> Figure:
    """Draw when the best run of each cell with windows or durations travels, waits and serves. A colour is a
    salesman.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.

    Examples
    --------
    >>> runs = analysis.load("results/windows")
    >>> analysis.schedules(runs).savefig("schedules.svg")
    """
    best = timed_runs(runs).sort_values("cost", kind="stable").drop_duplicates("cell").sort_index()
    figure, grid = panels(len(best), 1, 3.2 if len(best) == 1 else 2.0)
    for axes, run in zip(grid, best.itertuples(), strict=True):
        draw_schedule(axes, run.problem, run.routes)
        axes.set_title(label(f"{run.cell}: {run.variant}", 50), loc="left")
    return figure
