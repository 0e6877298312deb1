"""Fronts: the solutions that no other beats in both the total length and the longest route."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mtsp.model.tolerances import SAME

FRONT_SIZE = 200  # the most points that a built-in algorithm keeps, by default


class FrontPoint(NamedTuple):
    """One solution of a front.

    Parameters
    ----------
    total
        The total length, with `salesman_cost` for each salesman who goes.
    longest
        The length of the longest route.
    routes
        One list of cities for each salesman, as positions from 0, without the depots.

    Examples
    --------
    >>> square = mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)])
    >>> problem = mtsp.Problem(square, 2, objective="pareto", min_cities=0)
    >>> [(point.total, point.longest) for point in mtsp.solve(problem, iterations=2000).front]
    [(14.0, 14.0), (18.0, 12.0)]
    """

    total: float
    longest: float
    routes: Any


def nondominated(points: Iterable[FrontPoint]) -> list[FrontPoint]:
    """By rising total. Of points with the same two values, the first stays."""
    front: list[FrontPoint] = []
    for point in sorted(points, key=lambda point: point[:2]):
        if not front or point.longest < front[-1].longest * (1 - SAME):
            while front and front[-1].total >= point.total * (1 - SAME):
                front.pop()
            front.append(point)
    return front


def thinned(front: Sequence[FrontPoint], size: int) -> list[FrontPoint]:
    """Drop the inner point that adds least to the hypervolume, until `size` are left."""
    kept = list(front)
    while len(kept) > size:
        totals, longests = np.array([point[:2] for point in kept]).T
        del kept[1 + int(np.argmin(np.diff(totals)[1:] * -np.diff(longests)[:-1]))]
    return kept


def front_cost(totals: ArrayLike, longests: ArrayLike, m: int) -> float:
    """One number for a front by rising total, of which lower is better. It is infinite for an empty front.

    This is the R2 indicator, integrated exactly (Schäpermeier & Kerschke 2024), with the origin as its ideal
    point: the mean, over all weights w from 1 to m, of the least max(total, w × longest) on the front. Every
    solution's total is from 1 to m times its longest route, so every point of a front lowers the value.
    """
    totals = np.asarray(totals, float)
    longests = np.asarray(longests, float)
    if not len(totals):
        return np.inf
    changes = np.clip(totals[1:] / longests[:-1], 1, m)  # the weights at which the next point is better
    shares = _mean_of_max(totals, longests, np.append(1, changes), np.append(changes, m), m)
    return float(totals[0] if m == 1 else shares.sum())


def single_costs(totals: ArrayLike, longests: ArrayLike, m: int) -> np.ndarray:
    """`front_cost` for each solution as a front of its own."""
    totals = np.asarray(totals, float)
    return totals if m == 1 else _mean_of_max(totals, np.asarray(longests, float), 1, m, m)


def cost_of(front: Sequence[FrontPoint], m: int) -> float:
    return front_cost([point.total for point in front], [point.longest for point in front], m)


def compromise(front: Sequence[FrontPoint], m: int) -> int:
    """The index of the point whose cost is lowest as a front of its own."""
    return int(single_costs([point.total for point in front], [point.longest for point in front], m).argmin())


def _mean_of_max(totals: np.ndarray, longests: np.ndarray, low: Any, high: Any, m: int) -> np.ndarray:
    """The integral of max(total, w × longest) over w from `low` to `high`, divided by m - 1."""
    with np.errstate(invalid="ignore", divide="ignore"):
        bend = np.clip(np.nan_to_num(totals / longests, nan=m), low, high)
        return np.asarray(totals * (bend - low) + longests * (high**2 - bend**2) / 2) / max(1, m - 1)
