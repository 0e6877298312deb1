"""Drawing routes and schedules."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from mtsp.model.check import schedule
from mtsp.model.definition import Routes
from mtsp.model.instance import Instance
from mtsp.model.metrics import SPHERICAL
from mtsp.model.problem import Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe & Ito's colour-blind-safe colours without their yellow, then four of Paul Tol's.
PALETTE = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#000000",
    "#882255",
    "#999933",
    "#332288",
    "#888888",
)
MARKERS = "os^Dv"  # so that neighbouring routes also differ in grey


def draw_routes(axes: Axes, instance: Instance, routes: Routes, depot: int, *, labels: bool = False) -> None:
    """One colour a salesman, and a star on the depot."""
    _draw(axes, instance, [[depot, *route, depot] for route in routes], [depot], labels)


def draw_solution(axes: Axes, problem: Problem, routes: Routes, *, labels: bool = False) -> None:
    """The same for any variant."""
    paths = [
        [depot, *route, *[depot] * (not problem.open)]
        for depot, route in zip(problem.depots, routes, strict=True)
    ]
    _draw(axes, problem.instance, paths, problem.homes, labels)


def draw_schedule(axes: Axes, problem: Problem, routes: Routes) -> None:
    """A row a stop, in the order of the visits. Its window is a pale bar, and the salesman's way a line."""
    windows = np.asarray(problem.instance.windows)
    rows: list[int] = []
    plans = [
        (r, schedule(problem, problem.depots[r], list(route))) for r, route in enumerate(routes) if len(route)
    ]
    first = min(v[0].start for _, v in plans)
    last = max(v[-1].departure for _, v in plans)
    margin = 0.03 * (last - first) or 1.0
    thin = sum(len(visits) for _, visits in plans) > 60
    for number, visits in plans:
        y = len(rows) + np.arange(len(visits))
        colour = PALETTE[number % len(PALETTE)]
        rows += [visit.position for visit in visits]
        earliest, latest = np.clip(windows[rows[-len(visits) :]], first - margin, last + margin).T
        axes.barh(y, latest - earliest, 0.75, earliest, color=colour, alpha=0.25, linewidth=0)
        times = [time for visit in visits for time in (visit.arrival, visit.departure)]
        axes.plot(times, np.repeat(y, 2), color=colour, linewidth=0.6 if thin else 1.0)
        axes.plot([visit.start for visit in visits], y, ".", color=colour, markersize=1.5 if thin else 3.5)
    names = [problem.instance.labels[position].replace("$", r"\$") for position in rows]
    legible = len(rows) <= 7 * axes.figure.get_figheight() * axes.get_position().height + 4  # type: ignore[union-attr]
    axes.set_yticks(range(len(rows)) if legible else [], names if legible else [], fontsize=6)
    axes.set(xlim=(first - margin, last + margin), ylim=(len(rows) - 0.4, -0.6), xlabel="Time", ylabel="Stop")


def _draw(axes: Axes, instance: Instance, paths: list[list[int]], depots: list[int], labels: bool) -> None:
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
        *points[depots].T, "*", color="black", markersize=9, markeredgecolor="white", markeredgewidth=0.5
    )
    if labels:
        for label, point in zip(instance.labels, points, strict=True):
            axes.annotate(
                label, point, xytext=(3, 3), textcoords="offset points", fontsize=7, parse_math=False
            )
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()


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
