"""The distances with which `lns` searches, and the neighbour lists that guide its moves."""

import numpy as np

from mtsp.kernels.jit import alarm_is_set, entry, inlined, kernel, signed
from mtsp.kernels.rules import rules_of
from mtsp.kernels.space import Space, distance
from mtsp.kernels.translate import huge_length, space_of, typical_length, with_neighbours
from mtsp.model.definition import cached_for_last_problem
from mtsp.model.problem import Problem

KEPT = 5  # the first cities of a list stay, whatever they hide
HEAD = 8  # the cities of a list that the moves try
FAR_SAMPLE = 600  # cities from which to look for one that is not hidden
SAMPLED_PAIRS = 6_000_000  # on a large instance the samples are smaller, so that setting up stays quick
WAITING_WEIGHT = 0.2  # this and the next as in Vidal et al. (2013)
LATENESS_WEIGHT = 1.0
TIMED_CITIES = 10_000  # past this, comparing all pairs takes too long
ASSIGNED_CITIES = 2000  # the same for the assignment problem
# The temperatures of the soft assignment, in mean distances. Each starts from the duals of the one before.
ASSIGNMENT_HEATS = 0.1, 0.03, 0.01, 0.003, 0.001
SCALINGS = 20  # of the rows and columns at each temperature
TIE_NOISE = 3  # times the last temperature; without it, cities with equal rows would get equal lists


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


def with_far_neighbours(space: Space, alarm: np.ndarray) -> Space:
    """Lists that also lead out of a cluster. Only the head of each is sorted.

    The nearest cities of one at a cluster's edge all lie on one side. So each list gets the nearest cities
    that those before them do not hide, as in a Gabriel graph. That needs distances only.
    """
    wider = space._replace(near=space.near.copy(), near_distance=space.near_distance.copy())
    if space.near.shape[1] > HEAD:
        _reach_out(space, wider.near, wider.near_distance, alarm)
    return wider


@entry
def _reach_out(space: Space, near: np.ndarray, lengths: np.ndarray, alarm: np.ndarray) -> None:
    for city in range(len(near)):
        row = near[city]
        count = KEPT
        while count < HEAD and not alarm_is_set(alarm):
            other = _nearest_in_sight(space, city, row[:count])
            if other < 0:
                break
            slot = count
            while slot < len(row) - 1 and row[slot] != other:
                slot += 1
            _move_up(row, lengths[city], slot, count, other, distance(space, city, other))
            count += 1
        for slot in range(KEPT, HEAD):
            place = slot
            while place > 0 and lengths[city, place - 1] > lengths[city, slot]:
                place -= 1
            _move_up(row, lengths[city], slot, place, signed(row[slot]), lengths[city, slot])


@inlined
def _nearest_in_sight(space: Space, city: int, chosen: np.ndarray) -> int:
    """From the lists, or else from a sample and then along the lists. -1 if all are hidden."""
    n = len(space.near)
    best = (np.inf, -1)
    for listed in space.near[city]:
        best = _nearer(space, city, chosen, signed(listed), best)
    stride = 1 + n // min(FAR_SAMPLE, SAMPLED_PAIRS // n)
    for other in range(city % stride, n if best[1] < 0 else 0, stride):
        best = _nearer(space, city, chosen, other, best)
    found = -1
    while best[1] != found:
        found = best[1]
        for listed in space.near[found]:
            best = _nearer(space, city, chosen, signed(listed), best)
    return found


@inlined
def _nearer(
    space: Space, city: int, chosen: np.ndarray, other: int, best: tuple[float, int]
) -> tuple[float, int]:
    length = distance(space, city, other)
    if other == city or length >= best[0]:
        return best
    for screen in chosen:
        first = distance(space, city, screen)
        second = distance(space, screen, other)
        if screen == other or (first > 0 and first * first + second * second <= length * length):
            return best
    return length, other


@kernel
def _move_up(row: np.ndarray, lengths: np.ndarray, slot: int, place: int, city: int, length: float) -> None:
    for k in range(slot, place, -1):
        row[k] = row[k - 1]
        lengths[k] = lengths[k - 1]
    row[place] = city
    lengths[place] = length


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
