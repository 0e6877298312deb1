"""Ruin by string removal, and recreate by greedy insertion, after Christiaens & Vanden Berghe (2020)."""

from typing import NamedTuple

import numpy as np

from mtsp.algorithms.lns.solution import (
    OUT,
    ROUTE,
    Prices,
    Solution,
    home_at,
    length_price,
    link,
    measure_of,
    price_one_more,
    retime_around,
    shortfall,
    timing_with,
    unlink,
)
from mtsp.kernels.jit import inlined, unsigned
from mtsp.kernels.random import below, uniform
from mtsp.kernels.space import Space, distance
from mtsp.kernels.translate import NEIGHBOURS

HOMES = 3  # for a variant, the routes whose two depot edges are tried
MOST_PLACES = 2 * (NEIGHBOURS + HOMES)  # for one city, beside the gaps
SPLIT_CHANCE = 0.3
REDRAWS = 2  # min-max: of a centre on a route that is too short to matter
BLINK = 64  # one place in this many is overlooked
ONE_HOME_FROM = 80  # cities a route; past this a city so seldom belongs beside a depot that one is tried
PASSING = 10  # long edges are drawn, of which the one that passes the ruin closest is tried
OPENING = 20  # where salesmen may stay idle, one iteration in this many sends one more out
DETOUR_SHARE = 0.1  # of a detour's time counts even where waiting absorbs it
EVERY_PLACE = 250  # cities; with windows, the place that fits in time is often beside no near neighbour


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


@inlined
def recreate(
    space: Space, solution: Solution, move: Move, prices: Prices, counts: tuple[int, int], stream: np.ndarray
) -> None:
    count, strings = counts
    depot = solution.nodes[solution.routes[move.touched[1]].home].city if prices.variant else np.uint32(0)
    _order(space, move, depot, count, stream)  # type: ignore[arg-type]
    if count and (not prices.variant or len(move.long_edges)):
        move.gaps[strings] = _passing_edge(space, solution, move, stream)
        strings += 1
    for r in move.touched[1 : 1 + move.touched[0]]:
        price_one_more(prices, solution.routes[r])
    for city in move.queue[:count]:
        behind = _best_place(space, solution, move, prices, city, strings, stream)
        if prices.variant and not prices.min_cities and city == move.queue[0] and not below(stream, OPENING):
            behind = _an_idle_home(space, solution, city, behind, stream)
        r = solution.nodes[behind].route
        touch(solution, move, r)
        link(space, solution, city, behind)
        price_one_more(prices, solution.routes[r])
        if prices.variant:
            solution.active[0] += solution.routes[r].size == 1
            solution.routes[r].service += solution.service[city]
        if prices.timed:
            retime_around(solution, r, city)


@inlined
def _passing_edge(space: Space, solution: Solution, move: Move, stream: np.ndarray) -> int:
    """Of a few long edges, the tail of that which passes the ruin closest. No neighbour list leads to it."""
    city = move.removed[0]
    best = (np.inf, solution.routes[0].home)
    for _ in range(PASSING):
        tail = move.long_edges[below(stream, len(move.long_edges))]
        node = solution.nodes[tail]
        onward = distance(space, city, solution.nodes[node.next].arrival)
        detour = distance(space, node.city, city) + onward - node.leg
        best = (detour, tail) if detour < best[0] and node.route != OUT else best
    return best[1]


@inlined
def _an_idle_home(space: Space, solution: Solution, city: int, otherwise: int, stream: np.ndarray) -> int:
    """One of the nearer ones. A new route pays only with several cities, so no greedy step would open it."""
    best = (np.inf, otherwise)
    for route in solution.routes:
        if not route.size:
            way = distance(space, solution.nodes[route.home].city, city) * (0.5 + uniform(stream))
            best = (way, route.home) if way < best[0] else best
    return best[1]


@inlined
def _order(space: Space, move: Move, depot: int, count: int, stream: np.ndarray) -> None:
    """At random, farthest from the depot first, or nearest first."""
    rule = below(stream, 7)
    for i in range(count):
        city = move.removed[i]
        key = uniform(stream) if rule < 4 else distance(space, depot, city) * (1.0 if rule == 6 else -1.0)
        slot = i
        while slot > 0 and move.keys[slot - 1] > key:
            move.keys[slot] = move.keys[slot - 1]
            move.queue[slot] = move.queue[slot - 1]
            slot -= 1
        move.keys[slot] = key
        move.queue[slot] = city


