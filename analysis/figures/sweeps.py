"""What one parameter does, and two together."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from scipy import stats

from analysis.fairness import Fairness
from analysis.figures.appearance import DASHES, MARKER_SIZE, MARKERS, Look, looks, styled
from analysis.figures.layout import (
    GAP,
    add_legend,
    characters_across,
    label,
    legend_height,
    panels,
    small_font,
    title_axes,
)
from analysis.frame import shared_cells
from analysis.sweeps import is_number, sweep_of
from mtsp.errors import InputError
from runners.store.labels import value_text

LARGEST_PANELS = 6
NAMED_CELLS = 6  # more lines cannot be told apart, and share one entry of the legend
GREY = "#999999"
LOGARITHMIC_FROM = 20  # the ratio of the largest value to the smallest
MEAN = "mean, 95% interval"
LABELLED_ROWS = 12  # with more, the numbers no longer fit into the fields


@styled
def parameter_effect(runs: pd.DataFrame, algorithm: str, parameter: str) -> Figure:
    """Draw the gap at each value of a parameter: a grey line for each cell, and the mean with its interval.

    Each setting of the other parameters and the budget has a panel, and the first six are drawn.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.
    algorithm
        The algorithm's name in the grid.
    parameter
        The name of a parameter that has several values in these runs.

    Examples
    --------
    >>> runs = analysis.load("results/islands")
    >>> analysis.parameter_effect(runs, "island_hapso", "topology").savefig("parameter_effect.svg")
    """
    own, (values,) = sweep_of(runs, algorithm, [parameter])
    is_numeric = all(map(is_number, values))
    positions = np.array(values if is_numeric else range(len(values)), float)
    first = next(iter(looks(own).values()))
    mean = Look(first.color, "solid" if is_numeric else "none", first.marker)
    lines, legend = _cell_lines(list(own["cell"].unique()))
    legend = {MEAN: mean} | legend
    needed = ["cell", "variant", "spec", "failures", "others", "place_0", "excess"]  # a group is a copy
    groups = list(own.filter(needed).groupby("others", sort=False))[:LARGEST_PANELS]
    height = 1.2 if len(groups) > 1 else 2.0
    figure, grid = panels(len(groups), 1, height, 0.3 + legend_height(legend), sharex=True, sharey=True)
    for axes, (title, group) in zip(grid, groups, strict=True):
        for cell, one in group[group["cell"].isin(lines)].groupby("cell", sort=False):
            gaps = one.groupby("place_0")["excess"].mean()
            axes.plot(positions[gaps.index], gaps, linewidth=0.5, markersize=2, **lines[cell]._asdict())
        if len(fair := shared_cells(group)):  # means over different cells would not be comparable
            table = pd.DataFrame({place: _mean_and_margin(one) for place, one in fair.groupby("place_0")}).T
            line: dict[str, Any] = mean._asdict() | {"markersize": 1.3 * MARKER_SIZE, "elinewidth": 0.8}
            axes.errorbar(positions[table.index], table[0], table[1], capsize=2, zorder=3, **line)
        axes.set_title(label(title, 52), loc="left")
        axes.grid(axis="y")
    if is_numeric:
        _number_ticks(grid[-1], values)
    else:
        _text_ticks(grid[-1], values)
    title_axes(figure, parameter, GAP)
    add_legend(figure, legend)
    return figure


def _text_ticks(axes: Axes, values: list[Any]) -> None:
    """One for each value, slanted if they would not fit side by side. No value is broken across lines."""
    texts = [label(value_text(value), 40) for value in values]
    step = -(-len(texts) // (characters_across() // 3))
    is_crowded = (max(map(len, texts)) + 1) * len(texts[::step]) > characters_across()
    slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    axes.set_xticks(range(0, len(texts), step), texts[::step], **slant)
    axes.set_xlim(-0.5, len(texts) - 0.5)


def _number_ticks(axes: Axes, values: list[float]) -> None:
    """At the values themselves, but for those whose labels would touch the one before."""
    is_logarithmic = values[0] > 0 and values[-1] >= LOGARITHMIC_FROM * values[0]
    if is_logarithmic:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    scaled = np.log(values) if is_logarithmic else np.array(values)
    places = characters_across() * (scaled - scaled[0]) / (np.ptp(scaled) or 1)
    ticks = {}
    free_from = -np.inf
    for value, place in zip(values, places, strict=True):
        text = value_text(value) if len(value_text(value)) <= 6 else f"{value:.6g}"
        if place - len(text) / 2 >= free_from:
            ticks[value] = text
            free_from = place + len(text) / 2 + 1
    axes.set_xticks(list(ticks), list(ticks.values()))


def _cell_lines(cells: list[str]) -> tuple[dict[str, Look], dict[str, Look]]:
    """The look of each cell's line, and their entries in the legend. A single cell is the mean itself."""
    if len(cells) > NAMED_CELLS:
        return dict.fromkeys(cells, Look("#cccccc", "solid")), {"each cell": Look("#cccccc", "solid")}
    lines = {cell: Look(GREY, DASHES[k], MARKERS[k]) for k, cell in enumerate(cells) if len(cells) > 1}
    return lines, lines


