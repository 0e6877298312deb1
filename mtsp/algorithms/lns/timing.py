"""The schedule of each route, kept at its nodes.

Each node holds the head of its route up to it and the tail from it on (see `mtsp.kernels.schedule`), so an
insertion is priced in constant time.
"""

from mtsp.algorithms.lns.solution import Solution
from mtsp.kernels.jit import entry, inlined, kernel
from mtsp.kernels.schedule import Head, Tail, appended, joined, prepended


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
