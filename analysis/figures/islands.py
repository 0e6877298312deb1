"""The islands of single runs."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis.figures.appearance import styled
from analysis.figures.convergence import AXIS_TITLES, title_gap
from analysis.figures.looks import DASHES, Look, looks
from analysis.figures.style import cover_x, label, log_x, panels, small_font
from analysis.frame import percent_above, reference_cost


def island_runs(runs: pd.DataFrame) -> pd.DataFrame:
    return runs[np.array(["island_cost" in details for details in runs["details"]], dtype=bool)]


@styled
def island_convergence(runs: pd.DataFrame) -> Figure:
    """Draw each island's best cost in the run of median cost, for each cell and island model.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.

    Examples
    --------
    >>> runs = analysis.load("results/islands")
    >>> analysis.island_convergence(runs).savefig("island_convergence.svg")
    """
    variants = looks(runs)
    groups = island_runs(runs.assign(reference=reference_cost(runs))).groupby(["cell", "variant"], sort=False)
    figure, grid = panels(len(groups), 2, 1.5 if len(groups) > 1 else 2.2, 0.2, sharey=True)
    for axes, ((cell, variant), group) in zip(grid, groups, strict=True):
        run = group.sort_values("cost", kind="stable").iloc[(len(group) - 1) // 2]
        details = run["details"]
        for number, island in enumerate(np.unique(details["island"])):
            own = details["island"] == island
            gaps = percent_above(details["island_cost"][own], run["reference"])
            look = Look(variants[variant].color, DASHES[number % len(DASHES)])._asdict()
            axes.step(
                np.maximum(details["island_iteration"][own], 1), gaps, where="post", linewidth=0.8, **look
            )
        log_x(axes)
        cover_x(axes)
        axes.set_title(f"{label(variant, 28)}\n{label(cell, 20)}, run {run['run']}", fontsize=small_font())
        axes.grid()
    grid[0].set_ylim(bottom=0)
    figure.supxlabel(AXIS_TITLES["iteration"])
    title_gap(figure)
    return figure
