"""What each rank did."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.figures.appearance import styled
from analysis.figures.looks import looks
from analysis.figures.style import add_legend, legend_height, panels

SHOWN_LAUNCHES = 4
HATCHED_RUNS = 300  # with more, a bar is too narrow to show a hatch, and each takes milliseconds


@styled
def timeline(runs: pd.DataFrame) -> Figure:
    """Draw each run as a bar on the rank that did it, for the four launches with the most runs.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.

    Examples
    --------
    >>> runs = analysis.load("results/small")
    >>> analysis.timeline(runs).savefig("timeline.svg")
    """
    runs = runs[runs["launch"].isin(runs["launch"].value_counts().index[:SHOWN_LAUNCHES])]
    ranks = [
        np.unique(own["island_rank"]) if "island_rank" in own else rank
        for rank, own in zip(runs["rank"], runs["details"], strict=True)
    ]
    bars = runs[["id", "variant", "launch", "started", "seconds"]]
    bars = bars.assign(rank=ranks).explode("rank").astype({"rank": int})
    variants = looks(runs)
    launches = bars.sort_values("started").groupby("launch", sort=False)
    height = 0.55 + 0.13 * min(16, max(3, bars["rank"].nunique()))
    figure, grid = panels(len(launches), 1, height, 0.2 + legend_height(variants))
    for axes, (launch, group) in zip(grid, launches, strict=True):
        origin = group["started"].min()
        rows = group["rank"].max() + 1
        for variant, own in group.groupby("variant"):
            x = (own["started"].to_numpy() - origin)[:, None] + own["seconds"].to_numpy()[:, None] * [
                0,
                0,
                1,
                1,
            ]
            y = own["rank"].to_numpy()[:, None] + [-0.4, 0.4, 0.4, -0.4]
            edges: Any = {"edgecolors": "white", "linewidths": 0.3 if len(group) < 40 * rows else 0}
            shapes = PolyCollection(
                np.dstack([x, y]),  # type: ignore[arg-type]
                facecolors=variants[variant].color,
                antialiased=False,
                **edges,
            )
            shapes.set_hatch(variants[variant].hatch if len(group) <= HATCHED_RUNS else "")
            shapes.set_rasterized(len(group) > 5000)
            axes.add_collection(shapes)
        axes.set(
            xlim=(0, (group["started"] + group["seconds"]).max() - origin + 1e-6), ylim=(rows - 0.5, -0.5)
        )
        axes.yaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
        axes.set_title(f"Launch {launch}: {group['id'].nunique():,} runs", loc="left")
    figure.supxlabel("Seconds since the launch's first run")
    figure.supylabel("Rank or worker")
    add_legend(figure, variants, areas=True)
    return figure
