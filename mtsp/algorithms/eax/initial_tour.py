"""A randomised nearest-neighbour tour after 2-opt. Such tours are poor, but cheap, and a few dozen hold
nearly every good edge."""

import numpy as np

from mtsp.kernels.jit import alarm_is_set, entry, inlined, signed
from mtsp.kernels.random import new_stream, uniform
from mtsp.kernels.space import Space, distance

NEIGHBOURS = 8
NOISE = 1.0  # an edge seems longer by up to this share; with less the tours are alike, and with more poor


def initial_tour(space: Space, rng: np.random.Generator, alarm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The tour from the depot, and its length up to each city."""
    tour = rng.permutation(len(space.near)).astype(np.uint32)
    place = np.empty_like(tour)
    legs = np.zeros(len(tour))
    place[tour] = np.arange(len(tour))
    order_by_nearness(space, tour, place, legs, NOISE, new_stream(rng), alarm)
    _two_opt(space, tour, place, np.ones(len(tour), bool), legs, alarm)
    return np.roll(tour, -int(place[0])), np.cumsum(np.roll(legs, -int(place[0])))


@entry
def order_by_nearness(
    space: Space,
    tour: np.ndarray,
    place: np.ndarray,
    legs: np.ndarray,
    noise: float,
    stream: np.ndarray,
    alarm: np.ndarray,
) -> None:
    """Make `tour` the nearest-neighbour tour from its first city. `place` is each city's index in it.

    At a dead end all cities that are left are compared. A merely near one would leave long edges that 2-opt
    cannot remove.
    """
    for step in range(1, len(tour)):
        here = tour[step - 1]
        best = (np.inf, -1)
        for k, other in enumerate(space.near[here]):
            if k >= NEIGHBOURS and space.near_distance[here, k] >= best[0]:
                break
            if place[other] >= step:
                length = space.near_distance[here, k] * (1 + noise * uniform(stream))
                best = (length, signed(place[other])) if length < best[0] else best
        if best[1] < 0:
            best = (np.inf, step)
            for k in range(step, step if alarm_is_set(alarm) else len(tour)):
                length = distance(space, here, tour[k])
                best = (length, k) if length < best[0] else best
        chosen = best[1]
        tour[step], tour[chosen] = tour[chosen], tour[step]
        place[tour[step]] = step
        place[tour[chosen]] = chosen
        legs[step] = distance(space, here, tour[step])


@entry
def _two_opt(
    space: Space, tour: np.ndarray, place: np.ndarray, awake: np.ndarray, legs: np.ndarray, alarm: np.ndarray
) -> None:
    moved = True
    while moved and not alarm_is_set(alarm):
        moved = False
        for city in range(len(tour)):
            if awake[city] and not alarm_is_set(alarm):
                awake[city] = False
                moved |= _improve(space, tour, place, awake, city)
    for i in range(len(tour)):
        legs[i] = _either_way(space, tour[i - 1], tour[i])


@inlined
def _improve(space: Space, tour: np.ndarray, place: np.ndarray, awake: np.ndarray, a: int) -> bool:
    n = len(tour)
    for step in (1 - n, -1):  # forwards and backwards; a negative index wraps round
        b = tour[place[a] + step]
        old = _either_way(space, a, b)
        for k in range(min(NEIGHBOURS, space.near.shape[1])):
            c = space.near[a, k]
            new = space.near_distance[a, k] if space.symmetric else _either_way(space, a, c)
            if new >= old:
                continue
            d = tour[place[c] + step]
            # Two sums, as in `mtsp.kernels.two_opt`, so that rounding cannot make the loop endless.
            if new + _either_way(space, b, d) < old - space.tolerance + _either_way(space, c, d):
                first, last = (place[a], place[d]) if step == -1 else (place[b], place[c])
                _reverse(tour, place, signed(first), signed(last))
                awake[a] = awake[b] = awake[c] = awake[d] = True
                return True
    return False


@inlined
def _either_way(space: Space, a: int, b: int) -> float:
    """2-opt turns pieces round, so it takes the mean of an edge's two directions."""
    return distance(space, a, b) if space.symmetric else (distance(space, a, b) + distance(space, b, a)) / 2


@inlined
def _reverse(tour: np.ndarray, place: np.ndarray, i: int, j: int) -> None:
    """From i on to j, or the rest of the tour if that is shorter."""
    n = len(tour)
    count = (j - i) % n + 1
    if 2 * count > n:
        i, j, count = (j + 1) % n, (i - 1) % n, n - count
    for _ in range(count // 2):
        a = tour[np.uintp(i)]
        b = tour[np.uintp(j)]
        tour[np.uintp(i)] = b
        tour[np.uintp(j)] = a
        place[a] = j
        place[b] = i
        i = i + 1 if i + 1 < n else 0
        j = j - 1 if j else n - 1
