"""The distances and neighbour lists with which `lns` searches a large variant."""

import numpy as np

from mtsp.algorithms.lns.parameters import is_large
from mtsp.kernels.jit import alarm_is_set, entry, inlined
from mtsp.kernels.space import Space, distance
from mtsp.kernels.translate import depot_first, forbidden_length, space_of, with_neighbours
from mtsp.model.definition import cached_for_last_problem
from mtsp.model.instance import service_of
from mtsp.model.problem import Problem

WAITING_WEIGHT = 0.2  # this and the next as in Vidal et al. (2013)
LATENESS_WEIGHT = 1.0
ONE_WAY_SHARE = 0.03
SPARSE_SHARE = 0.25  # of the edges between a city's nearest neighbours
TIMED_CITIES = 10_000  # past this, comparing all pairs takes too long


@cached_for_last_problem
def search_space(problem: Problem) -> Space:
    space = space_of(problem)
    if problem.measure == "duration":
        space = space._replace(tolerance=space.tolerance / max(1.0, *problem.speeds))
    is_closed = not problem.features & {"open", "ends", "windows"}
    return _levelled(problem, space) if is_large(problem) and is_closed and not space.symmetric else space


def with_timely_neighbours(problem: Problem, space: Space, alarm: np.ndarray) -> Space:
    """Each city's list has those that can best come just before or after it, in place and in time."""
    instance = problem.instance
    if instance.windows is None or len(instance) > TIMED_CITIES:
        return space
    times = np.column_stack([instance.windows, service_of(instance)])[depot_first(problem)]
    near = space.near.copy()
    lengths = space.near_distance.copy()
    _fill_by_time(space, times * np.mean(problem.speeds), near, lengths, alarm)
    order = np.argsort(lengths, axis=1, kind="stable")
    near, lengths = (np.take_along_axis(array, order, axis=1) for array in (near, lengths))
    return space._replace(near=near, near_distance=lengths)


def is_one_way(space: Space) -> bool:
    """Whether the two directions of the short edges differ enough to matter."""
    if space.symmetric:
        return False
    cities = np.arange(len(space.near))[:, None]
    out = space.matrix[cities, space.near[:, :4]]
    back = space.matrix[space.near[:, :4], cities]
    return bool(np.abs(out - back).mean() > ONE_WAY_SHARE * np.minimum(out, back).mean())


def is_sparse(problem: Problem, space: Space) -> bool:
    """Whether taking a city out of a route would often join two cities by a forbidden edge."""
    if not problem.instance.forbidden_edges:
        return False
    shortcuts = space.matrix[space.near[:, :1], space.near[:, 1:4]]
    return bool((shortcuts >= forbidden_length(problem) / 2).mean() > SPARSE_SHARE)


def _levelled(problem: Problem, space: Space) -> Space:
    """Take out of asymmetric distances the part that is a difference of heights, h(i) - h(j).

    No closed route's length changes. But with that part in, near cities uphill look far, and far ones
    downhill look near. The heights are those of least squares.
    """
    matrix = space.matrix
    skew = matrix - matrix.T
    if problem.instance.forbidden_edges:
        skew[np.abs(skew) >= forbidden_length(problem) / 2] = 0.0
    heights = skew.mean(axis=1) / 2
    levelled = np.subtract(matrix, heights[:, None], out=skew)
    levelled += heights
    if levelled.min() < -space.tolerance:  # the search takes no negative distances
        return space
    levelled.flags.writeable = False
    return with_neighbours(space._replace(matrix=levelled))


@entry
def _fill_by_time(
    space: Space, times: np.ndarray, near: np.ndarray, lengths: np.ndarray, alarm: np.ndarray
) -> None:
    """`times` are in the unit of the distances."""
    for city in range(len(near)):
        if alarm_is_set(alarm):
            return
        keys = lengths[city]
        for slot in range(len(keys)):
            keys[slot] = np.inf
        for other in range(len(near)):
            key = min(_remoteness(space, times, city, other), _remoteness(space, times, other, city))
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
def _remoteness(space: Space, times: np.ndarray, a: int, b: int) -> float:
    """The distance from a to b, with the least waiting and the least lateness that this order brings."""
    leg = distance(space, a, b)
    waiting = max(0.0, times[b, 0] - (times[a, 1] + times[a, 2] + leg))
    lateness = max(0.0, times[a, 0] + times[a, 2] + leg - times[b, 1])
    return leg + WAITING_WEIGHT * waiting + LATENESS_WEIGHT * lateness
