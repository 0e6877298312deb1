"""The best routes, as in the paper's Fig. 10."""

import pandas as pd
from matplotlib.figure import Figure

from analysis.figures.appearance import WIDTH, styled
from analysis.figures.style import label, panels, small_font
from mtsp.plot import draw_solution
from mtsp.support.console import format_cost

SHOWN_VARIANTS = 4


@styled
def best_tours(runs: pd.DataFrame) -> Figure:
    """Draw the best run of each configuration, with a row for each cell.

    Past four configurations, the four best are drawn. A colour is a salesman, and the star is the depot.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.

    Examples
    --------
    >>> runs = analysis.load("results/small")
    >>> analysis.best_tours(runs).savefig("best_tours.svg")
    """
    ranked = runs.reset_index(drop=True)
    best = ranked.loc[ranked.groupby(["cell", "variant"], sort=False)["cost"].idxmin()]
    cells = [
        group.nsmallest(SHOWN_VARIANTS, "cost").sort_index() for _, group in best.groupby("cell", sort=False)
    ]
    columns = max(map(len, cells), default=1)
    width = 62 // columns - 2
    lines = max((1 + label(name, width).count("\n") for name in best["variant"]), default=1)
    figure, grid = panels(len(cells) * columns, columns, min(2.2, 0.8 * WIDTH / columns) + 0.1 * lines + 0.2)
    figure.set_layout_engine("constrained", w_pad=0.02, h_pad=0.02)
    for row, group in enumerate(cells):
        line = grid[row * columns : (row + 1) * columns]
        for axes in line[len(group) :]:
            axes.set_axis_off()
        for axes, run in zip(line, group.itertuples(), strict=False):
            draw_solution(axes, run.problem, run.routes)
            axes.set_title(f"{label(run.variant, width)}\n{format_cost(run.cost)}", fontsize=small_font())
        name = label(group["cell"].iloc[0], 20)
        line[0].text(
            -0.04,
            0.5,
            name,
            transform=line[0].transAxes,
            rotation=90,
            ha="right",
            va="center",
            multialignment="center",
        )
    return figure
