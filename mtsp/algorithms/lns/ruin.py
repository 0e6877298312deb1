"""String removal, after Christiaens & Vanden Berghe (2020)."""

from typing import NamedTuple

import numpy as np

from mtsp.algorithms.lns.solution import OUT, ROUTE, Prices, Solution, home_at, measure_of, unlink
from mtsp.kernels.jit import inlined
from mtsp.kernels.random import below, uniform
from mtsp.kernels.space import Space
from mtsp.kernels.translate import NEIGHBOURS

HOMES = 3  # for a variant, the routes whose two depot edges are tried
MOST_PLACES = 2 * (NEIGHBOURS + HOMES)  # for one city, beside the gaps
SPLIT_CHANCE = 0.3
REDRAWS = 2  # min-max: of a centre on a route that is too short to matter


class Move(NamedTuple):
    """The settings of one iteration, and its record, from which it can be undone."""

    mean_removed: int
    longest_string: int
    neighbours: int
    removed: np.ndarray  # in order of removal
    was_behind: np.ndarray  # the node before each at that moment
    queue: np.ndarray  # the same cities, in order of insertion
    keys: np.ndarray  # what the queue is sorted by
    gaps: np.ndarray  # the node before each string
    places: np.ndarray  # the nodes behind which one city is tried
    touched: np.ndarray  # the routes changed; entry 0 counts them
    before: np.ndarray  # per route: a copy of it from when it was first touched
    long_edges: np.ndarray  # their tails; renewed each epoch, and none for a small variant


def new_move(m: int, mean_removed: int, longest_string: int, neighbours: int, long_edges: int) -> Move:
    room = 2 * mean_removed + 3
    removed, was_behind, queue, gaps = np.zeros((4, room), np.uint32)
    places = np.zeros(room + MOST_PLACES, np.uint32)
    record = (removed, was_behind, queue, np.zeros(room), gaps, places, np.zeros(m + 1, np.uint32))
    return Move(
        mean_removed, longest_string, neighbours, *record, np.zeros(m, ROUTE), np.zeros(long_edges, np.uint32)
    )


@inlined
def touch(solution: Solution, move: Move, r: int) -> None:
    """Call before a route changes."""
    route = solution.routes[r]
    if not route.touched:
        move.before[r] = route
        route.touched = True
        move.touched[0] += 1
        move.touched[move.touched[0]] = r


@inlined
def ruin(space: Space, solution: Solution, move: Move, prices: Prices, stream: np.ndarray) -> tuple[int, int]:
    """Remove strings of cities around a random one. Returns the numbers of cities and of strings."""
    nodes = solution.nodes
    n = len(space.near)
    cities = len(solution.present) - len(solution.routes)
    variant = prices.variant
    wanted = 1 + below(stream, 2 * move.mean_removed - 1)
    depots = space.depots if variant else 1
    centre = solution.present[below(stream, cities)]
    for _ in range(REDRAWS if not variant or len(move.long_edges) else 0):
        if measure_of(prices, solution.routes[nodes[centre].route]) < prices.target:
            centre = solution.present[below(stream, cities)]
    count = strings = 0
    for k in range(-1, space.near.shape[1]):
        city = centre if k < 0 else space.near[centre, k]
        if city < depots:  # near a depot each of its routes is a neighbour
            r = below(stream, len(solution.routes))
            home = nodes[home_at(solution, city, r) if variant else solution.routes[r].home]
            city = nodes[home.next if below(stream, 2) else home.previous].city
        if city < depots or nodes[city].route == OUT or _beside_gap(solution, move.gaps[:strings], city):
            continue
        touch(solution, move, nodes[city].route)
        size = solution.routes[nodes[city].route].size
        length = 1 + below(stream, min(move.longest_string, size, wanted - count))
        first = city
        for _ in range(below(stream, length)):
            if nodes[first].previous < n:
                first = nodes[first].previous
        move.gaps[strings] = nodes[first].previous
        strings += 1
        route = solution.routes[nodes[city].route]
        earlier = count
        count = _remove_string(space, solution, move, (first, length), count, stream)
        for gone in range(earlier, count if variant else 0):
            route.service -= solution.service[move.removed[gone]]
        if count >= wanted:
            break
    return count, strings


@inlined
def _remove_string(
    space: Space, solution: Solution, move: Move, string: tuple[int, int], count: int, stream: np.ndarray
) -> int:
    """Remove a string, given by its first city and length, up to its route's end. Returns the new count."""
    nodes = solution.nodes
    n = len(space.near)
    city, length = string
    keep_at = below(stream, length) if uniform(stream) < SPLIT_CHANCE else 0
    for step in range(length):
        if step and step == keep_at:  # a split string leaves some cities in its middle
            for _ in range(1 + below(stream, 4)):
                if city < n:
                    city = nodes[city].next
        if city >= n:
            break
        move.removed[count] = city
        move.was_behind[count] = nodes[city].previous
        count += 1
        unlink(space, solution, city)
        city = nodes[city].next
    return count


@inlined
def _beside_gap(solution: Solution, gaps: np.ndarray, city: int) -> bool:
    """A string here would only lengthen one already removed."""
    beside = False
    for gap in gaps:
        beside |= gap == city or solution.nodes[gap].next == city
    return beside