def _mean_and_margin(runs: pd.DataFrame) -> tuple[float, float]:
    """The mean of the cells' means, and half of its 95% interval by Welch and Satterthwaite's t."""
    cells = runs.groupby("cell")["excess"].agg(["mean", "var", "size"])
    shares = (cells["var"] / cells["size"]).to_numpy() / len(cells) ** 2
    if not shares.sum() > 0:  # some cell has one run, or all runs are alike
        return cells["mean"].mean(), np.nan
    freedom = shares.sum() ** 2 / (shares**2 / (cells["size"] - 1)).sum()
    return cells["mean"].mean(), stats.t.ppf(0.975, freedom) * np.sqrt(shares.sum())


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
    gaps = shared_cells(own).groupby(["variant", "cell"])["excess"].mean().groupby("variant").mean()
    fields = own.drop_duplicates("variant").set_index("variant").loc[gaps.index]
    fields = fields.assign(
        gap=gaps, is_best=fairness.best_overall(gaps), has_failed=gaps.index.isin(fairness.failing)
    )
    titles = own["others"].unique()[:LARGEST_PANELS]
    height = 0.5 + 0.22 * min(len(down), LABELLED_ROWS)
    figure, grid = panels(len(titles), 1, height, 0.4, sharex=True)
    scale = Normalize(*gaps.agg(["min", "max"])) if len(gaps) else Normalize(0, 1)
    for axes, title in zip(grid, titles, strict=True):
        panel = fields[fields["others"] == title]
        values = np.full((len(down), len(across)), np.nan)
        values[panel["place_1"], panel["place_0"]] = panel["gap"]
        edges = (np.arange(len(axis) + 1) - 0.5 for axis in (across, down))
        mesh = axes.pcolormesh(*edges, values, norm=scale, cmap="viridis_r")
        if len(down) <= LABELLED_ROWS and 6 * len(across) <= characters_across():
            _write_numbers(axes, panel, scale)
        step = -(-len(down) // LABELLED_ROWS)
        axes.set_yticks(range(0, len(down), step), [label(value_text(value), 24) for value in down[::step]])
        axes.set_title(label(title, 52), loc="left")
        axes.spines[:].set_visible(False)
    _text_ticks(grid[-1], across)
    grid[-1].set_xlabel(label(first, 52))
    figure.supylabel(label(second, 24), fontsize="medium")
    figure.colorbar(mesh, ax=grid, aspect=15 * len(grid), label="Mean gap, %")
    return figure


def _write_numbers(axes: Axes, fields: pd.DataFrame, scale: Normalize) -> None:
    """A mean over the survivors of failed runs stands in brackets."""
    for field in fields.itertuples():
        text = f"{field.gap:.{2 if field.gap < 10 else 1 if field.gap < 100 else 0}f}"
        shown = axes.text(field.place_0, field.place_1, f"({text})" if field.has_failed else text)
        shown.set(
            ha="center", va="center", fontsize=small_font(), fontweight="bold" if field.is_best else "normal"
        )
        shown.set_color("white" if scale(field.gap) > 0.45 else "black")
