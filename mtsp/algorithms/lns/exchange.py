"""Pricing and making a k-opt move that may span several routes.

A move cuts k edges. Cut i has two ends: 2i at its tail and 2i + 1 at its head. New edges join the ends in
pairs. The move is valid if every piece then lies on a path from the depot to the depot, which covers
2-opt, Or-opt, 2-opt* and their longer relatives.
"""

from typing import NamedTuple

import numpy as np

from mtsp.algorithms.lns.incumbent import Incumbent, note_change
from mtsp.algorithms.lns.solution import Prices, Solution, price, route_price, set_route
from mtsp.kernels.jit import inlined, kernel
from mtsp.kernels.space import Space, distance

DEPTH = 5
HOME = -1


class Exchange(NamedTuple):
    tails: np.ndarray  # of the cut edges
    joined: np.ndarray  # per end: the end that its new edge leads to
    far: np.ndarray  # per end: the other end of its piece, or HOME
    seen: np.ndarray  # per end
    rank: np.ndarray  # per node: the cities from its home up to it
    reach: np.ndarray  # per node: the length of that path
    skew: np.ndarray  # per node: how much longer that path is backwards, between its cities
    served: np.ndarray  # per node: the service on that path
    lengths: np.ndarray  # the measure of each new route, without waiting
    cities: np.ndarray  # the new routes, one after another
    bounds: np.ndarray  # where each of them ends in `cities`
    firsts: np.ndarray  # the end from which each is read
    owners: np.ndarray  # and its salesman


def new_exchange(nodes: int) -> Exchange:
    joined, far, seen, bounds, firsts, owners = np.zeros((6, 2 * DEPTH), np.int64)
    tails = np.zeros(DEPTH, np.uint32)
    cities = np.zeros(nodes, np.uint32)
    reach, skew, served = np.zeros((3, nodes))
    paths = np.zeros(nodes, np.int64), reach, skew, served
    return Exchange(tails, joined, far, seen, *paths, np.zeros(DEPTH), cities, bounds, firsts, owners)


@kernel
def measure(_space: Space, solution: Solution, exchange: Exchange, r: int) -> None:
    """Refresh `rank` and `reach` along a route, and its length, which drifts by rounding."""
    route = solution.routes[r]
    node = route.home
    route.length = 0.0
    for rank in range(route.size + 1):
        exchange.rank[node] = rank
        exchange.reach[node] = route.length
        route.length += solution.nodes[node].leg
        node = solution.nodes[node].next


@kernel
def change_in_price(
    space: Space, solution: Solution, exchange: Exchange, prices: Prices, k: int, _slack: float
) -> float:
    """What the move would add to the price; infinite if it would leave a subtour without the depot.

    A new route goes to the salesman who had its largest piece, so that a multiplier stays with its region.
    """
    change = -pair_ends(solution, exchange, prices, k)
    ends_seen = routes = 0
    for turn in range(2 * k):
        first = tails_first(turn, k)
        if exchange.far[first] != HOME or exchange.seen[first]:
            continue
        length, size = piece(solution, exchange, first)
        end = exchange.firsts[routes] = first
        largest = (size, first)
        while end != HOME:
            onward = exchange.joined[end]
            exchange.seen[end] = exchange.seen[onward] = True
            ends_seen += 2
            piece_length, piece_size = piece(solution, exchange, onward)
            a = node_at(solution, exchange, end)
            b = node_at(solution, exchange, onward)
            length += distance(space, solution.nodes[a].city, solution.nodes[b].city) + piece_length
            size += piece_size
            largest = (piece_size, onward) if piece_size > largest[0] else largest
            end = exchange.far[onward]
        owner = exchange.owners[routes] = free_salesman(solution, exchange, (largest[1], first), routes, k)
        routes += 1
        change += price(prices, length, size, 0.0, solution.routes[owner].multiplier)
    return change if ends_seen == 2 * k else np.inf


