"""All cells in one figure: ranks, performance profiles, and the growth with size."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from analysis.fairness import with_failures
from analysis.figures.appearance import MARKER_SIZE, looks, marked, styled
from analysis.figures.layout import add_legend, label, legend_height, panels, short_number
from analysis.frame import percent_above, reference_cost, shared_cells
from analysis.statistics import ALPHA
from analysis.statistics.ranking import rank_algorithms
from mtsp.errors import InputError

LOGARITHMIC_FROM = 10  # the ratio of the largest value to the smallest
LISTED = 4  # values in the title of an axis


@styled
def critical_difference(runs: pd.DataFrame) -> Figure:
    """Draw the configurations' mean ranks.

    A bar joins those that Nemenyi's test cannot tell apart, and all of them if Friedman's test finds no
    difference.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.

    Examples
    --------
    >>> runs = analysis.load("results/islands")
    >>> analysis.critical_difference(runs).savefig("critical_difference.svg")
    """
    ranking = rank_algorithms(runs)
    variants = looks(runs)
    if ranking.critical_difference is None:
        raise InputError(
            f"a critical-difference diagram needs three algorithms on two cells. {ranking.statement}"
        )
    ranks = ranking.mean_ranks.to_numpy()
    difference = ranking.critical_difference
    cliques = _cliques(ranks, difference if (ranking.p or 0) < ALPHA else np.inf)
    names = [f"{label(name)} ({rank:.2f})" for name, rank in ranking.mean_ranks.items()]
    row = 0.1 + 0.1 * max(1 + name.count("\n") for name in names)
    figure, (axes,) = panels(1, 1, row * (len(ranks) + 0.5 * len(cliques)), 0.75)
    top = -0.7 - 0.5 * len(cliques)
    for position, (variant, rank) in enumerate(ranking.mean_ranks.items()):
        axes.plot([0.8, rank, rank], [position, position, top], color=variants[variant].color, linewidth=0.8)
    for number, (first, last) in enumerate(cliques):
        height = top + 0.5 * (number + 1)
        axes.plot(
            ranks[[first, last]], [height, height], color="#444444", linewidth=2.5, solid_capstyle="round"
        )
    axes.set(xlim=(0.8, len(ranks) + 0.2), ylim=(len(ranks) - 0.5, top))
    axes.set_yticks(range(len(ranks)), names)
    axes.set_xticks(
        [tick for tick in MaxNLocator(8, integer=True).tick_values(1, len(ranks)) if 1 <= tick <= len(ranks)]
    )
    axes.tick_params(top=True, labeltop=True, bottom=False, labelbottom=False, left=False)
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
    figure.suptitle(
        f"Mean rank over {ranking.cells} cells (critical difference {difference:.2f})", fontsize="medium"
    )
    return figure


def _cliques(ranks: np.ndarray, difference: float) -> list[tuple[int, int]]:
    """The longest stretches of sorted ranks that span no more than the critical difference."""
    ends = np.searchsorted(ranks, ranks + difference, "right") - 1
    return [
        (first, int(last))
        for first, last in enumerate(ends)
        if last > first and (first == 0 or last > ends[first - 1])
    ]


@styled
def performance_profile(runs: pd.DataFrame) -> Figure:
    """Draw the share of cells on which each configuration's mean cost is within a factor of the lowest.

    Only cells that every configuration has run count. One with a failed run is within no factor.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.

    Examples
    --------
    >>> analysis.performance_profile(analysis.load("results/small")).savefig("profile.pdf")
    """
    costs = with_failures(shared_cells(runs)).groupby(["cell", "variant"], sort=False)["cost"]
    means = costs.mean().where(costs.count() == costs.size()).unstack(sort=False)
    variants = looks(runs)
    figure, (axes,) = panels(min(1, len(means)), 1, 2.0, 0.3 + legend_height(variants))
    ratios = means.div(means.min(axis=1), axis=0).mask(means == 0, 1).fillna(np.inf)
    last = 1 + 1.05 * max(1e-3, ratios[ratios < np.inf].max(axis=None) - 1)
    for number, (variant, look) in enumerate(variants.items()):
        own = np.sort(ratios[variant])
        factors = np.unique([1, *own[own < np.inf], last])
        shares = 100 * np.searchsorted(own, factors * (1 + 1e-12), "right") / len(own)
        axes.plot(factors, shares, drawstyle="steps-post", **marked(look, number))
    axes.set(xlabel="Mean cost, as a multiple of the lowest", ylabel="% of cells", ylim=(-4, 104))
    axes.grid()
    add_legend(figure, variants)
    return figure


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
