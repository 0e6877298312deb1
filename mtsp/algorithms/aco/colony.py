"""One iteration's ants, and the pheromone that they leave."""

from typing import NamedTuple

import numpy as np

from mtsp.algorithms.aco.ant import Ant, Odds, construct
from mtsp.kernels.improvements import note
from mtsp.kernels.jit import alarm_is_set, entry, inlined
from mtsp.kernels.random import uniform
from mtsp.kernels.space import Space
from mtsp.kernels.two_opt import Scratch, two_opt
from mtsp.kernels.walks import copy, path_length


@entry
def send_ants(
    space: Space,
    odds: Odds,
    ant: Ant,
    scratch: Scratch,
    ants: int,
    two_opt_rate: float,
    walks: np.ndarray,
    log: np.ndarray,
) -> tuple[float, int]:
    """Returns the best cost and how many ants went, and notes in `log` each ant that beats those before it.

    The best walk is left in `walks[0]`; `walks[1]` is room.
    """
    best = np.inf
    walk = walks[1]
    for number in range(ants):
        construct(space, odds, ant, walk, scratch.alarm)
        polish = uniform(ant.stream) < two_opt_rate and space.symmetric
        cost = 0.0
        depot = 0
        for size in ant.sizes:
            route = walk[depot : depot + size + 2]
            length = two_opt(space, route, scratch) if polish else path_length(space, route)
            cost = max(cost, length) if ant.minmax else cost + length
            depot += size + 1
        if cost < best:
            best = cost
            copy(walk, walks[0])
            note(log, cost, number + 1)
        if alarm_is_set(scratch.alarm):
            return best, number + 1
    return best, ants


class Deposit(NamedTuple):
    walk: np.ndarray
    amount: float


@entry
def lay(space: Space, trails: Odds, deposit: Deposit) -> None:
    for i in range(len(deposit.walk) - 1):
        a = deposit.walk[i]
        b = deposit.walk[i + 1]
        _lay_edge(space, trails, a, b, deposit.amount)
        if space.symmetric:
            _lay_edge(space, trails, b, a, deposit.amount)


@inlined
def _lay_edge(space: Space, trails: Odds, a: int, b: int, amount: float) -> None:
    if a == 0:
        trails.outward[b] += amount
    elif b == 0:
        trails.homeward[a] += amount
    else:
        for k in range(space.near.shape[1]):
            if space.near[a, k] == b:
                trails.near[a, k] += amount
