"""Routes as linked rings, so that moving a city costs the same on any instance.

Nodes 1 to n - 1 are the cities. Node n + r is route r's copy of the depot, its home. Node 0 is unused.
"""

from typing import NamedTuple

import numpy as np

from mtsp.kernels.jit import entry, inlined, kernel
from mtsp.kernels.space import Space, distance

OUT = 2**32 - 1  # the route of a removed city

NODE = np.dtype(
    [("next", "u4"), ("previous", "u4"), ("route", "u4"), ("city", "u4"), ("leg", "f8")], align=True
)
ROUTE = np.dtype([("length", "f8"), ("size", "i8"), ("home", "u4"), ("touched", "?")], align=True)


class Solution(NamedTuple):
    nodes: np.ndarray  # `leg` is the distance to `next`
    routes: np.ndarray


class Prices(NamedTuple):
    """The annealed cost of a route. The bounds are soft, and min-max is a smooth curve over the lengths."""

    min_cities: int
    max_cities: int
    per_city: float  # for each city outside the bounds
    per_length: float
    target: float  # min-max only: the length past which the price rises faster
    curvature: float  # for the square of the excess


def new_solution(n: int, m: int) -> Solution:
    nodes, routes = np.zeros(n + m, NODE), np.zeros(m, ROUTE)
    nodes["city"][:n] = np.arange(n)
    routes["home"] = n + np.arange(m)
    return Solution(nodes, routes)


@inlined
def price(prices: Prices, length: float, size: int) -> float:
    outside = max(0, size - prices.max_cities) + max(0, prices.min_cities - size)
    excess = max(0.0, length - prices.target)
    return prices.per_length * length + prices.per_city * outside + prices.curvature * excess * excess


@inlined
def unlink(space: Space, solution: Solution, city: int) -> None:
    node = solution.nodes[city]
    before = solution.nodes[node.previous]
    after = solution.nodes[node.next]
    route = solution.routes[node.route]
    leg = distance(space, before.city, after.city)
    route.length += leg - before.leg - node.leg
    route.size -= 1
    before.next, before.leg, after.previous = node.next, leg, node.previous
    node.route = OUT


@inlined
def link(space: Space, solution: Solution, city: int, behind: int) -> None:
    node, before = solution.nodes[city], solution.nodes[behind]
    after, route = solution.nodes[before.next], solution.routes[before.route]
    leg, node.leg = distance(space, before.city, city), distance(space, city, after.city)
    route.length += leg + node.leg - before.leg
    route.size += 1
    node.previous, node.next, node.route = behind, before.next, before.route
    before.next, before.leg, after.previous = city, leg, city


@kernel
def set_route(space: Space, solution: Solution, r: int, cities: np.ndarray) -> None:
    nodes, route = solution.nodes, solution.routes[r]
    route.length, route.size = 0.0, len(cities)
    last = route.home
    for k in range(len(cities) + 1):
        following = cities[k] if k < len(cities) else route.home
        before, node = nodes[last], nodes[following]
        before.next, before.leg = following, distance(space, before.city, node.city)
        node.previous, node.route = last, r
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
