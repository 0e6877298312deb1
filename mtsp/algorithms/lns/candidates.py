"""Neighbour lists that also lead out of a cluster.

The nearest cities of one at a cluster's edge all lie on one side. So each list gets the nearest cities that
those before them do not hide, as in a Gabriel graph. That needs distances only, so it suits any metric.
"""

import numpy as np

from mtsp.kernels.jit import alarm_is_set, entry, inlined, kernel, signed
from mtsp.kernels.space import Space, distance

NEAREST = 5  # the first cities of a list stay, whatever they hide
HEAD = 8  # the cities of a list that the moves try
SAMPLE = 600  # cities from which to look for one that is not hidden


def with_far_neighbours(space: Space, alarm: np.ndarray) -> Space:
    """Only the head of each list is sorted."""
    wider = space._replace(near=space.near.copy(), near_distance=space.near_distance.copy())
    if space.near.shape[1] > HEAD:
        _reach_out(space, wider.near, wider.near_distance, alarm)
    return wider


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
    stride = 1 + n // SAMPLE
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
