"""What more cores give."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from analysis.figures.appearance import styled
from analysis.figures.looks import MARKER_SIZE, Look, looks
from analysis.figures.style import add_legend, label, legend_height, panels
from analysis.parallel.kinds import SAME_TIME
from analysis.parallel.measures import speedup
from mtsp.errors import InputError

IDEAL = Look("#888888", (0, (2, 2)))
LINEAR_CORES = 8  # with more, the axes are logarithmic, so that the small teams stay apart


@styled
def speedup_curves(runs: pd.DataFrame) -> Figure:
    """Draw the speed-up and its interval against the cores, with a panel for each cell and the ideal line.

    If every run has a budget in time, the mean gap is drawn in place of the speed-up.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.

    Examples
    --------
    >>> runs = analysis.load("results/speedup")
    >>> analysis.speedup_curves(runs).savefig("speedup.svg")
    """
    table = speedup(runs)
    table = table[table.groupby(["cell", "configuration"])["cores"].transform("size") > 1]
    if table.empty:
        raise InputError("no configuration has run on two numbers of cores. Launch with cores=[1,2].")
    is_quality = bool((table["kind"] == SAME_TIME).all())
    table = table if is_quality else table[table["kind"] != SAME_TIME]
    lines = looks(runs[runs["configuration"].isin(table["configuration"])], by="configuration")
    legend = lines if is_quality else lines | {"ideal": IDEAL}
    cells = table.groupby("cell", sort=False)
    height = 1.4 if len(cells) > 1 else 2.2
    figure, grid = panels(len(cells), 2, height, 0.2 + legend_height(legend), sharey=not is_quality)
    for axes, (cell, group) in zip(grid, cells, strict=True):
        for name, own in group.groupby("configuration", sort=False):
            line: dict[str, Any] = lines[name]._asdict() | {"markersize": MARKER_SIZE}
            axes.plot(own["cores"], own["gap" if is_quality else "speedup"], **line)
            axes.vlines(
                own["cores"], own["low"], own["high"].replace(np.inf, np.nan), line["color"], linewidth=0.7
            )
        if not is_quality:
            _draw_ideal(axes, group)
        _scale(axes, sorted(set(table["cores"])), is_quality)
        axes.set_title(label(cell, 26))
    figure.supxlabel("Cores")
    figure.supylabel("Mean gap, %" if is_quality else "Speed-up")
    add_legend(figure, legend)
    return figure


def _draw_ideal(axes: Axes, table: pd.DataFrame) -> None:
    for fewest, most in table.groupby("baseline")["cores"].max().items():
        axes.plot([fewest, most], [1, most / fewest], linewidth=0.7, zorder=1, **IDEAL._asdict())


def _scale(axes: Axes, cores: list[int], is_quality: bool) -> None:
    if cores[-1] > LINEAR_CORES:
        axes.set_xscale("log", base=2)
        axes.xaxis.set_minor_locator(NullLocator())
        if not is_quality:
            axes.set_yscale("log", base=2)
            axes.yaxis.set_major_formatter("{x:g}")
    shown = cores[:: -(-len(cores) // 7)]
    axes.set_xticks(shown, list(map(str, shown)))
    axes.grid()
