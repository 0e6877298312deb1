"""The final costs and routes, as in the paper's Figs. 10 to 13."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.fairness import with_failures
from analysis.figures.appearance import WIDTH, Look, looks, styled
from analysis.figures.layout import (
    PAGE_HEIGHT,
    add_legend,
    height_of,
    label,
    legend_height,
    panels,
    short_number,
    small_font,
)
from analysis.frame import percent_above, reference_cost, timed_runs
from analysis.sets import set_cells
from mtsp.model.problem import cost_title
from mtsp.plot import draw_schedule, draw_solution
from mtsp.support.console import format_cost

SHOWN_VARIANTS = 4


@styled
def boxplots(runs: pd.DataFrame, title: str | None = None) -> Figure:
    """Draw the final costs, with a panel for each cell and a box for each configuration.

    A dashed line marks the best known value, and "(k of n)" a box of the k runs that found a solution. Up to
    six cells fit a page: the panels then stand in two columns if need be, and long names go into a legend.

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
    title = title or (objectives[0] if len(objectives) == 1 else "Cost")
    figure.supxlabel(f"{title} (dashed: best known)" if runs["best_known"].notna().any() else title)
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
        if (solved := group["cost"].count()) < len(group):
            mark += f" ({solved} of {len(group)})"
        names.append(labels.get(variant, "") + mark)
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


@styled
def set_boxplots(runs: pd.DataFrame) -> Figure:
    """Draw the spread over the instances of each set, with a box for each configuration.

    A value is a configuration's mean gap on one instance to the best known or best found cost.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.

    Examples
    --------
    >>> runs = analysis.load("results/random")
    >>> analysis.set_boxplots(runs).savefig("set_boxplots.svg")
    """
    members = runs[runs["group"] != ""]
    gaps = pd.Series(percent_above(members["cost"], reference_cost(members)))
    means = members.assign(cost=gaps.groupby([members["cell"], members["variant"]]).transform("mean"))
    instances = means.drop_duplicates(["cell", "variant"])
    boxes = instances.assign(cell=set_cells(instances), best_known=np.nan, planned=0)
    return boxplots(boxes, title="% above the best known or found, by instance")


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
        name = line[0].text(-0.04, 0.5, label(group["cell"].iloc[0], 20), transform=line[0].transAxes)
        name.set(rotation=90, ha="right", va="center", multialignment="center")
    return figure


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
