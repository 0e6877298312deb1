"""Drawing routes, schedules and fronts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mtsp.io.units import SECONDS_IN, clock_text
from mtsp.model.check import stops_of, timetable
from mtsp.model.definition import Routes
from mtsp.model.front import FrontPoint
from mtsp.model.instance import Instance
from mtsp.model.metrics import SPHERICAL
from mtsp.model.problem import Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe & Ito's colour-blind-safe colours without their yellow, then four of Paul Tol's.
PALETTE = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"),
    *("#882255", "#999933", "#332288", "#888888"),
)
MARKERS = "os^Dv"  # so that neighbouring routes also differ in grey
# The dashes and the width of each kind of stretch in a schedule.
_STRETCHES: dict[str, Any] = {"travel": ("-", 0.8), "waiting": (":", 1.4), "service": ("-", 4.0)}


def draw_solution(axes: Axes, problem: Problem, routes: Routes, *, labels: bool = False) -> None:
    """One colour a salesman, and a star on each depot. A square marks an end that is no depot."""
    paths = [stops_of(problem, r, own) if len(own) else [problem.depots[r]] for r, own in enumerate(routes)]
    instance = problem.instance
    points = map_positions(instance)
    weight = 1.0 if len(instance) <= 300 else max(0.25, math.sqrt(300 / len(instance)))
    for number, path in enumerate(paths):
        x, y = points[path].T
        colour = PALETTE[number % len(PALETTE)]
        marker = MARKERS[number % len(MARKERS)] if len(instance) <= 1000 else ""
        width = axes.figure.get_figwidth() * axes.get_position().width  # type: ignore[union-attr]
        size = weight * min(1.3, 0.45 + width / 5)
        axes.plot(x, y, color=colour, linewidth=size, marker=marker, markersize=2.5 * size, markeredgewidth=0)
    axes.plot(
        *points[problem.homes].T,
        "*",
        color="black",
        markersize=9,
        markeredgecolor="white",
        markeredgewidth=0.5,
    )
    if ends := problem.terminals[len(problem.homes) :]:
        axes.plot(*points[list(ends)].T, "s", color="white", markersize=5.5, markeredgecolor="black")
    if labels:
        for label, point in zip(instance.labels, points, strict=True):
            axes.annotate(
                label, point, xytext=(3, 3), textcoords="offset points", fontsize=7, parse_math=False
            )
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()


def draw_schedule(axes: Axes, problem: Problem, routes: Routes) -> None:
    """A row a stop, in the order of the visits, with its travel, waiting and service. A pale bar is a
    window."""
    from matplotlib.lines import Line2D

    instance = problem.instance
    rows: list[int] = []
    plans = [(r, timetable(problem, r, list(route))) for r, route in enumerate(routes) if len(route)]
    first = min(visits[0].start for _, visits in plans)
    last = max(visits[-1].departure for _, visits in plans)
    margin = 0.03 * (last - first) or 1.0
    weight = 0.5 if sum(len(visits) for _, visits in plans) > 60 else 1.0
    for number, visits in plans:
        y = len(rows) + np.arange(len(visits))
        colour = PALETTE[number % len(PALETTE)]
        rows += [visit.position for visit in visits]
        if instance.windows is not None:
            earliest, latest = np.clip(
                instance.windows[rows[-len(visits) :]], first - margin, last + margin
            ).T
            axes.barh(y, latest - earliest, 0.75, earliest, color=colour, alpha=0.15, linewidth=0)
        _, arrivals, starts, departures = np.array(visits).T
        stretches = {
            "travel": ([departures[:-1], arrivals[1:]], [y[:-1], y[1:]]),
            "waiting": ([arrivals, starts], [y, y]),
            "service": ([starts, departures], [y, y]),
        }
        for kind, ends in stretches.items():
            style, width = _STRETCHES[kind]
            x_y = (np.column_stack([*pair, np.full(len(pair[0]), np.nan)]).ravel() for pair in ends)
            axes.plot(*x_y, color=colour, linestyle=style, linewidth=weight * width, solid_capstyle="butt")
        axes.plot(starts, y, ".", color=colour, markersize=3 * weight)
    handles = [
        Line2D([], [], color="#444444", linestyle=style, linewidth=width)
        for style, width in _STRETCHES.values()
    ]
    axes.legend(
        handles,
        _STRETCHES,
        loc="upper center",
        bbox_to_anchor=(0.5, 1),
        ncols=3,
        frameon=False,
        borderaxespad=0,
    )
    names = [instance.labels[position].replace("$", r"\$") for position in rows]
    legible = len(rows) <= 9 * axes.figure.get_figheight() * axes.get_position().height + 4  # type: ignore[union-attr]
    axes.set_yticks(range(len(rows)) if legible else [], names if legible else [], fontsize=6)
    top = -0.6 - 0.08 * len(rows)  # room for the legend
    axes.set(xlim=(first - margin, last + margin), ylim=(len(rows) - 0.4, top), xlabel="Time", ylabel="Stop")
    if instance.time_unit:
        _show_times_of_day(axes, instance.time_unit, last - first)


def draw_front(axes: Axes, front: Sequence[FrontPoint], chosen: int | None = None) -> None:
    """The points with the staircase that bounds what they dominate. A ring marks the point of this index."""
    totals, longests = np.array([point[:2] for point in front]).T
    axes.step(totals, longests, where="post", color=PALETTE[0], linewidth=0.8, marker="o", markersize=3)
    if chosen is not None:
        place = totals[chosen], longests[chosen]
        axes.plot(
            *place,
            "o",
            markersize=11,
            markerfacecolor="none",
            markeredgecolor=PALETTE[1],
            markeredgewidth=1.5,
        )
        axes.annotate(f"point {chosen + 1}", place, xytext=(9, 9), textcoords="offset points")
    axes.set(xlabel="Total length", ylabel="Longest route")
    axes.grid(color="#e4e4e4")


def _show_times_of_day(axes: Axes, unit: str, span: float) -> None:
    from matplotlib.ticker import MultipleLocator

    steps = 60 * np.array([1, 5, 15, 30, 60, 120, 240, 720]) / SECONDS_IN[unit]
    if len(fitting := steps[6 * steps >= span]):
        axes.xaxis.set_major_locator(MultipleLocator(fitting[0]))
    axes.xaxis.set_major_formatter(lambda time, _: clock_text(time, unit))


def map_positions(instance: Instance) -> np.ndarray:
    """Where to draw each city. A bare matrix is laid out by classical multidimensional scaling."""
    if instance.coordinates is None:
        return _scaled_layout(np.asarray(instance.matrix))
    if instance.metric in SPHERICAL:
        latitude, longitude = instance.coordinates.T
        if np.ptp(longitude % 360) < np.ptp(longitude) - 1:  # the cities straddle the date line
            longitude = longitude % 360
        return np.column_stack([longitude * math.cos(math.radians(latitude.mean())), latitude])
    return instance.coordinates[:, :2]


def _scaled_layout(matrix: np.ndarray) -> np.ndarray:
    from scipy.linalg import eigh
    from scipy.sparse.csgraph import shortest_path

    if np.isinf(matrix).any():
        roads = shortest_path(np.where(np.isinf(matrix), 0, matrix + 1e-12), directed=False)
        matrix = np.where(np.isinf(matrix), roads, matrix)
    squared = ((matrix + matrix.T) / 2) ** 2
    centred = squared.mean(axis=0) + squared.mean(axis=1)[:, None] - squared.mean() - squared
    values, vectors = eigh(centred / 2, subset_by_index=(len(matrix) - 2, len(matrix) - 1))
    return (vectors * np.sqrt(np.abs(values)))[:, ::-1]
