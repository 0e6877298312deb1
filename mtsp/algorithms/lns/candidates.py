"""Neighbour lists that suit the moves better than the nearest cities alone."""

import numpy as np

from mtsp.kernels.jit import alarm_is_set, entry, inlined, kernel, signed
from mtsp.kernels.rules import rules_of
from mtsp.kernels.space import Space, distance
from mtsp.model.problem import Problem

NEAREST = 5  # the first cities of a list stay, whatever they hide
HEAD = 8  # the cities of a list that the moves try
SAMPLE = 600  # cities from which to look for one that is not hidden
SAMPLED_PAIRS = 6_000_000  # on a large instance the samples are smaller, so that setting up stays quick
WAITING_WEIGHT = 0.2  # this and the next as in Vidal et al. (2013)
LATENESS_WEIGHT = 1.0
TIMED_CITIES = 10_000  # past this, comparing all pairs takes too long


def with_far_neighbours(space: Space, alarm: np.ndarray) -> Space:
    """Lists that also lead out of a cluster. Only the head of each is sorted.

    The nearest cities of one at a cluster's edge all lie on one side. So each list gets the nearest cities
    that those before them do not hide, as in a Gabriel graph. That needs distances only.
    """
    wider = space._replace(near=space.near.copy(), near_distance=space.near_distance.copy())
    if space.near.shape[1] > HEAD:
        _reach_out(space, wider.near, wider.near_distance, alarm)
    return wider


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
def _reach_out(space: Space, near: np.ndarray, lengths: np.ndarray, alarm: np.ndarray) -> None:
    for city in range(len(near)):
        row = near[city]
        count = NEAREST
        while count < HEAD and not alarm_is_set(alarm):
            other = _nearest_in_sight(space, city, row[:count])
            if other < 0:
                break
            slot = count
            while slot < len(row) - 1 and row[slot] != other:
                slot += 1
            _move_up(row, lengths[city], slot, count, other, distance(space, city, other))
            count += 1
        for slot in range(NEAREST, HEAD):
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
    stride = 1 + n // min(SAMPLE, SAMPLED_PAIRS // n)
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
