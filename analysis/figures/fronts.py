"""Fronts of the total length against the longest route."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from analysis.figures.appearance import Look, looks, marked, styled
from analysis.figures.layout import cell_panels, short_number
from analysis.front_quality import required_fronts, values_of


@styled
def fronts(runs: pd.DataFrame) -> Figure:
    """Draw each configuration's front in its run of median cost, with a panel for each cell.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.

    Examples
    --------
    >>> analysis.fronts(analysis.load("results/fronts")).savefig("fronts.svg")
    """
    return _by_cell(runs, _draw_median_run)


@styled
def attainment(runs: pd.DataFrame) -> Figure:
    """Draw what half of each configuration's runs attain, and as a band what its best and its worst do.

    These are the curves of the empirical attainment function (Grunert da Fonseca et al. 2001), from moocore.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.

    Examples
    --------
    >>> analysis.attainment(analysis.load("results/fronts")).savefig("attainment.svg")
    """
    return _by_cell(runs, _draw_attainment)


def attainment_curves(runs: pd.DataFrame) -> Sequence[np.ndarray]:
    """What any run, at least half of them, and every run attains. Each is a staircase by rising total."""
    import moocore

    points = list(map(values_of, runs["front"]))
    sets = np.repeat(np.arange(1, len(points) + 1), list(map(len, points)))
    curves = [
        moocore.eaf(np.vstack(points), sets, percentiles=[share])[:, :2]
        for share in (100 / len(points), 50, 100)
    ]
    return [curve[np.argsort(curve[:, 0])] for curve in curves]


def _by_cell(runs: pd.DataFrame, draw: Callable[[Axes, pd.DataFrame, Look, int], None]) -> Figure:
    runs = required_fronts(runs)
    variants = looks(runs)
    figure, cells = cell_panels(runs, variants, ("Total length", "Longest route"), 1.5)
    for axes, group in cells:
        for number, (variant, own) in enumerate(group.groupby("variant", sort=False)):
            draw(axes, own, variants[variant], number)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(3 if len(cells) > 1 else 6))
            axis.set_major_formatter(FuncFormatter(short_number))
    return figure


def _draw_median_run(axes: Axes, runs: pd.DataFrame, look: Look, _number: int) -> None:
    front = runs.sort_values("cost", kind="stable")["front"].iloc[(len(runs) - 1) // 2]
    axes.step(
        *values_of(front).T, where="post", linewidth=0.6, markersize=2.2, markeredgewidth=0, **look._asdict()
    )


def _draw_attainment(axes: Axes, runs: pd.DataFrame, look: Look, number: int) -> None:
    best, median, worst = attainment_curves(runs)
    totals = np.unique(np.vstack([best, worst])[:, 0])
    top = worst[0, 1]  # left of its first point, the band ends at the height of that point
    low, high = (np.append(top, c[:, 1])[np.searchsorted(c[:, 0], totals, "right")] for c in (best, worst))
    axes.fill_between(
        totals, low, np.maximum(low, high), step="post", color=look.color, alpha=0.2, linewidth=0
    )
    corners = np.repeat(median[:, 0], 2)[1:], np.repeat(median[:, 1], 2)[:-1]
    line = marked(look, number)
    if len(median) == 1:
        line["markevery"] = None
    axes.plot(*corners, **line)
