"""One ant's construction of m routes within the bounds."""

from typing import NamedTuple

import numpy as np

from mtsp.kernels.jit import alarm_is_set, inlined, kernel
from mtsp.kernels.random import uniform
from mtsp.kernels.space import Space, distance


class Odds(NamedTuple):
    """The weights of the steps to listed neighbours and of the depot's edges. No matrix is needed."""

    near: np.ndarray  # shaped like `Space.near`
    outward: np.ndarray  # from the depot to each city
    homeward: np.ndarray


class Ant(NamedTuple):
    minmax: bool
    fewest: int
    most: int
    unvisited: np.ndarray  # 1.0 or 0.0 a city, to multiply the odds by; the depot has 0.0
    came_from: np.ndarray  # per city
    last: np.ndarray  # per route: its latest city
    sizes: np.ndarray
    lengths: np.ndarray
    wheel: np.ndarray  # running sums of the odds
    stream: np.ndarray


@kernel
def construct(space: Space, odds: Odds, ant: Ant, walk: np.ndarray, alarm: np.ndarray) -> None:
    """Min-sum: routes are built in turn, and going home is a step. Min-max: the shortest route grows."""
    n = len(ant.unvisited)
    m = len(ant.sizes)
    for city in range(1, n):
        ant.unvisited[city] = 1.0
    for r in range(m):
        ant.last[r] = 0
        ant.sizes[r] = 0
        ant.lengths[r] = 0.0
    left = n - 1
    owed = m * ant.fewest  # these cities must go to routes that are still too small
    r = 0
    lowest = 1
    while left:
        if ant.minmax:
            r = _shortest_open(ant, left == owed)
        elif ant.sizes[r] == ant.most or (left == owed and ant.sizes[r] >= ant.fewest):
            r += 1
        may_close = not ant.minmax and ant.sizes[r] >= ant.fewest and left <= (m - 1 - r) * ant.most
        while not ant.unvisited[lowest]:
            lowest += 1
        city = lowest if alarm_is_set(alarm) else _step(space, odds, ant, ant.last[r], may_close)
        if city == 0:
            r += 1
            continue
        owed -= ant.sizes[r] < ant.fewest
        left -= 1
        ant.lengths[r] += distance(space, ant.last[r], city)
        ant.unvisited[city] = 0.0
        ant.came_from[city] = ant.last[r]
        ant.last[r] = city
        ant.sizes[r] += 1
    _write(ant, walk)


@inlined
def _shortest_open(ant: Ant, only_small: bool) -> int:
    best = -1
    for r in range(len(ant.sizes)):
        has_room = ant.sizes[r] < (ant.fewest if only_small else ant.most)
        if has_room and (best < 0 or ant.lengths[r] < ant.lengths[best]):
            best = r
    return best


@inlined
def _step(space: Space, odds: Odds, ant: Ant, here: int, may_close: bool) -> int:
    """The next city, by roulette; the nearest one left if no listed neighbour is."""
    total = 0.0
    if here == 0:
        for city in range(len(ant.unvisited)):
            total += odds.outward[city] * ant.unvisited[city]
            ant.wheel[city] = total
        return _spin(ant.wheel, total * uniform(ant.stream))
    near = space.near[here]
    weights = odds.near[here]
    for k in range(len(near)):
        total += weights[k] * ant.unvisited[near[k]]
        ant.wheel[k] = total
    ball = (total + (odds.homeward[here] if may_close else 0.0)) * uniform(ant.stream)
    if ball < total:
        return int(np.int64(near[_spin(ant.wheel, ball)]))
    if may_close:
        return 0
    nearest = 0
    shortest = np.inf
    for city in range(1, len(ant.unvisited)):
        if ant.unvisited[city] and distance(space, here, city) < shortest:
            nearest = city
            shortest = distance(space, here, city)
    return nearest


@inlined
def _spin(wheel: np.ndarray, ball: float) -> int:
    slot = 0
    while wheel[slot] <= ball:
        slot += 1
    return slot


@inlined
def _write(ant: Ant, walk: np.ndarray) -> None:
    depot = 0
    for r in range(len(ant.sizes)):
        city = ant.last[r]
        for k in range(ant.sizes[r], 0, -1):
            walk[depot + k] = city
            city = ant.came_from[city]
        depot += ant.sizes[r] + 1
        walk[depot] = 0
