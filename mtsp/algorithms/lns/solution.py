"""Routes as linked rings, so that moving a city costs the same on any instance.

Nodes below n are the cities; those of the depots are unused. Node n + r is route r's copy of its depot, its
home. A leg runs from one node's `city` to the next one's `arrival`, which differ at the home of a route that
ends elsewhere.

With windows, each node holds the head of its route's schedule up to it and the tail from it on (see
`mtsp.kernels.schedule`), so an insertion is priced in constant time.
"""

from typing import Any, NamedTuple

import numpy as np

from mtsp.kernels.jit import entry, inlined, kernel
from mtsp.kernels.rules import STOP, Rules
from mtsp.kernels.schedule import Head, Tail, appended, joined, prepended
from mtsp.kernels.space import Space, distance

OUT = 2**32 - 1  # the route of a city that is removed, or on no route of this solution
SHRINKAGE = 1000  # a running sum that has shrunk by this factor has lost three digits, and is added up anew

_LINKS = [("next", "u4"), ("previous", "u4"), ("route", "u4"), ("city", "u4"), ("arrival", "u4")]
NODE = np.dtype([*_LINKS, ("leg", "f8")], align=True)
_SALESMAN = [("home", "u4"), ("touched", "?"), ("pace", "f8"), ("rate", "f8")]  # see `mtsp.kernels.rules`
_SUMS = [("length", "f8"), ("size", "i8"), ("service", "f8"), ("warp", "f8"), ("duration", "f8")]
# `length` is a distance, and `peak` the most that it has been since it was last added up leg by leg.
# `size_price` explains `multiplier`, and `price_one_more` explains `one_more`.
_PRICES = [("multiplier", "f8"), ("one_more", "f8")]
ROUTE = np.dtype([*_SUMS, ("peak", "f8"), *_PRICES, *_SALESMAN], align=True)
_HEAD = ("departure", "warp_before")
_TAIL = ("first_start", "last_start", "duration_after", "warp_after")
# With `STOP` first, numba would take this for a subtype of it, and warn that subtypes are experimental.
TIME = np.dtype([*((name, "f8") for name in (*_HEAD, *_TAIL)), *STOP.descr], align=True)


class Solution(NamedTuple):
    nodes: np.ndarray  # `leg` is the distance to `next`
    routes: np.ndarray
    present: np.ndarray  # the nodes on those routes: the cities, and then the homes
    times: np.ndarray  # per node, if there are windows
    active: np.ndarray  # one number: the routes that are not empty. Kept up for variants only.
    service: np.ndarray  # per node: what its service adds to the measure
    waits: bool  # whether waiting adds to the measure


class Prices(NamedTuple):
    """The annealed cost of a route. The rules are soft, and min-max is a smooth curve over the lengths."""

    min_cities: int
    max_cities: int
    per_city: float  # for each city outside the bounds, and each salesman too few
    per_length: float
    target: float  # min-max only: the length past which the price rises faster
    curvature: float  # for the square of the excess
    per_unit: float  # of warp, and of length past the limit
    city_curvature: float  # for the square of the cities outside the bounds
    unit_curvature: float  # for the square of the warp and the length past the limit
    per_absent: float  # on top, for a salesman who must go and does not
    per_route: float
    max_length: float
    min_salesmen: int
    waits: bool
    timed: bool
    variant: bool  # whether any of the five before it counts, or the salesmen differ


def new_solution(rules: Rules, cities: np.ndarray) -> Solution:
    """For these cities, with no routes yet; see `load`."""
    n = len(rules.work)
    salesmen = rules.salesmen
    m = len(salesmen)
    nodes = np.zeros(n + m, NODE)
    nodes["city"] = np.append(np.arange(n), salesmen["start"])
    nodes["arrival"] = np.append(np.arange(n), salesmen["end"])
    nodes["route"] = OUT
    routes = np.zeros(m, ROUTE)
    routes["home"] = n + np.arange(m)
    routes["pace"] = salesmen["pace"]
    routes["rate"] = salesmen["rate"]
    times = np.zeros(n + m if len(rules.stops) else 0, TIME)
    if len(times):
        times[["earliest", "latest", "service"]][:n] = rules.stops
        times["departure"][n:] = salesmen["leaves"]  # a home holds the head and the tail of no city
        times["first_start"][n:] = -np.inf
        times["last_start"][n:] = salesmen["due"]
    present = np.append(cities, routes["home"]).astype(np.uint32)
    return Solution(
        nodes, routes, present, times, np.zeros(1, np.int64), np.pad(rules.work, (0, m)), rules.waits
    )


@inlined
def fixed(prices: Prices, variant: bool, timed: bool) -> Prices:
    """Called with constants, it lets the compiler drop all that the other cases need from a loop."""
    waits = prices.waits and timed
    return Prices(*prices[:-3], waits, timed, variant)  # numba has no `_replace`


@inlined
def measure_of(prices: Prices, route: Any) -> float:
    """The route's distance or duration."""
    if not prices.variant:
        return route.length
    if route.size == 0:
        return 0.0
    return route.duration if prices.waits else route.rate * route.length + route.service


@inlined
def route_price(prices: Prices, route: Any) -> float:
    return price(prices, measure_of(prices, route), route.size, route.warp, route.multiplier)


@inlined
def price(prices: Prices, length: float, size: int, warp: float, multiplier: float) -> float:
    """`length` is the route's measure."""
    return length_price(prices, length, warp) + size_price(prices, size, multiplier)


