"""Routes as linked rings, so that moving a city costs the same on any instance.

Nodes below n are the cities; those of the depots are unused. Node n + r is route r's copy of its depot, its
home. A leg runs from one node's `city` to the next one's `arrival`, which differ at an open route's home.
"""

from typing import NamedTuple

import numpy as np

from mtsp.kernels.jit import entry, inlined, kernel
from mtsp.kernels.space import Space, distance

OUT = 2**32 - 1  # the route of a removed city

_LINKS = [("next", "u4"), ("previous", "u4"), ("route", "u4"), ("city", "u2"), ("arrival", "u2")]
NODE = np.dtype([*_LINKS, ("leg", "f8")], align=True)
ROUTE = np.dtype(
    [("length", "f8"), ("size", "i8"), ("home", "u4"), ("touched", "?"), ("warp", "f8")], align=True
)
_TIMES = ("earliest", "latest", "service", "departure", "warp_before", "last_start", "warp_after")
TIME = np.dtype([(name, "f8") for name in _TIMES], align=True)


class Solution(NamedTuple):
    nodes: np.ndarray  # `leg` is the distance to `next`
    routes: np.ndarray
    times: np.ndarray  # per node, if there are windows; see `timing`
    going: np.ndarray  # one number: the routes that are not empty. Kept up for variants only.


class Prices(NamedTuple):
    """The annealed cost of a route. The bounds are soft, and min-max is a smooth curve over the lengths."""

    min_cities: int
    max_cities: int
    per_city: float  # for each city outside the bounds, and each salesman too few
    per_length: float
    target: float  # min-max only: the length past which the price rises faster
    curvature: float  # for the square of the excess
    per_unit: float  # of warp, and of length past the limit
    per_route: float
    max_length: float
    min_salesmen: int
    timed: bool
    variant: bool  # whether any of the five before it counts, or the depots differ


def new_solution(n: int, starts: np.ndarray, ends: np.ndarray, *, timed: bool) -> Solution:
    m = len(starts)
    nodes = np.zeros(n + m, NODE)
    routes = np.zeros(m, ROUTE)
    nodes["city"] = np.append(np.arange(n), starts)
    nodes["arrival"] = np.append(np.arange(n), ends)
    routes["home"] = n + np.arange(m)
    return Solution(nodes, routes, np.zeros((n + m) * timed, TIME), np.zeros(1, np.int64))


@inlined
def fixed(prices: Prices, variant: bool, timed: bool) -> Prices:
    """Called with constants, it lets the compiler drop all that the other cases need from a loop."""
    low, high, a, b, c, d, e, f, g, going, _, _ = prices
    return Prices(low, high, a, b, c, d, e, f, g, going, timed, variant)


@inlined
def price(prices: Prices, length: float, size: int, warp: float) -> float:
    outside = max(0, size - prices.max_cities) + max(0, prices.min_cities - size)
    excess = max(0.0, length - prices.target)
    plain = prices.per_length * length + prices.per_city * outside + prices.curvature * excess * excess
    if not prices.variant:
        return plain
    return (
        plain
        + prices.per_unit * (warp + max(0.0, length - prices.max_length))
        + prices.per_route * (size > 0)
    )


@inlined
def shortfall(prices: Prices, going: int) -> float:
    return prices.per_city * max(0, prices.min_salesmen - going)


@inlined
def home_at(solution: Solution, depot: int, r: int) -> int:
    """The home of the first route from r on that starts at this depot."""
    while solution.nodes[solution.routes[r].home].city != depot:
        r = r + 1 if r + 1 < len(solution.routes) else 0
    return solution.routes[r].home


@inlined
def unlink(space: Space, solution: Solution, city: int) -> None:
    node = solution.nodes[city]
    before = solution.nodes[node.previous]
    after = solution.nodes[node.next]
    route = solution.routes[node.route]
    leg = distance(space, before.city, after.arrival)
    route.length += leg - before.leg - node.leg
    route.size -= 1
    before.next = node.next
    before.leg = leg
    after.previous = node.previous
    node.route = OUT


@inlined
def link(space: Space, solution: Solution, city: int, behind: int) -> None:
    node = solution.nodes[city]
    before = solution.nodes[behind]
    after = solution.nodes[before.next]
    route = solution.routes[before.route]
    leg = distance(space, before.city, city)
    node.leg = distance(space, city, after.arrival)
    route.length += leg + node.leg - before.leg
    route.size += 1
    node.previous = behind
    node.next = before.next
    node.route = before.route
    before.next = city
    before.leg = leg
    after.previous = city


@kernel
def set_route(space: Space, solution: Solution, r: int, cities: np.ndarray) -> None:
    nodes = solution.nodes
    route = solution.routes[r]
    solution.going[0] += (len(cities) > 0) - (route.size > 0)
    route.length = 0.0
    route.size = len(cities)
    last = route.home
    for k in range(len(cities) + 1):
        following = cities[k] if k < len(cities) else route.home
        before = nodes[last]
        node = nodes[following]
        before.next = following
        before.leg = distance(space, before.city, node.arrival)
        node.previous = last
        node.route = r
        route.length += before.leg
        last = following


@entry
def load(space: Space, solution: Solution, walk: np.ndarray) -> None:
    """Make the solution that of a walk (see `mtsp.kernels.walks`)."""
    start = 1
    for r in range(len(solution.routes)):
        end = start
        while walk[end] != 0:
            end += 1
        set_route(space, solution, r, walk[start:end])
        start = end + 1