@kernel
def make(space: Space, solution: Solution, exchange: Exchange, incumbent: Incumbent, k: int) -> int:
    """Make the move that was just priced. Returns the number of routes rewritten, which are in `owners`."""
    written = routes = 0
    for i in range(k):
        if exchange.far[2 * i] == HOME:  # as many new routes as old ones
            written = exchange.bounds[routes] = write_route(
                solution, exchange, exchange.firsts[routes], written
            )
            routes += 1
    for i in range(routes):
        r = exchange.owners[i]
        start = exchange.bounds[i - 1] if i else 0
        set_route(space, solution, r, exchange.cities[start : exchange.bounds[i]])
        note_change(incumbent, solution.routes[r].home)
    for city in exchange.cities[:written]:
        note_change(incumbent, city)
    return routes


@kernel
def write_route(solution: Solution, exchange: Exchange, first: int, start: int) -> int:
    """Write a new route into `cities` from `start` on, and return where it ends."""
    written = _write_piece(solution, exchange, first, start)
    for i in range((written - start) // 2):  # that piece was read towards the depot
        a = start + i
        b = written - 1 - i
        exchange.cities[a], exchange.cities[b] = exchange.cities[b], exchange.cities[a]
    end = first
    while end != HOME:
        written = _write_piece(solution, exchange, exchange.joined[end], written)
        end = exchange.far[exchange.joined[end]]
    return written


@inlined
def tails_first(turn: int, k: int) -> int:
    """Starting from tails keeps a route's direction where the move allows."""
    return 2 * turn if turn < k else 2 * (turn - k) + 1


@inlined
def pair_ends(solution: Solution, exchange: Exchange, prices: Prices, k: int) -> float:
    """Fill `far`. Returns the present price of the routes that are cut."""
    tails = exchange.tails
    rank = exchange.rank
    total = 0.0
    for end in range(2 * k):
        exchange.far[end] = HOME
        exchange.seen[end] = False
    for i in range(k):
        r = solution.nodes[tails[i]].route
        earlier = -1
        for j in range(k):
            before = solution.nodes[tails[j]].route == r and rank[tails[j]] < rank[tails[i]]
            if before and (earlier < 0 or rank[tails[j]] > rank[tails[earlier]]):
                earlier = j
        if earlier < 0:
            total += route_price(prices, solution.routes[r])
        else:
            exchange.far[2 * i] = 2 * earlier + 1
            exchange.far[2 * earlier + 1] = 2 * i
    return total


@inlined
def node_at(solution: Solution, exchange: Exchange, end: int) -> int:
    tail = exchange.tails[end >> 1]
    return solution.nodes[tail].next if end & 1 else tail


@inlined
def piece(solution: Solution, exchange: Exchange, end: int) -> tuple[float, int]:
    """The length and the number of cities of the piece that has this end."""
    head, tail = (end, exchange.far[end]) if end & 1 else (exchange.far[end], end)
    if tail == HOME:
        route = solution.routes[solution.nodes[exchange.tails[head >> 1]].route]
        length = route.length
        size = route.size
    else:
        length = exchange.reach[exchange.tails[tail >> 1]]
        size = exchange.rank[exchange.tails[tail >> 1]]
    if head == HOME:
        return length, size
    before = exchange.tails[head >> 1]
    return length - exchange.reach[before] - solution.nodes[before].leg, size - exchange.rank[before]


@inlined
def salesman_at(solution: Solution, exchange: Exchange, end: int) -> int:
    return solution.nodes[exchange.tails[end >> 1]].route


@inlined
def free_salesman(solution: Solution, exchange: Exchange, ends: tuple[int, int], routes: int, k: int) -> int:
    """The salesman at the first of these ends, or else at the second, or else any whose route is cut. He is
    none of the first `routes` in `owners`."""
    for turn in range(-2, min(k, DEPTH)):
        owner = salesman_at(solution, exchange, ends[turn + 2] if turn < 0 else 2 * turn)
        taken = False
        for other in exchange.owners[:routes]:
            taken |= other == owner
        if not taken:
            break
    return owner


@kernel
def _write_piece(solution: Solution, exchange: Exchange, end: int, written: int) -> int:
    node = node_at(solution, exchange, end)
    size = piece(solution, exchange, end)[1]
    for k in range(written, written + size):
        exchange.cities[k] = node
        node = solution.nodes[node].next if end & 1 else solution.nodes[node].previous
    return written + size
