"""Time windows as a penalty, after Nagata, Bräysy & Dullaert (2010).

A salesman who is late is set back to the window's end, and that "warp" is counted. Each node keeps what
holds up to it and from it on, so an insertion is priced in constant time.
"""

import numpy as np

from mtsp.algorithms.lns.solution import Solution
from mtsp.kernels.jit import entry, inlined, kernel
from mtsp.model.check import TOLERANCE


@entry
def retime_all(solution: Solution) -> None:
    for r in range(len(solution.routes)):
        retime(solution, r)


@kernel
def retime(solution: Solution, r: int) -> None:
    home = solution.routes[r].home
    retime_around(solution, r, solution.nodes[home].next, solution.nodes[home].previous)


@inlined
def retime_around(solution: Solution, r: int, first: int, last: int) -> None:
    """Forwards from `first` and backwards from `last`; all else is as it was."""
    nodes = solution.nodes
    times = solution.times
    route = solution.routes[r]
    node = first
    before = nodes[node].previous
    now = times[before].departure
    warp = times[before].warp_before
    while node != route.home:
        now, warp = visit(solution, node, now + nodes[before].leg, warp)
        times[node].departure = now
        times[node].warp_before = warp
        before = node
        node = nodes[node].next
    route.warp = (
        warp + max(0.0, now + nodes[before].leg - times[route.home].last_start) if route.size else 0.0
    )
    node = last
    now = times[nodes[node].next].last_start
    warp = times[nodes[node].next].warp_after
    while node != route.home:
        own = times[node]
        now -= nodes[node].leg + own.service
        warp += max(0.0, own.earliest - now)
        now = min(max(now, own.earliest), own.latest)
        own.last_start = now
        own.warp_after = warp
        node = nodes[node].previous


@inlined
def visit(solution: Solution, city: int, arrival: float, warp: float) -> tuple[float, float]:
    """The departure from a city, and the warp up to it."""
    own = solution.times[city]
    return min(max(arrival, own.earliest), own.latest) + own.service, warp + max(0.0, arrival - own.latest)


@inlined
def warp_with(solution: Solution, city: int, behind: int, legs: tuple[float, float]) -> float:
    """The warp of a route with the city inserted, given the legs to it and from it."""
    before = solution.times[behind]
    after = solution.times[solution.nodes[behind].next]
    now, warp = visit(solution, city, before.departure + legs[0], before.warp_before)
    return warp + max(0.0, now + legs[1] - after.last_start) + after.warp_after


def fill_windows(solution: Solution, windows: np.ndarray, service: np.ndarray, closed: bool) -> None:
    """In the kernels' numbering. A home departs at its depot's earliest time, and is due at its latest."""
    times = solution.times
    cities = solution.nodes["city"]
    homes = solution.routes["home"]
    times["earliest"], times["latest"] = windows[cities].T
    times["service"] = service[cities]
    times["latest"] += TOLERANCE / 2 * np.abs(times["latest"])  # rounding must not make an exact fit late
    times["departure"][homes] = times["earliest"][homes]
    times["last_start"][homes] = times["latest"][homes] if closed else np.inf
