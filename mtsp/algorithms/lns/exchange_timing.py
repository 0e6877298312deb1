"""What lateness and waiting add to the price of a k-opt move.

A route's first and last piece are timed in constant time, from what their nodes keep. Only the pieces between
them are followed city by city, and only until the move is plainly too late.
"""

from typing import Any

import numpy as np

from mtsp.algorithms.lns.exchange import HOME, Exchange, node_at, piece
from mtsp.algorithms.lns.solution import Prices, Solution, price
from mtsp.algorithms.lns.timing import visit
from mtsp.kernels.jit import inlined, kernel, signed
from mtsp.kernels.space import Space, distance


@kernel
def price_of_timing(
    space: Space, solution: Solution, exchange: Exchange, prices: Prices, number: int, allowance: float
) -> float:
    """For one of the new routes. It may return infinity for any price above `allowance`."""
    nodes = solution.nodes
    route = solution.routes[exchange.owners[number]]
    home = nodes[route.home]
    now = leaves = solution.times[route.home].departure
    warp = 0.0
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
        former = _route_at(solution, exchange, side)
        node = signed(node_at(solution, exchange, side))
        is_forwards = (side & 1 == 1) != is_first
        is_kept = count > 0 and is_forwards and former.pace == route.pace
        if is_kept and is_first and nodes[former.home].city == home.city:
            now = solution.times[node].departure
            warp = solution.times[node].warp_before
            here = node
        elif is_kept and end == HOME and nodes[former.home].arrival == home.arrival:
            rest = node
        else:
            if is_first:
                node = signed(nodes[former.home].next if is_forwards else nodes[former.home].previous)
            for _ in range(count):
                now, warp = visit(solution, node, now + distance(space, here, node) * route.pace, warp)
                if (prices.per_unit + prices.unit_curvature * warp) * warp > allowance:
                    return np.inf
                here = node
                node = signed(nodes[node].next if is_forwards else nodes[node].previous)
        is_first = False
    if not size:
        return 0.0
    after = solution.times[rest]
    now += distance(space, here, nodes[rest].arrival) * route.pace
    untimed = exchange.lengths[number]
    length = max(now, after.first_start) + warp + after.duration_after - leaves if prices.waits else untimed
    warp += max(0.0, now - after.last_start) + after.warp_after
    return price(prices, length, size, warp) - price(prices, untimed, size, 0.0)


@inlined
def _route_at(solution: Solution, exchange: Exchange, end: int) -> Any:
    return solution.routes[solution.nodes[exchange.tails[end >> 1]].route]
