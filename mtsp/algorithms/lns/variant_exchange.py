"""Pricing a k-opt move where routes are not interchangeable: several depots, other ends, speeds or windows.

It also prices a piece that is turned round on asymmetric distances.

Each new route is given to one of the salesmen whose routes were cut, and priced from his depot.
"""

import numpy as np

from mtsp.algorithms.lns.exchange import (
    HOME,
    Exchange,
    free_salesman,
    measure,
    node_at,
    pair_ends,
    piece,
    salesman_at,
    tails_first,
)
from mtsp.algorithms.lns.solution import Prices, Solution, head_at, price, retime, shortfall, tail_at
from mtsp.kernels.jit import inlined, kernel, signed
from mtsp.kernels.schedule import appended, joined
from mtsp.kernels.space import Space, distance


@kernel
def measure_variant(space: Space, solution: Solution, exchange: Exchange, r: int) -> None:
    """`measure`, and then all else that a variant keeps along a route."""
    measure(space, solution, exchange, r)
    route = solution.routes[r]
    node = solution.nodes[route.home].next
    route.service = skew = 0.0
    while node != route.home:
        own = solution.nodes[node]
        route.service += solution.service[node]
        exchange.served[node] = route.service
        exchange.skew[node] = skew
        if not space.symmetric:
            skew += distance(space, solution.nodes[own.next].city, own.city) - own.leg
        node = own.next
    if len(solution.times):
        retime(solution, r)


@kernel
def variant_change_in_price(
    space: Space, solution: Solution, exchange: Exchange, prices: Prices, k: int, slack: float
) -> float:
    """What the move would add to the price; infinite if it would leave a subtour without a depot."""
    change = -pair_ends(solution, exchange, prices, k)
    active = solution.active[0]
    ends_seen = routes = 0
    for turn in range(2 * k):
        first = tails_first(turn, k)
        if exchange.far[first] == HOME and not exchange.seen[first]:
            (inner, service), size, ends, (head, tail, last) = _trace(space, solution, exchange, first)
            owner = free_salesman(solution, exchange, (first, last), routes, k)
            exchange.owners[routes] = owner
            exchange.firsts[routes] = first
            home = solution.nodes[solution.routes[owner].home]
            length = distance(space, home.city, head) + inner + distance(space, tail, home.arrival)
            length = exchange.lengths[routes] = (
                solution.routes[owner].rate * length + service if size else 0.0
            )
            change += price(prices, length, size, 0.0, solution.routes[owner].multiplier)
            active += (size > 0) - (solution.routes[owner].size > 0)
            ends_seen = ends_seen + ends
            routes = routes + 1
    if ends_seen < 2 * k:
        return np.inf
    change += shortfall(prices, active) - shortfall(prices, solution.active[0])
    for route in range(routes if prices.timed and change < slack else 0):
        change += _price_of_timing(space, solution, exchange, prices, route, slack - change)
        if change >= slack:
            break
    return change


@kernel
def _price_of_timing(
    space: Space, solution: Solution, exchange: Exchange, prices: Prices, number: int, allowance: float
) -> float:
    """What lateness and waiting add to the price of one new route; or infinity, if that is above `allowance`.

    The route's first and last piece are timed in constant time, from what their nodes keep. Only the pieces
    between them are followed city by city.
    """
    nodes = solution.nodes
    route = solution.routes[exchange.owners[number]]
    home = nodes[route.home]
    head = head_at(solution, route.home)
    leaves = head.departure
    size = 0
    here = signed(home.city)
    rest = signed(route.home)  # the node from which the route goes on as it is now
    end = exchange.firsts[number]
    is_first = True
    while end != HOME:
        side = end if is_first else exchange.joined[end]
        end = side if is_first else exchange.far[side]
        count = piece(solution, exchange, side)[1]
        size += count
        former = solution.routes[salesman_at(solution, exchange, side)]
        node = signed(node_at(solution, exchange, side))
        is_forwards = (side & 1 == 1) != is_first
        is_kept = count > 0 and is_forwards and former.pace == route.pace
        if is_kept and is_first and nodes[former.home].city == home.city:
            head = head_at(solution, node)
            here = node
        elif is_kept and end == HOME and nodes[former.home].arrival == home.arrival:
            rest = node
        else:
            if is_first:
                node = signed(nodes[former.home].next if is_forwards else nodes[former.home].previous)
            for _ in range(count):
                head = appended(head, distance(space, here, node) * route.pace, solution.times[node])
                if (prices.per_unit + prices.unit_curvature * head.warp) * head.warp > allowance:
                    return np.inf
                here = node
                node = signed(nodes[node].next if is_forwards else nodes[node].previous)
        is_first = False
    if not size:
        return 0.0
    travel = distance(space, here, nodes[rest].arrival) * route.pace
    warp, duration = joined(leaves, head, travel, tail_at(solution, rest))
    untimed = exchange.lengths[number]
    timed = price(prices, duration if prices.waits else untimed, size, warp, route.multiplier)
    return timed - price(prices, untimed, size, 0.0, route.multiplier)


@inlined
def _trace(
    space: Space, solution: Solution, exchange: Exchange, first: int
) -> tuple[tuple[float, float], int, int, tuple[int, int, int]]:
    """A new route's distance between its cities and its service; its size and ends; its first city, last city
    and last end."""
    inner = 0.0
    service = 0.0
    size = 0
    ends = 0
    head = 0
    tail = 0
    entry = HOME
    leaving = first
    end = first
    while True:
        length, count = piece(solution, exchange, end)
        if count:
            a, before = _city_at(solution, exchange, entry, end)
            b, after = _city_at(solution, exchange, leaving, end)
            inner += length - before - after + (distance(space, tail, a) if size else 0.0)
            if exchange.rank[a] > exchange.rank[b]:
                inner += exchange.skew[a] - exchange.skew[b]
                service += exchange.served[a] - exchange.served[b] + solution.service[b]
            else:
                service += exchange.served[b] - exchange.served[a] + solution.service[a]
            head = head if size else a
            tail = b
            size = size + count
        if leaving == HOME:
            return (inner, service), size, ends, (head, tail, end)
        end = entry = exchange.joined[leaving]
        exchange.seen[leaving] = exchange.seen[end] = True
        leaving = exchange.far[end]
        ends = ends + 2


@inlined
def _city_at(solution: Solution, exchange: Exchange, side: int, end: int) -> tuple[int, float]:
    """The outermost city on one side of the piece that has `end`, and its edge to a depot, if any."""
    if side != HOME:
        return np.int64(node_at(solution, exchange, side)), 0.0  # type: ignore[return-value]
    home = solution.nodes[solution.routes[salesman_at(solution, exchange, end)].home]
    if end & 1:
        return np.int64(home.previous), solution.nodes[home.previous].leg  # type: ignore[return-value]
    return np.int64(home.next), home.leg  # type: ignore[return-value]