@inlined
def _best_place(
    space: Space, solution: Solution, move: Move, prices: Prices, city: int, strings: int, stream: np.ndarray
) -> int:
    """The node behind which the city costs least."""
    if prices.timed and len(space.near) <= EVERY_PLACE:
        return _best_of_all(space, solution, prices, city, stream)
    best = (np.inf, solution.routes[0].home)
    for behind in move.places[: _list_places(space, solution, move, prices, city, strings, stream)]:
        best = _better(space, solution, prices, city, behind, best)
    return best[1]


@inlined
def _list_places(
    space: Space, solution: Solution, move: Move, prices: Prices, city: int, strings: int, stream: np.ndarray
) -> int:
    """Fill `move.places` with those at a neighbour, in a gap or beside a depot. Returns their number.

    A place is written first and then counted or not, since the processor could not predict a branch here.
    """
    nodes = solution.nodes
    places = move.places
    m = len(solution.routes)
    count = unsigned(0)
    blink = below(stream, BLINK)
    tried = 0
    for other in space.near[city]:
        if prices.variant and other < space.depots:
            home = home_at(solution, other, below(stream, m))
            places[count] = home
            places[count + unsigned(1)] = nodes[home].previous
            count = unsigned(count + 2)
            continue
        places[count] = other
        places[count + unsigned(1)] = nodes[other].previous
        is_in = nodes[other].route != OUT
        count = unsigned(count + 2 * (is_in & (tried != blink)))
        tried += is_in
        if tried == move.neighbours and not prices.timed:
            break
    for gap in move.gaps[:strings]:
        places[count] = gap
        count = unsigned(count + (nodes[gap].route != OUT))
    r = below(stream, m)
    has_long_routes = len(solution.present) > ONE_HOME_FROM * m and prices.min_cities > 0
    for _ in range(min(m, HOMES) if prices.variant and not has_long_routes else 1):
        home = solution.routes[r].home
        places[count] = home
        places[count + unsigned(1)] = nodes[home].previous
        count = unsigned(count + 2)
        r = r + 1 if r + 1 < m else 0
    return count


@inlined
def _best_of_all(space: Space, solution: Solution, prices: Prices, city: int, stream: np.ndarray) -> int:
    best = (np.inf, solution.routes[0].home)
    places = len(solution.nodes)
    blink = below(stream, 4 * places)
    for behind in range(np.uint32(space.depots), np.uint32(places)):
        if solution.nodes[behind].route != OUT and behind != blink:
            best = _better(space, solution, prices, city, behind, best)
    return best[1]


@inlined
def _better(
    space: Space, solution: Solution, prices: Prices, city: int, behind: int, best: tuple[float, int]
) -> tuple[float, int]:
    before = solution.nodes[behind]
    legs = distance(space, before.city, city), distance(space, city, solution.nodes[before.next].arrival)
    detour = legs[0] + legs[1] - before.leg
    route = solution.routes[before.route]
    if not prices.variant:  # cheaper to compute than to skip by a branch
        cost = length_price(prices, route.length + detour, 0.0) - length_price(prices, route.length, 0.0)
        cost += route.one_more
        return (cost, behind) if cost < best[0] else best
    least = prices.per_length * detour * route.rate  # penalties only add to it
    if least * (DETOUR_SHARE if prices.waits else 1.0) + route.one_more < best[0] or not route.size:
        length = route.rate * (route.length + detour) + route.service + solution.service[city]
        warp = route.warp
        if prices.timed:
            warp, duration = timing_with(solution, city, behind, legs)
            length = duration if prices.waits else length
        cost = length_price(prices, length, warp) - length_price(
            prices, measure_of(prices, route), route.warp
        )
        cost += route.one_more
        if prices.waits:
            cost += DETOUR_SHARE * least
        if not route.size:
            cost += shortfall(prices, solution.active[0] + 1) - shortfall(prices, solution.active[0])
        if cost < best[0]:
            return cost, behind
    return best
