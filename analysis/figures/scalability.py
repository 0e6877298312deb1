"""How quality and time grow with the problem."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from analysis.figures.appearance import styled
from analysis.figures.looks import MARKER_SIZE, looks
from analysis.figures.style import add_legend, label, legend_height, panels, short_number
from analysis.frame import percent_above, reference_cost, shared_cells
from mtsp.errors import InputError

LOGARITHMIC_FROM = 10  # the ratio of the largest value to the smallest
LISTED = 4  # values in the title of an axis


@styled
def scalability(runs: pd.DataFrame) -> Figure:
    """Draw the mean gap and the mean seconds of a run against the number of cities, and against m.

    Only the cells that every configuration has run count. Where the runs allow, every number of cities is a
    mean over the same values of m, and every m is one over the same sizes. The axes say what they cover. If
    only one of the two varies, the other is not drawn.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.

    Examples
    --------
    >>> runs = analysis.load("results/small")
    >>> analysis.scalability(runs).savefig("scalability.svg")
    """
    shared = shared_cells(runs.assign(excess=percent_above(runs["cost"], reference_cost(runs))))
    if shared.empty:
        raise InputError("there is no cell that every algorithm has run.")
    cells = shared.groupby(["variant", "cell", "cities", "m"], sort=False)[["excess", "seconds"]].mean()
    cells = cells.reset_index()
    lines = looks(runs)
    pairs = [("cities", "m"), ("m", "cities")]
    pairs = [(x, other) for x, other in pairs if cells[x].nunique() > 1] or pairs[:1]
    columns = len(pairs)
    figure, grid = panels(2 * columns, columns, 1.25, 0.3 + legend_height(lines), sharex="col", sharey="row")
    bottom = grid[columns:]
    for column, (x, other) in enumerate(pairs):
        is_common = cells.groupby(other)[x].transform("nunique") == cells[x].nunique()
        own = cells[is_common] if is_common.any() else cells
        for axes, y in zip(grid[column::columns], ("excess", "seconds"), strict=True):
            for variant, group in own.groupby("variant", sort=False):
                axes.plot(group.groupby(x)[y].mean(), markersize=MARKER_SIZE, **lines[variant]._asdict())
            axes.grid()
        _scale(bottom[column], "x", own[x])
        basis = (
            _covered(other, sorted(set(own[other]))) if is_common.any() else f"{other} not alike throughout"
        )
        bottom[column].set_xlabel(f"{'Cities' if x == 'cities' else 'm'}\n({label(basis, 28)})")
    _scale(bottom[0], "y", cells["seconds"])
    grid[0].set_ylim(bottom=0)
    grid[0].set_ylabel("% above the best\nknown or found")
    bottom[0].set_ylabel("Seconds")
    add_legend(figure, lines)
    return figure


def _covered(name: str, values: list[int]) -> str:
    listed = ", ".join(map(str, values)) if len(values) <= LISTED else f"{values[0]} to {values[-1]}"
    return f"m = {listed}" if name == "m" else f"{listed} cities"


def _scale(axes: Axes, name: str, values: pd.Series) -> None:
    axis = axes.xaxis if name == "x" else axes.yaxis
    if 0 < LOGARITHMIC_FROM * values.min() <= values.max():
        axes.set(**{f"{name}scale": "log"})
        axis.set_major_locator(
            LogLocator(subs=(1, 3) if values.max() < 100 * values.min() else (1,), numticks=6)
        )
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(FuncFormatter(short_number))
    elif name == "x":
        axis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
    else:
        axes.set_ylim(bottom=0)
