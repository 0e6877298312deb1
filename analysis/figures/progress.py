"""How runs progress: their best cost, their islands and the series that they have recorded."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from analysis.anytime_measures import costs_at, times_to, with_traces
from analysis.figures.appearance import DASHES, MARKER_SIZE, Look, looks, marked, styled
from analysis.figures.layout import (
    GAP,
    add_legend,
    cell_panels,
    cover_x,
    label,
    legend_height,
    log_x,
    panels,
    short_number,
    small_font,
    title_axes,
)
from analysis.frame import percent_above, reference_cost, series, shared_cells
from mtsp.errors import InputError, require_choice

AXIS_TITLES = {"iteration": "Iteration", "evaluations": "Evaluations", "seconds": "Seconds"}
POINTS = 80


@styled
def convergence(runs: pd.DataFrame, by: str = "iteration") -> Figure:
    """Draw how the best cost falls: each configuration's median and quartiles, with a panel for each cell.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.
    by
        The horizontal axis: "iteration", "evaluations" or "seconds".

    Examples
    --------
    >>> runs = analysis.load("results/small")
    >>> analysis.convergence(runs, by="seconds").savefig("convergence.svg")
    """
    require_choice("axis", by, AXIS_TITLES)
    if by == "evaluations" and (unknown := sorted(set(runs.loc[runs[by].isna(), "variant"]))):
        raise InputError(f"some runs of {', '.join(unknown)} did not count their evaluations.")
    variants = looks(runs)
    figure, cells = cell_panels(with_traces(runs), variants, (AXIS_TITLES[by], GAP), sharey=True)
    for axes, group in cells:
        for number, (variant, own) in enumerate(group.groupby("variant", sort=False)):
            if own["cost"].notna().any():
                _draw_band(axes, own, by, marked(variants[variant], number))
        log_x(axes)
        cover_x(axes)
    _gap_y(cells[0][0])
    return figure


def _gap_y(axes: Axes) -> None:
    """Linear up to 1%, logarithmic above, with a tick at or over the highest curve."""
    axes.set_yscale("symlog", linthresh=1, linscale=0.5)
    axes.yaxis.set_major_formatter(FuncFormatter(short_number))
    axes.yaxis.set_minor_locator(NullLocator())
    highest = max(1.0, *(other.dataLim.y1 for other in axes.figure.axes))
    decade = 10 ** int(np.log10(highest))
    top = next(step * decade for step in (1, 3, 10) if step * decade >= highest)
    axes.set_yticks(sorted({0, top, *(10**power for power in range(int(np.log10(top)) + 1))}))
    axes.set_ylim(-0.08, 1.05 * top)


def _draw_band(axes: Axes, runs: pd.DataFrame, by: str, line: dict[str, Any]) -> None:
    """It starts when every run that finds a solution has one. A run that has ended keeps its last cost.

    A failed run comes after all others, and a quartile that falls on one is not drawn.
    """
    solved = runs[runs["cost"].notna()]
    traces = solved[f"trace_{by}"]
    first, last = [max(1e-5 if by == "seconds" else 1, *(trace[end] for trace in traces)) for end in (0, -1)]
    grid = np.geomspace(first, last, POINTS)
    costs = costs_at(solved, by, grid * (1 + 1e-9))
    places = np.array([0.25, 0.5, 0.75]) * (len(runs) - 1)
    quartiles = np.quantile(costs, np.minimum(1, places / max(1, len(solved) - 1)), axis=0)
    quartiles[places > len(solved) - 1] = np.nan
    low, median, high = percent_above(quartiles, runs["reference"].iloc[0])
    axes.fill_between(grid, low, high, color=line["color"], alpha=0.2, linewidth=0)
    if np.isfinite(median).all():
        axes.plot(grid, median, **line)


@styled
def series_curves(runs: pd.DataFrame, name: str) -> Figure:
    """Draw a recorded series against the evaluations: each configuration's median and quartiles, by cell.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.
    name
        That of the series. The built-in populations record "diversity".

    Examples
    --------
    >>> analysis.series_curves(analysis.load("results/small"), "diversity").savefig("diversity.pdf")
    """
    points = series(runs, name)
    variants = looks(runs[runs["variant"].isin(points["variant"])])
    figure, cells = cell_panels(points, variants, ("Evaluations", name[:1].upper() + name[1:]), sharey=True)
    for axes, group in cells:
        for number, (variant, own) in enumerate(group.groupby("variant", sort=False)):
            steps = np.geomspace(max(1, own["evaluations"].min()), max(1, own["evaluations"].max()), POINTS)
            firsts = np.flatnonzero(~own["id"].duplicated())[1:]
            each_run = np.split(own[["evaluations", "value"]].to_numpy(float), firsts)
            curves = [np.interp(steps, *run.T) for run in each_run]
            low, middle, high = np.percentile(curves, [25, 50, 75], axis=0)
            (line,) = axes.plot(steps, middle, **marked(variants[variant], number))
            axes.fill_between(steps, low, high, color=line.get_color(), alpha=0.15, linewidth=0)
        log_x(axes)
    return figure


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
    title_axes(figure, AXIS_TITLES["iteration"], GAP)
    return figure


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
    needed = ["variant", "trace_seconds", "trace_cost", "reference", "weight"]  # a group is a copy
    last = 1.2 * runs["seconds"].max()
    for axes, target in zip(grid, targets, strict=True):
        for number, (variant, group) in enumerate(runs[needed].groupby("variant", sort=False)):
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
    title_axes(figure, "Seconds", "% of runs")
    add_legend(figure, variants)
    return figure
