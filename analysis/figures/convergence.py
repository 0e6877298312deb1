"""How the best cost falls."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from analysis.anytime_measures import with_traces
from analysis.figures.appearance import styled
from analysis.figures.looks import looks, marked
from analysis.figures.style import add_legend, cover_x, label, legend_height, log_x, panels, short_number
from analysis.frame import percent_above
from mtsp.errors import InputError, require_choice

AXIS_TITLES = {"iteration": "Iteration", "evaluations": "Evaluations", "seconds": "Seconds"}
POINTS = 80


@styled
def convergence(runs: pd.DataFrame, by: str = "iteration") -> Figure:
    """Draw how the best cost falls: each configuration's median and quartiles, with a panel for each cell.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.
    by
        The horizontal axis: "iteration", "evaluations" or "seconds".

    Examples
    --------
    >>> runs = analysis.load("results/small")
    >>> analysis.convergence(runs, by="seconds").savefig("convergence.svg")
    """
    require_choice("axis", by, AXIS_TITLES)
    if by == "evaluations" and (unknown := sorted(set(runs.loc[runs[by].isna(), "variant"]))):
        raise InputError(f"some runs of {', '.join(unknown)} did not count their evaluations.")
    cells = with_traces(runs).groupby("cell", sort=False)
    variants = looks(runs)
    figure, grid = panels(
        len(cells), 2, 1.3 if len(cells) > 1 else 2.0, 0.2 + legend_height(variants), sharey=True
    )
    for axes, (cell, group) in zip(grid, cells, strict=True):
        for number, (variant, own) in enumerate(group.groupby("variant", sort=False)):
            if own["cost"].notna().any():
                _draw_band(axes, own, by, marked(variants[variant], number))
        log_x(axes)
        cover_x(axes)
        axes.set_title(label(cell, 26))
        axes.grid()
    gap_y(grid[0])
    figure.supxlabel(AXIS_TITLES[by])
    title_gap(figure)
    add_legend(figure, variants)
    return figure


def title_gap(figure: Figure) -> None:
    """On two lines where the figure is too low for one."""
    figure.supylabel(label("% above the best known or found", int(14 * figure.get_figheight())), ma="center")


def gap_y(axes: Axes) -> None:
    """Linear up to 1%, logarithmic above, with a tick at or over the highest curve."""
    axes.set_yscale("symlog", linthresh=1, linscale=0.5)
    axes.yaxis.set_major_formatter(FuncFormatter(short_number))
    axes.yaxis.set_minor_locator(NullLocator())
    highest = max(1.0, *(other.dataLim.y1 for other in axes.figure.axes))
    decade = 10 ** int(np.log10(highest))
    top = next(step * decade for step in (1, 3, 10) if step * decade >= highest)
    axes.set_yticks(
        [0, *(10**power for power in range(int(np.log10(top)) + 1)), *[top] * (top == 3 * decade)]
    )
    axes.set_ylim(-0.08, 1.05 * top)


def _draw_band(axes: Axes, runs: pd.DataFrame, by: str, line: dict[str, Any]) -> None:
    """It starts when every run that finds a solution has one. A run that has ended keeps its last cost.

    A failed run comes after all others, and a quartile that falls on one is not drawn.
    """
    solved = runs[runs["cost"].notna()]
    steps = [np.maximum(trace, 1e-5 if by == "seconds" else 1) for trace in solved[f"trace_{by}"]]
    grid = np.geomspace(max(step[0] for step in steps), max(step[-1] for step in steps), POINTS)
    costs = [
        cost[np.searchsorted(step, grid * (1 + 1e-9), "right") - 1]
        for step, cost in zip(steps, solved["trace_cost"], strict=True)
    ]
    places = np.array([0.25, 0.5, 0.75]) * (len(runs) - 1)
    quartiles = np.quantile(costs, np.minimum(1, places / max(1, len(solved) - 1)), axis=0)
    quartiles[places > len(solved) - 1] = np.nan
    low, median, high = percent_above(quartiles, runs["reference"].iloc[0])
    axes.fill_between(grid, low, high, color=line["color"], alpha=0.2, linewidth=0)
    if np.isfinite(median).all():
        axes.plot(grid, median, **line)
