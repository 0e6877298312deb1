"""Dolan and Moré's (2002) performance profile."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis.fairness import with_failures
from analysis.figures.appearance import styled
from analysis.figures.looks import looks, marked
from analysis.figures.style import add_legend, legend_height, panels
from analysis.frame import shared_cells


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
