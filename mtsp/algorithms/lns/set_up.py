"""What `lns` finds out about a problem before it searches, and the neighbour lists that follow from it."""

import threading
from typing import NamedTuple

import numpy as np

from mtsp.algorithms.eax.initial_tour import initial_tour
from mtsp.algorithms.lns.annealer import Annealer
from mtsp.algorithms.lns.parameters import LnsParameters, is_large
from mtsp.algorithms.lns.start import walk_from_tour
from mtsp.kernels.jit import alarm_is_set, entry, inlined
from mtsp.kernels.rules import rules_of
from mtsp.kernels.space import MATRIX, Space, distance
from mtsp.kernels.translate import (
    NEAREST,
    huge_length,
    space_of,
    typical_edge,
    typical_length,
    with_neighbours,
)
from mtsp.model.definition import cached_for_last_problem
from mtsp.model.problem import Problem

TIGHT_SHARE = 0.5  # the lateness and waiting of a tour that ignores the windows, over its travel and service
# A problem is non-metric if this share of the edges between a city's nearest neighbours is forbidden, or so
# many times as long as the way through that city. Streets with one-way rules stay far below.
NON_METRIC_SHARE = 0.25
NON_METRIC_FACTOR = 3
SAMPLE = 2000  # cities; enough for a standard deviation, and quick with many depots
WAITING_WEIGHT = 0.2  # this and the next as in Vidal et al. (2013)
LATENESS_WEIGHT = 1.0
TIMED_CITIES = 10_000  # past this, comparing all pairs takes too long
ASSIGNED_CITIES = 2000  # the same for the assignment problem
# The temperatures of the soft assignment, in mean distances. Each starts from the duals of the one before.
ASSIGNMENT_HEATS = 0.1, 0.03, 0.01, 0.003, 0.001
SCALINGS = 20  # of the rows and columns at each temperature
TIE_NOISE = 3  # times the last temperature; without it, cities with equal rows would get equal lists


class Traits(NamedTuple):
    tight: bool  # the windows, more than the places, decide the order of the cities
    non_metric: bool  # taking a city out of a route would often lengthen it much
    trip_spread: float  # the standard deviation of the round trip from a depot to a city, in typical edges


_lock = threading.Lock()


def space_and_traits(problem: Problem, alarm: np.ndarray) -> tuple[Space, Traits]:
    """The threads of a team work them out once. What the alarm may have cut short is not kept."""
    with _lock:
        if kept := _kept(problem):
            return kept[0]
        space = search_space(problem)
        traits = traits_of(problem, space, alarm)
        if traits.tight:
            space = with_timely_neighbours(problem, space, alarm) if is_large(problem) else space
        elif traits.non_metric:
            space = with_assigned_neighbours(problem, space, alarm)
        if not alarm[0]:
            kept.append((space, traits))
        return space, traits


@cached_for_last_problem
def _kept(_problem: Problem) -> list[tuple[Space, Traits]]:
    return []


def traits_of(problem: Problem, space: Space, alarm: np.ndarray) -> Traits:
    tight = _is_tight(problem, space, alarm)
    return Traits(tight, _is_non_metric(space), _trip_spread(problem, space))


def _is_tight(problem: Problem, space: Space, alarm: np.ndarray) -> bool:
    if problem.instance.windows is None:
        return False
    rng = np.random.default_rng(0)
    walk = walk_from_tour(problem, space, *initial_tour(space, rng, alarm), rng)
    annealer = Annealer(problem, space, LnsParameters(), walk, np.zeros(1, np.uint64), alarm)
    return annealer.delay_share() > TIGHT_SHARE


def _is_non_metric(space: Space) -> bool:
    if space.kind != MATRIX:
        return False
    direct = space.matrix[space.near[:, :1], space.near[:, 1:NEAREST]]
    through = space.near_distance[:, :1] + space.near_distance[:, 1:NEAREST]
    return bool(
        (direct > NON_METRIC_FACTOR * through + space.tolerance).sum() > NON_METRIC_SHARE * direct.size
    )


