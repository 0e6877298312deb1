"""The spread of the final costs, as in the paper's Figs. 11 to 13."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.fairness import with_failures
from analysis.figures.appearance import styled
from analysis.figures.looks import Look, looks
from analysis.figures.style import (
    PAGE_HEIGHT,
    add_legend,
    height_of,
    label,
    legend_height,
    panels,
    short_number,
)
from mtsp.model.description import cost_title


@styled
def boxplots(runs: pd.DataFrame, title: str | None = None) -> Figure:
    """Draw the final costs, with a panel for each cell and a box for each configuration.

    A dashed line marks the best known value. Up to six cells fit a page: the panels then stand in two columns
    if need be, and long names go into a legend.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.
    title
        A heading for the figure.

    Examples
    --------
    >>> runs = analysis.load("results/small")
    >>> analysis.boxplots(runs).savefig("boxplots.svg")
    """
    runs = with_failures(runs)
    cells = runs.groupby("cell", sort=False)
    variants = looks(runs)
    names = {variant: label(variant) for variant in variants}
    legend = {}
    columns = 1 if height_of(len(cells), _panel_height(names), 0.2) <= PAGE_HEIGHT else 2
    if columns > 1 and height_of(math.ceil(len(cells) / 2), _panel_height(names), 0.2) > PAGE_HEIGHT:
        names = {variant: str(number) for number, variant in enumerate(variants, 1)}
        legend = variants
    extra = 0.2 + legend_height(legend) if legend else 0.2
    figure, grid = panels(len(cells), columns, _panel_height(names, 0.12 if legend else 0.16), extra)
    if legend:
        add_legend(figure, legend, numbered=True)
    for number, (axes, (cell, group)) in enumerate(zip(grid, cells, strict=True)):
        _draw_cell(axes, group, variants, names if number % columns == 0 else {}, columns)
        axes.set_title(label(cell, 44 if columns == 1 else 18), loc="left")
    objectives = list({cost_title(problem) for problem in runs.drop_duplicates("cell")["problem"]})
    figure.supxlabel(
        (title or (objectives[0] if len(objectives) == 1 else "Cost"))
        + " (dashed: best known)" * int(runs["best_known"].notna().any())
    )
    return figure


def _panel_height(names: dict[str, str], row: float = 0.16) -> float:
    """In inches. `row` is the height of a box whose name takes one line."""
    further_lines = max((name.count("\n") for name in names.values()), default=0)
    return 0.38 + (row + 0.1 * further_lines) * len(names)


def _draw_cell(
    axes: Axes, runs: pd.DataFrame, variants: dict[str, Look], labels: dict[str, str], columns: int
) -> None:
    """Panels side by side share their labels, so each then has a place for every variant."""
    names = []
    for position, variant in enumerate(variants if columns > 1 else runs["variant"].unique()):
        group = runs[runs["variant"] == variant]
        mark = "†" if len(group) < group.drop_duplicates("spec")["planned"].sum() else ""
        names.append(labels.get(variant, "") + mark)
        if (solved := group["cost"].count()) < len(group):
            axes.annotate(
                f"{solved} of {len(group)} solved",
                (0.99, position),
                xycoords=("axes fraction", "data"),
                ha="right",
                va="center",
                fontsize="x-small",
            )
        colour = variants[variant].color
        line = {"color": colour, "linewidth": 0.7}
        axes.boxplot(
            group["cost"].dropna().to_numpy(),
            positions=[position],
            widths=0.65,
            orientation="horizontal",
            patch_artist=True,
            manage_ticks=False,
            boxprops={"facecolor": to_rgba(colour, 0.35), "edgecolor": colour, "linewidth": 0.7},
            whiskerprops=line,
            capprops=line,
            medianprops=line | {"linewidth": 1.4},
            flierprops={"markersize": 2, "markeredgecolor": colour, "markeredgewidth": 0.5},
        )
    if pd.notna(best := runs["best_known"].iloc[0]):
        axes.axvline(best, color="#666666", linestyle="dashed", linewidth=0.6, zorder=1)
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.4, -0.6)
    has_room = runs["cost"].max() < 1e6 and max(map(len, names)) < 16
    axes.xaxis.set_major_locator(MaxNLocator(2 if columns > 1 else 4 if has_room else 3, min_n_ticks=2))
    is_wide = np.ptp(axes.get_xlim()) > 1e-3 * runs["cost"].max()  # so that six digits tell the ticks apart
    is_large = axes.get_xlim()[0] >= 1e4  # so that every tick gets a suffix
    axes.xaxis.set_major_formatter(short_number if columns > 1 and is_wide and is_large else "{x:,.10g}")
    axes.grid(axis="x")
