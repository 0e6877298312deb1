"""Greedy insertion that now and then overlooks a place."""

import numpy as np

from mtsp.algorithms.lns.ruin import HOMES, Move, touch
from mtsp.algorithms.lns.solution import (
    OUT,
    Prices,
    Solution,
    home_at,
    length_price,
    link,
    measure_of,
    price_one_more,
    shortfall,
)
from mtsp.algorithms.lns.timing import retime_around, timing_with
from mtsp.kernels.jit import inlined, unsigned
from mtsp.kernels.random import below, uniform
from mtsp.kernels.space import Space, distance

BLINK = 64  # one place in this many is overlooked
ONE_HOME_FROM = 80  # cities a route; past this a city so seldom belongs beside a depot that one is tried
PASSING = 10  # long edges are drawn, of which the one that passes the ruin closest is tried
OPENING = 20  # where salesmen may stay idle, one iteration in this many sends one more out
DETOUR_SHARE = 0.1  # of a detour's time counts even where waiting absorbs it
EVERY_PLACE = 250  # cities; with windows, the place that fits in time is often beside no near neighbour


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
