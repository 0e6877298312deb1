"""What two parameters do together."""

from collections.abc import Set

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from analysis.fairness import Fairness
from analysis.figures.appearance import styled
from analysis.figures.style import characters_across, label, panels, small_font
from analysis.figures.sweep import LARGEST_PANELS, text_ticks
from analysis.frame import shared_cells
from analysis.sweeps import sweep_of
from mtsp.errors import InputError
from runners.store.labels import value_text

LABELLED_ROWS = 12  # with more, the numbers no longer fit into the fields

Field = tuple[str, int, int]  # the title of its panel, its row and its column


@styled
def parameter_map(runs: pd.DataFrame, algorithm: str, first: str, second: str) -> Figure:
    """Draw the mean gap at each pair of values of two parameters as a heat map.

    The gap is to the best cost known or found. The lowest among pairs of equal effort is in bold, and a mean
    that leaves out failed runs is in brackets.
    Only the cells that every pair has run count. Each setting of the other parameters and the budget has a
    panel, and the first six are drawn.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.
    algorithm
        The algorithm's name in the grid.
    first, second
        The names of two parameters that have several values in these runs. The first goes across.

    Examples
    --------
    >>> runs = analysis.load("results/sweep")
    >>> analysis.parameter_map(runs, "hapso", "alpha", "particles").savefig("parameter_map.svg")
    """
    if first == second:
        raise InputError(f"a heat map needs two parameters, and {first} is given twice.")
    own, (across, down) = sweep_of(runs, algorithm, [first, second])
    fairness = Fairness(own)
    gaps_of = shared_cells(own).groupby(["variant", "cell"])["excess"].mean().groupby("variant").mean()
    is_best = fairness.best_overall(gaps_of)
    places = own.drop_duplicates("variant").set_index("variant")[["others", "place_1", "place_0"]]
    bold, failing = (
        {*places.reindex(names).itertuples(index=False, name=None)}
        for names in (is_best.index[is_best], fairness.failing)
    )
    means = shared_cells(own).groupby(["others", "place_1", "place_0", "cell"], sort=False)["excess"].mean()
    means = means.groupby(level=[0, 1, 2], sort=False).mean()
    titles = own["others"].unique()[:LARGEST_PANELS]
    height = 0.5 + 0.22 * min(len(down), LABELLED_ROWS)
    figure, grid = panels(len(titles), 1, height, 0.4, sharex=True)
    scale = Normalize(*means.agg(["min", "max"])) if len(means) else Normalize(0, 1)
    for axes, title in zip(grid, titles, strict=True):
        gaps = np.full((len(down), len(across)), np.nan)
        for (others, row, column), gap in means.items():
            if others == title:
                gaps[row, column] = gap
        edges = (np.arange(len(values) + 1) - 0.5 for values in (across, down))
        mesh = axes.pcolormesh(*edges, gaps, norm=scale, cmap="viridis_r")
        if len(down) <= LABELLED_ROWS and 6 * len(across) <= characters_across():
            _write_numbers(axes, gaps, scale, title, bold, failing)
        step = -(-len(down) // LABELLED_ROWS)
        axes.set_yticks(range(0, len(down), step), [label(value_text(value), 24) for value in down[::step]])
        axes.set_title(label(title, 52), loc="left")
        axes.spines[:].set_visible(False)
    text_ticks(grid[-1], across)
    grid[-1].set_xlabel(label(first, 52))
    figure.supylabel(label(second, 24), fontsize="medium")
    figure.colorbar(mesh, ax=grid, aspect=15 * len(grid), label="Mean gap, %")
    return figure


def _write_numbers(
    axes: Axes, gaps: np.ndarray, scale: Normalize, title: str, bold: Set[Field], failing: Set[Field]
) -> None:
    """A mean over the survivors of failed runs stands in brackets."""
    for row, column in np.argwhere(~np.isnan(gaps)):
        gap = gaps[row, column]
        text = f"{gap:.{2 if gap < 10 else 1 if gap < 100 else 0}f}"
        axes.text(
            column,
            row,
            f"({text})" if (title, row, column) in failing else text,
            ha="center",
            va="center",
            fontsize=small_font(),
            color="white" if scale(gap) > 0.45 else "black",
            fontweight="bold" if (title, row, column) in bold else "normal",
        )
