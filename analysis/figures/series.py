"""The series that runs have recorded, such as their diversity."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis.figures.appearance import styled
from analysis.figures.looks import looks, marked
from analysis.figures.style import add_legend, label, legend_height, log_x, panels
from analysis.frame import series

POINTS = 60


@styled
def series_curves(runs: pd.DataFrame, name: str) -> Figure:
    """Draw a recorded series against the evaluations: each configuration's median and quartiles, by cell.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.
    name
        That of the series. The built-in populations record "diversity".

    Examples
    --------
    >>> analysis.series_curves(analysis.load("results/small"), "diversity").savefig("diversity.pdf")
    """
    points = series(runs, name)
    variants = looks(runs[runs["variant"].isin(points["variant"])])
    cells = points.groupby("cell", sort=False)
    figure, grid = panels(
        len(cells), 2, 1.3 if len(cells) > 1 else 2.0, 0.2 + legend_height(variants), sharey=True
    )
    for axes, (cell, group) in zip(grid, cells, strict=True):
        for number, (variant, own) in enumerate(group.groupby("variant", sort=False)):
            steps = np.geomspace(max(1, own["evaluations"].min()), max(1, own["evaluations"].max()), POINTS)
            firsts = np.flatnonzero(~own["id"].duplicated())[1:]
            each_run = np.split(own[["evaluations", "value"]].to_numpy(float), firsts)
            curves = [np.interp(steps, *run.T) for run in each_run]
            low, middle, high = np.percentile(curves, [25, 50, 75], axis=0)
            (line,) = axes.plot(steps, middle, **marked(variants[variant], number))
            axes.fill_between(steps, low, high, color=line.get_color(), alpha=0.15, linewidth=0)
        log_x(axes)
        axes.set_title(label(cell, 26))
        axes.grid()
    figure.supxlabel("Evaluations")
    figure.supylabel(label(name[:1].upper() + name[1:], 40))
    add_legend(figure, variants)
    return figure
