"""Time to target."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis.anytime_measures import times_to, with_traces
from analysis.figures.appearance import styled
from analysis.figures.looks import MARKER_SIZE, looks
from analysis.figures.style import add_legend, legend_height, log_x, panels
from analysis.frame import shared_cells


@styled
def time_to_target(runs: pd.DataFrame, targets: Sequence[float] = (1, 5, 20)) -> Figure:
    """Draw the share of runs that have reached each target, over time.

    Only cells that every configuration has run count, each with the same weight. A failed run reaches none.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.
    targets
        Gaps in percent above the best known value, or above the best found where none is known.

    Examples
    --------
    >>> runs = analysis.load("results/small")
    >>> analysis.time_to_target(runs, targets=[5, 20]).savefig("time_to_target.svg")
    """
    runs = shared_cells(with_traces(runs))
    sizes = runs.groupby(["cell", "variant"])["cost"].transform("size")
    runs = runs.assign(weight=100 / sizes / runs["cell"].nunique())
    variants = looks(runs)
    figure, grid = panels(
        len(targets) if len(runs) else 0, 1, 1.1, 0.35 + legend_height(variants), sharex=True
    )
    first = max(1e-5, min(trace.min(initial=np.inf) for trace in runs["trace_seconds"]) / 2)
    last = 1.2 * runs["seconds"].max()
    for axes, target in zip(grid, targets, strict=True):
        for number, (variant, group) in enumerate(runs.groupby("variant", sort=False)):
            times = times_to(group, "seconds", group["reference"] * (1 + target / 100))
            order = np.argsort(times)[: np.isfinite(times).sum()]
            shares = np.cumsum([0, *group["weight"].to_numpy()[order]])
            look = variants[variant]
            steps = [first, *times[order], last]
            axes.step(steps, [*shares, shares[-1]], where="post", color=look.color, linestyle=look.linestyle)
            marks = np.geomspace(first, last, 5 * len(variants) + 2)[1 + number : -1 : len(variants)]
            heights = shares[np.searchsorted(times[order], marks, "right")]
            axes.plot(marks, heights, look.marker, color=look.color, markersize=MARKER_SIZE)
        log_x(axes)
        axes.set(ylim=(-4, 104), yticks=[0, 50, 100])
        axes.set_title(f"Within {target:g}% of the best known or found", loc="left")
        axes.grid()
    figure.supxlabel("Seconds")
    figure.supylabel("% of runs")
    add_legend(figure, variants)
    return figure