def _trip_spread(problem: Problem, space: Space) -> float:
    cities = np.array(problem.cities[:: 1 + problem.city_count // SAMPLE])
    trips = np.full(len(cities), np.inf)
    for depot in set(problem.depots):
        trips = np.minimum(trips, problem.distances(depot, cities) + problem.distances(cities, depot))
    usable = trips[trips < huge_length(problem, space)]
    return float(np.std(usable / typical_edge(problem, space))) if len(usable) else 0.0


@cached_for_last_problem
def search_space(problem: Problem) -> Space:
    space = space_of(problem)
    if problem.by_duration:
        space = space._replace(tolerance=space.tolerance / max(1.0, *problem.speeds))
    is_closed = not problem.features & {"open", "ends", "windows"}
    return _levelled(problem, space) if is_closed and not space.symmetric else space


def _levelled(problem: Problem, space: Space) -> Space:
    """Take out of asymmetric distances the part that is a difference of heights, h(i) - h(j).

    No closed route's length changes. But with that part in, near cities uphill look far, and far ones
    downhill look near. The heights are those of least squares.
    """
    matrix = space.matrix
    skew = matrix - matrix.T
    skew[np.abs(skew) >= huge_length(problem, space)] = 0.0
    heights = skew.mean(axis=1) / 2
    levelled = np.subtract(matrix, heights[:, None], out=skew)
    levelled += heights
    if levelled.min() < -space.tolerance:  # the search takes no negative distances
        return space
    levelled.flags.writeable = False
    return with_neighbours(space._replace(matrix=levelled))


def with_assigned_neighbours(problem: Problem, space: Space, alarm: np.ndarray) -> Space:
    """Each city's list has the successors whose reduced cost in the assignment problem is least.

    Where distances are far from a metric, many cities have the same few nearest ones, and only one of them
    can go there. The duals make such a successor dear.
    """
    n, count = space.near.shape
    matrix = space.matrix[:n, :n]
    mean = typical_length(problem, space, matrix[:: 1 + n // 100])
    duals = _successor_duals(problem, space, mean, alarm) if n <= ASSIGNED_CITIES and mean else 0.0
    rng = np.random.default_rng(0)
    near = space.near.copy()
    for city, row in enumerate(matrix):
        reduced = row - duals + TIE_NOISE * ASSIGNMENT_HEATS[-1] * (mean or 1) * rng.random(n)
        reduced[city] = np.inf
        best = np.argpartition(reduced, count)[:count]
        near[city] = best[np.argsort(reduced[best])]
    return space._replace(near=near, near_distance=np.take_along_axis(matrix, near.astype(np.intp), axis=1))


def _successor_duals(problem: Problem, space: Space, mean: float, alarm: np.ndarray) -> np.ndarray:
    """By Sinkhorn's scaling. Exact duals leave many edges tied, which those of a soft assignment rank."""
    n = len(space.near)
    visits = np.where(np.arange(n) < space.depots, problem.m / space.depots, 1.0)
    duals = np.zeros(n)
    for heat in ASSIGNMENT_HEATS:
        reduced = space.matrix[:n, :n] - duals
        np.fill_diagonal(reduced, np.inf)
        reduced -= reduced.min(axis=1, keepdims=True)
        duals += (least := reduced.min(axis=0))
        weights = np.exp(np.maximum((least - reduced) / (heat * mean), -50))
        columns = np.ones(n)
        for _ in range(SCALINGS):
            rows = visits / np.einsum("ij,j->i", weights, columns)
            columns = visits / np.einsum("ij,i->j", weights, rows)
        duals += heat * mean * np.log(columns)
        if alarm[0]:
            break
    return duals


def with_timely_neighbours(problem: Problem, space: Space, alarm: np.ndarray) -> Space:
    """Each city's list has those that can best come just before or after it, in place and in time."""
    stops = rules_of(problem).stops
    if not 0 < len(stops) <= TIMED_CITIES:
        return space
    near = space.near.copy()
    lengths = space.near_distance.copy()
    _fill_by_time(space, stops, float(np.mean(problem.speeds)), near, lengths, alarm)
    order = np.argsort(lengths, axis=1, kind="stable")
    near, lengths = (np.take_along_axis(array, order, axis=1) for array in (near, lengths))
    return space._replace(near=near, near_distance=lengths)


@entry
def _fill_by_time(
    space: Space, stops: np.ndarray, speed: float, near: np.ndarray, lengths: np.ndarray, alarm: np.ndarray
) -> None:
    for city in range(len(near)):
        if alarm_is_set(alarm):
            return
        keys = lengths[city]
        for slot in range(len(keys)):
            keys[slot] = np.inf
        for other in range(len(near)):
            key = min(
                _remoteness(space, stops, speed, city, other), _remoteness(space, stops, speed, other, city)
            )
            slot = len(keys) - 1
            if other != city and key < keys[slot]:
                while slot > 0 and keys[slot - 1] > key:
                    near[city, slot] = near[city, slot - 1]
                    keys[slot] = keys[slot - 1]
                    slot -= 1
                near[city, slot] = other
                keys[slot] = key
        for slot in range(len(keys)):
            keys[slot] = min(distance(space, city, near[city, slot]), distance(space, near[city, slot], city))


@inlined
def _remoteness(space: Space, stops: np.ndarray, speed: float, a: int, b: int) -> float:
    """The distance from a to b, with the least waiting and the least lateness that this order brings."""
    leg = distance(space, a, b)
    waiting = max(0.0, speed * (stops[b].earliest - stops[a].latest - stops[a].service) - leg)
    lateness = max(0.0, speed * (stops[a].earliest + stops[a].service - stops[b].latest) + leg)
    return leg + WAITING_WEIGHT * waiting + LATENESS_WEIGHT * lateness