@inlined
def length_price(prices: Prices, length: float, warp: float) -> float:
    excess = max(0.0, length - prices.target)
    plain = prices.per_length * length + prices.curvature * excess * excess
    if not prices.variant:
        return plain
    over = warp + max(0.0, length - prices.max_length)
    return plain + (prices.per_unit + prices.unit_curvature * over) * over


@inlined
def size_price(prices: Prices, size: int, multiplier: float) -> float:
    """The square is that of an augmented Lagrangian: it is shifted so that its slope at the upper bound is
    the multiplier. A negative multiplier is its slope at the lower bound."""
    outside = max(0, size - prices.max_cities, prices.min_cities - size)
    shift = 0.5 * multiplier / prices.city_curvature if multiplier else 0.0
    shifted = max(0.0, size + shift - prices.max_cities, prices.min_cities - size - shift)
    for_being_active = prices.per_route if size else prices.per_absent * (prices.min_cities > 0)
    return prices.per_city * outside + prices.city_curvature * shifted * shifted + for_being_active


@inlined
def price_one_more(prices: Prices, route: Any) -> None:
    """Note what one more city adds to `size_price`. It is the same for all places on the route."""
    present = size_price(prices, route.size, route.multiplier)
    route.one_more = size_price(prices, route.size + 1, route.multiplier) - present


@inlined
def shortfall(prices: Prices, active: int) -> float:
    return (prices.per_city + prices.per_absent) * max(0, prices.min_salesmen - active)


@inlined
def home_at(solution: Solution, terminal: int, r: int) -> int:
    """The home of the first route from r on that starts or ends at this city; if none does, r's."""
    for _ in range(len(solution.routes)):
        home = solution.nodes[solution.routes[r].home]
        if home.city == terminal or home.arrival == terminal:
            break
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
    route.peak = max(route.peak, route.length)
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
    route.peak = max(route.peak, route.length)
    route.size += 1
    node.previous = behind
    node.next = before.next
    node.route = before.route
    before.next = city
    before.leg = leg
    after.previous = city


@inlined
def shed_rounding_errors(solution: Solution, r: int) -> None:
    """A running sum keeps the rounding error of each huge leg that it has held."""
    route = solution.routes[r]
    if route.peak > SHRINKAGE * route.length:
        node = route.home
        route.length = 0.0
        for _ in range(route.size + 1):
            route.length += solution.nodes[node].leg
            node = solution.nodes[node].next
        route.peak = route.length


@kernel
def set_route(space: Space, solution: Solution, r: int, cities: np.ndarray) -> None:
    nodes = solution.nodes
    route = solution.routes[r]
    solution.active[0] += (len(cities) > 0) - (route.size > 0)
    route.length = route.service = 0.0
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
        route.service += solution.service[following]
        last = following
    route.peak = route.length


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


@inlined
def head_at(solution: Solution, node: int) -> Head:
    own = solution.times[node]
    return Head(own.departure, own.warp_before)


@inlined
def tail_at(solution: Solution, node: int) -> Tail:
    own = solution.times[node]
    return Tail(own.first_start, own.last_start, own.duration_after, own.warp_after)


@entry
def retime_all(solution: Solution) -> None:
    for r in range(len(solution.routes)):
        retime(solution, r)


@kernel
def retime(solution: Solution, r: int) -> None:
    home = solution.nodes[solution.routes[r].home]
    _forwards(solution, r, home.next, False)
    _backwards(solution, r, home.previous, False)


@inlined
def retime_around(solution: Solution, r: int, city: int) -> None:
    """After this one insertion. Each pass stops where the times are as they were."""
    _forwards(solution, r, city, True)
    _backwards(solution, r, city, not solution.waits)


@inlined
def timing_with(solution: Solution, city: int, behind: int, legs: tuple[float, float]) -> tuple[float, float]:
    """The warp and the duration of a route with the city inserted, given the legs to it and from it."""
    before = solution.nodes[behind]
    route = solution.routes[before.route]
    head = appended(head_at(solution, behind), legs[0] * route.pace, solution.times[city])
    leaves = solution.times[route.home].departure
    return joined(leaves, head, legs[1] * route.pace, tail_at(solution, before.next))


@inlined
def _forwards(solution: Solution, r: int, first: int, may_stop: bool) -> None:
    nodes = solution.nodes
    route = solution.routes[r]
    node = first
    before = nodes[node].previous
    head = head_at(solution, before)
    while node != route.home:
        own = solution.times[node]
        head = appended(head, nodes[before].leg * route.pace, own)
        if may_stop and head.departure == own.departure and head.warp == own.warp_before and node != first:
            return
        own.departure, own.warp_before = head
        before = node
        node = nodes[node].next
    leaves = solution.times[node].departure
    warp, route.duration = joined(leaves, head, nodes[before].leg * route.pace, tail_at(solution, node))
    route.warp = warp if route.size else 0.0


@inlined
def _backwards(solution: Solution, r: int, last: int, may_stop: bool) -> None:
    nodes = solution.nodes
    route = solution.routes[r]
    node = last
    tail = tail_at(solution, nodes[node].next)
    while node != route.home:
        own = solution.times[node]
        tail = prepended(own, nodes[node].leg * route.pace, tail)
        if may_stop and tail.last_start == own.last_start and tail.warp == own.warp_after and node != last:
            return
        own.first_start, own.last_start, own.duration_after, own.warp_after = tail
        node = nodes[node].previous
