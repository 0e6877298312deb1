"""Path relinking (section 2.6, Table 3).

A copy of the particle walks to its pBest, one position after another. A city of the same route moves
forward by adjacent swaps; a city of another route arrives by one exchange. Every step is a valid solution
and may become pBest. The particle itself stays where it is.
"""

from typing import NamedTuple

import numpy as np

from mtsp.algorithms.pso.swarm import Swarm, cost_of, remember
from mtsp.kernels.jit import alarm_is_set, inlined
from mtsp.kernels.space import Space, distance
from mtsp.kernels.walks import copy, objective


class Path(NamedTuple):
    """The copy begins as its pBest does. The rest is a linked list, so a slide moves no other city."""

    cities: np.ndarray  # at each stop, which is an index of the particle's walk
    next: np.ndarray
    previous: np.ndarray
    stop_of: np.ndarray  # each city's
    lengths: np.ndarray
    found: np.ndarray  # the best step so far


def new_path(swarm: Swarm) -> Path:
    cities, found = np.zeros((2, swarm.walks.shape[1]), np.uint16)
    after, before, stop_of = np.zeros((3, len(cities)), np.uint32)  # with its depots, a walk can pass 65,535
    return Path(cities, after, before, stop_of, np.zeros(swarm.lengths.shape[1]), found)


@inlined
def relink(space: Space, swarm: Swarm, particle: int, path: Path, alarm: np.ndarray) -> None:
    if swarm.relinked[particle]:  # neither end has changed, so the path would be the same
        return
    swarm.relinked[particle] = True
    cities = path.cities
    target = swarm.bests[particle]
    route_at = swarm.route_at[particle]
    _begin(path, swarm.walks[particle], swarm.lengths[particle])
    cost = cost_of(swarm, particle)
    record = swarm.best_costs[particle]
    head = path.next[0]
    for i in range(1, len(target) - 1):
        behind = target[i - 1]
        city = target[i]
        first = cities[head]
        if first == city:
            head = path.next[head]
            continue
        if alarm_is_set(alarm):
            break
        stop = path.stop_of[city]
        before = path.previous[stop]
        after = path.next[stop]
        route = route_at[head]
        other = route_at[stop]
        if route == other:
            path.next[before] = after
            path.previous[after] = before
            length = path.lengths[route]
            without = length - _detour(space, cities[before], city, cities[after])
            rest = _longest_but(path.lengths, route) if swarm.minmax else cost - length
            if _joined(rest, without - space.shortcut, swarm.minmax) < record:  # seldom: skip the scoring
                record = _score_slide(
                    space, path, target[: i + 1], (before, head), (rest, without, record), swarm.minmax
                )
            path.lengths[route] = without + _detour(space, behind, city, first)
            cost = _joined(rest, path.lengths[route], swarm.minmax)
        else:
            head = path.next[head]
            cities[stop] = first
            path.stop_of[first] = stop
            here = _replacing(space, behind, first, city, cities[head])
            there = _replacing(space, cities[before], city, first, cities[after])
            path.lengths[route] += here
            path.lengths[other] += there
            cost = objective(path.lengths, True) if swarm.minmax else cost + here + there
            if cost < record - space.tolerance:
                record = cost
                _write_found(path, target[: i + 1], head, head)
    remember(space, swarm, particle, path.found, record)


@inlined
def exchange(space: Space, walk: np.ndarray, first: int, second: int) -> tuple[float, float]:
    """Exchange two cities of different routes. Returns the change in each route's length."""
    i = np.uintp(first)
    j = np.uintp(second)
    one = np.uintp(1)
    a = walk[i]
    b = walk[j]
    walk[i] = b
    walk[j] = a
    return _replacing(space, walk[i - one], a, b, walk[i + one]), _replacing(
        space, walk[j - one], b, a, walk[j + one]
    )


@inlined
def _begin(path: Path, walk: np.ndarray, lengths: np.ndarray) -> None:
    copy(lengths, path.lengths)
    for stop in range(len(walk)):
        path.cities[stop] = walk[stop]
        path.next[stop] = stop + 1
        path.previous[stop] = stop - 1
    for stop in range(len(walk)):
        path.stop_of[walk[stop]] = stop


@inlined
def _score_slide(
    space: Space,
    path: Path,
    placed: np.ndarray,
    stops: tuple[int, int],
    costs: tuple[float, float, float],
    minmax: bool,
) -> float:
    """Score each adjacent swap that takes the last of `placed` past `stops`. Returns the new record."""
    stop, head = stops
    rest, without, record = costs
    best = 0
    city = placed[-1]
    while True:
        before = placed[-2] if stop == head else path.cities[path.previous[stop]]
        cost = _joined(rest, without + _detour(space, before, city, path.cities[stop]), minmax)
        if cost < record - space.tolerance:
            record = cost
            best = stop
        if stop == head:
            break
        stop = path.previous[stop]
    if best:
        _write_found(path, placed, head, best)
    return record


@inlined
def _write_found(path: Path, placed: np.ndarray, head: int, ahead: int) -> None:
    """The copy as a walk, when the last of `placed` has come as far as just before the stop `ahead`."""
    copy(placed, path.found)
    i = len(placed) - 1
    stop = head
    while i < len(path.found):
        if stop == ahead:
            path.found[i] = placed[-1]
            i = i + 1
        path.found[i] = path.cities[stop]
        i = i + 1
        stop = path.next[stop]


@inlined
def _detour(space: Space, before: int, city: int, after: int) -> float:
    return distance(space, city, before) + distance(space, city, after) - distance(space, before, after)


@inlined
def _replacing(space: Space, before: int, old: int, new: int, after: int) -> float:
    added = distance(space, new, before) + distance(space, new, after)
    return added - distance(space, old, before) - distance(space, old, after)


@inlined
def _joined(rest: float, length: float, minmax: bool) -> float:
    return max(rest, length) if minmax else rest + length


@inlined
def _longest_but(lengths: np.ndarray, route: int) -> float:
    longest = 0.0
    for r in range(len(lengths)):
        if r != route:
            longest = max(longest, lengths[r])
    return longest
