"""The critical-difference diagram."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.figures.appearance import styled
from analysis.figures.looks import looks
from analysis.figures.style import label, panels
from analysis.statistics import ALPHA
from analysis.statistics.ranking import rank_algorithms
from mtsp.errors import InputError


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
        axes.plot(
            [ranks[first], ranks[last]],
            [top + 0.5 * (number + 1)] * 2,
            color="#444444",
            linewidth=2.5,
            solid_capstyle="round",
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
