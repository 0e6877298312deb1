"""Greedy insertion that now and then overlooks a place."""

import numpy as np

from mtsp.algorithms.lns.ruin import Move, touch
from mtsp.algorithms.lns.solution import OUT, Prices, Solution, link, price
from mtsp.kernels.jit import inlined
from mtsp.kernels.random import below, uniform
from mtsp.kernels.space import Space, distance

BLINK = 64  # one place in this many is overlooked
HOMES = 3  # routes whose two depot edges are tried; no neighbour list leads to a long edge


@inlined
def recreate(
    space: Space, solution: Solution, move: Move, prices: Prices, counts: tuple[int, int], stream: np.ndarray
) -> None:
    count, strings = counts
    _order(space, move, count, stream)
    for city in move.queue[:count]:
        behind = _best_place(space, solution, move, prices, city, strings, stream)
        touch(solution, move, solution.nodes[behind].route)
        link(space, solution, city, behind)


@inlined
def _order(space: Space, move: Move, count: int, stream: np.ndarray) -> None:
    """At random, farthest from the depot first, or nearest first."""
    rule = below(stream, 7)
    for i in range(count):
        city = move.removed[i]
        key = uniform(stream) if rule < 4 else distance(space, 0, city) * (1.0 if rule == 6 else -1.0)
        slot = i
        while slot > 0 and move.keys[slot - 1] > key:
            move.keys[slot], move.queue[slot] = move.keys[slot - 1], move.queue[slot - 1]
            slot -= 1
        move.keys[slot], move.queue[slot] = key, city


@inlined
def _best_place(
    space: Space, solution: Solution, move: Move, prices: Prices, city: int, strings: int, stream: np.ndarray
) -> int:
    """The node behind which the city costs least: at a neighbour, in a string's gap or beside the depot."""
    nodes, m = solution.nodes, len(solution.routes)
    best = (np.inf, solution.routes[0].home)
    blink, tried = below(stream, BLINK), 0
    for other in space.near[city]:
        if other != 0 and nodes[other].route != OUT:
            if tried != blink:
                best = _better(space, solution, prices, city, other, best)
                best = _better(space, solution, prices, city, nodes[other].previous, best)
            tried += 1
            if tried == move.neighbours:
                break
    for gap in move.gaps[:strings]:
        if nodes[gap].route != OUT:
            best = _better(space, solution, prices, city, gap, best)
    r = below(stream, m)
    for _ in range(min(m, HOMES)):
        home = solution.routes[r].home
        best = _better(space, solution, prices, city, home, best)
        best = _better(space, solution, prices, city, nodes[home].previous, best)
        r = r + 1 if r + 1 < m else 0
    return best[1]


@inlined
def _better(
    space: Space, solution: Solution, prices: Prices, city: int, behind: int, best: tuple[float, int]
) -> tuple[float, int]:
    before = solution.nodes[behind]
    onward = distance(space, city, solution.nodes[before.next].city)
    detour = distance(space, before.city, city) + onward - before.leg
    route = solution.routes[before.route]
    if (
        prices.per_length * detour < best[0] or route.size < prices.min_cities
    ):  # otherwise a penalty can only add to it
        cost = price(prices, route.length + detour, route.size + 1) - price(prices, route.length, route.size)
        if cost < best[0]:
            return cost, behind
    return best
