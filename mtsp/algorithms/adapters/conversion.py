"""What the adapters of other people's solvers share."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from mtsp.errors import InputError
from mtsp.model.instance import MAX_MATRIX_CITIES, service_of, windows_of
from mtsp.model.problem import Problem

JUMP = 10  # distances past a gap of this factor, which no city depends on, stand for "no road"


class WholeDistances(NamedTuple):
    matrix: np.ndarray  # the depots and ends come first
    scale: float
    longest: int  # of the ordinary distances


def require_matrix(problem: Problem, peer: str) -> None:
    if len(problem.instance) > MAX_MATRIX_CITIES:
        raise InputError(f"{peer} is given a full matrix, so it takes at most {MAX_MATRIX_CITIES:,} cities.")


def whole_distances(problem: Problem, largest: int, ceiling: int, *, up: bool = False) -> WholeDistances:
    """The distances as whole numbers: the ordinary ones up to `largest`, and the others up to `ceiling`.

    The peer then optimises a slightly rounded problem; its routes are still scored on the true one. Rounding
    `up` keeps a route that the peer finds within a limit truly within it.
    """
    order = [*problem.terminals, *problem.cities]
    matrix = problem.matrix[np.ix_(order, order)] if order != sorted(order) else problem.matrix
    longest = matrix.max() if problem.instance.matrix is None else _longest_ordinary(matrix)
    ordinary = matrix <= longest
    if not ordinary.all():
        largest = min(largest, ceiling // 50)  # room for "no road" to outweigh any detour
    times = [
        array[np.isfinite(array)]
        for array in (problem.instance.windows, problem.instance.service)
        if array is not None
    ]
    all_whole = all(
        np.array_equal(array, np.rint(array)) for array in [*times, np.array(problem.salesman_cost)]
    )
    all_whole &= "speeds" not in problem.features
    exact = longest <= largest and all_whole and bool(np.all(matrix == np.rint(matrix), where=ordinary))
    scale = 1.0 if exact else largest / float(longest or 1)
    dearest_solution = (len(matrix) + problem.m) * ((longest + problem.salesman_cost) * scale + 1)
    never = min(ceiling, 4 * dearest_solution)
    whole = (np.ceil if up else np.rint)(np.minimum(matrix * scale, never)).astype(np.int64)
    return WholeDistances(whole, scale, round(longest * scale))


def whole_times(
    problem: Problem, scale: float, ceiling: int, speed: float = 1.0
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Travel times, windows and service times, rounded so that what is on time here is truly on time."""
    order = [*problem.terminals, *problem.cities]
    instance = problem.instance
    n = len(order)
    if not problem.is_timed:
        return np.zeros((n, n), np.int64), np.zeros((n, 2), np.int64), np.zeros(n, np.int64)
    given = windows_of(instance)
    earliest, latest = scale * (given[order] - given[:, 0].min()).T
    windows = np.column_stack([np.ceil(earliest), np.maximum(np.floor(latest), np.ceil(earliest))])
    service = service_of(instance)[order] * (np.arange(n) >= len(problem.terminals))
    arrays = np.ceil(scale * problem.matrix[np.ix_(order, order)] / speed), windows, np.ceil(scale * service)
    return tuple(np.minimum(array, ceiling).astype(np.int64) for array in arrays)


def time_scale(problem: Problem, scale: float) -> float:
    """The peer's units in one unit of time, from those in one of distance. The fastest travel keeps its
    digits."""
    return scale * max(problem.speeds)


def order_by_salesman(
    kinds: Sequence[Hashable], routes: Sequence[tuple[Hashable, list[int]]]
) -> list[list[int]]:
    """From routes with the kinds of their salesmen, such as their depots. Salesmen who are left over stay
    idle."""
    waiting = {kind: [route for own, route in routes if own == kind] for kind in set(kinds)}
    return [waiting[kind].pop(0) if waiting[kind] else [] for kind in kinds]


def _longest_ordinary(matrix: np.ndarray) -> float:
    values = np.unique(matrix[np.isfinite(matrix)])
    gaps = values[:-1][(values[1:] > JUMP * values[:-1]) & (values[:-1] > 0)]
    gaps = gaps[gaps >= _bottleneck(matrix)] if gaps.size else gaps
    return float(gaps[0] if gaps.size else values[-1])


def _bottleneck(matrix: np.ndarray) -> float:
    """An edge at least this long is in every solution: each city must be reached, and left for the depot."""
    longest = 0.0
    for edges in (matrix, matrix.T):
        nearest = edges[0].copy()
        reached = np.arange(len(matrix)) == 0
        for _ in range(len(matrix) - 1):
            city = np.where(reached, np.inf, nearest).argmin()
            longest = max(longest, nearest[city])
            reached[city] = True
            np.minimum(nearest, edges[city], out=nearest)
    return longest
