"""What more cores give, and what each rank did."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator, NullLocator

from analysis.fairness import rows_where
from analysis.figures.appearance import MARKER_SIZE, Look, looks, styled
from analysis.figures.layout import add_legend, cell_panels, legend_height, panels, title_axes
from analysis.speedup_measures import SAME_TIME, speedup
from mtsp.errors import InputError

IDEAL = Look("#888888", (0, (2, 2)))
LINEAR_CORES = 8  # with more, the axes are logarithmic, so that the small teams stay apart
SHOWN_LAUNCHES = 4
FINEST_BARS = 1000  # across a panel, which is a pixel each
HATCHED_RUNS = 300  # with more, a bar is too narrow to show a hatch, and each takes milliseconds


@styled
def speedup_curves(runs: pd.DataFrame) -> Figure:
    """Draw the speed-up and its interval against the cores, with a panel for each cell and the ideal line.

    If every run has a budget in time, the mean gap is drawn in place of the speed-up.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.

    Examples
    --------
    >>> runs = analysis.load("results/speedup")
    >>> analysis.speedup_curves(runs).savefig("speedup.svg")
    """
    table = speedup(runs)
    table = table[table.groupby(["cell", "configuration"])["cores"].transform("size") > 1]
    if table.empty:
        raise InputError("no configuration has run on two numbers of cores. Launch with cores=[1,2].")
    is_quality = bool((table["kind"] == SAME_TIME).all())
    table = table if is_quality else table[table["kind"] != SAME_TIME]
    lines = looks(runs[runs["configuration"].isin(table["configuration"])], by="configuration")
    legend = lines if is_quality else lines | {"ideal": IDEAL}
    titles = "Cores", "Mean gap, %" if is_quality else "Speed-up"
    figure, cells = cell_panels(table, legend, titles, 1.4, sharey=not is_quality)
    for axes, group in cells:
        for name, own in group.groupby("configuration", sort=False):
            line: dict[str, Any] = lines[name]._asdict() | {"markersize": MARKER_SIZE}
            axes.plot(own["cores"], own["gap" if is_quality else "speedup"], **line)
            axes.vlines(
                own["cores"], own["low"], own["high"].replace(np.inf, np.nan), line["color"], linewidth=0.7
            )
        if not is_quality:
            _draw_ideal(axes, group)
        _scale(axes, sorted(set(table["cores"])), is_quality)
    return figure


def _draw_ideal(axes: Axes, table: pd.DataFrame) -> None:
    for fewest, most in table.groupby("baseline")["cores"].max().items():
        axes.plot([fewest, most], [1, most / fewest], linewidth=0.7, zorder=1, **IDEAL._asdict())


def _scale(axes: Axes, cores: list[int], is_quality: bool) -> None:
    if cores[-1] > LINEAR_CORES:
        axes.set_xscale("log", base=2)
        axes.xaxis.set_minor_locator(NullLocator())
        if not is_quality:
            axes.set_yscale("log", base=2)
            axes.yaxis.set_major_formatter("{x:g}")
    shown = cores[:: -(-len(cores) // 7)]
    axes.set_xticks(shown, list(map(str, shown)))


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
    runs = rows_where(runs, runs["launch"].isin(runs["launch"].value_counts().index[:SHOWN_LAUNCHES]))
    bars = runs[["variant", "launch", "started", "rank"]].assign(ended=runs["started"] + runs["seconds"])
    teams = runs["details"].map(lambda own: np.unique(own["island_rank"]) if "island_rank" in own else None)
    bars = bars.assign(rank=teams.fillna(bars["rank"])).explode("rank").astype({"rank": int})
    variants = looks(runs)
    launches = bars.sort_values("started").groupby("launch", sort=False)
    height = 0.55 + 0.13 * min(16, max(3, bars["rank"].nunique()))
    figure, grid = panels(len(launches), 1, height, 0.2 + legend_height(variants))
    for axes, (launch, group) in zip(grid, launches, strict=True):
        origin = group["started"].min()
        rows = group["rank"].max() + 1
        span = group["ended"].max() - origin + 1e-6
        for variant, own in _joined(group, span / FINEST_BARS).groupby("variant"):
            x = own[["started", "started", "ended", "ended"]].to_numpy() - origin
            corners = np.dstack([x, own[["rank"]].to_numpy() + np.array([-0.4, 0.4, 0.4, -0.4])])
            shapes = PathPatch(
                Path.make_compound_path_from_polys(corners), edgecolor="white", antialiased=False
            )
            shapes.set(facecolor=variants[variant].color, linewidth=0.3 if len(group) < 40 * rows else 0)
            shapes.set(
                hatch=variants[variant].hatch if len(group) <= HATCHED_RUNS else "",
                rasterized=len(own) > 5000,
            )
            axes.add_artist(shapes)
        axes.set(xlim=(0, span), ylim=(rows - 0.5, -0.5))
        axes.yaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
        axes.set_title(f"Launch {launch}: {(runs['launch'] == launch).sum():,} runs", loc="left")
    title_axes(figure, "Seconds since the launch's first run", "Rank or worker")
    add_legend(figure, variants, areas=True)
    return figure


def _joined(bars: pd.DataFrame, pixel: float) -> pd.DataFrame:
    """The runs of one configuration and rank that start within one pixel make one bar."""
    groups = bars.groupby(["variant", "rank", bars["started"].to_numpy() // pixel])
    return groups.agg(started=("started", "min"), ended=("ended", "max")).reset_index(["variant", "rank"])
