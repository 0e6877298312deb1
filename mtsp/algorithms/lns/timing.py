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
    home = solution.nodes[solution.routes[r].home]
    _forwards(solution, r, home.next, False)
    _backwards(solution, r, home.previous, False)


@inlined
def retime_around(solution: Solution, r: int, city: int) -> None:
    """After this one insertion. Each pass stops where the times are as they were."""
    _forwards(solution, r, city, True)
    _backwards(solution, r, city, not solution.waits)


@inlined
def _forwards(solution: Solution, r: int, first: int, may_stop: bool) -> None:
    nodes = solution.nodes
    times = solution.times
    route = solution.routes[r]
    node = first
    before = nodes[node].previous
    now = times[before].departure
    warp = times[before].warp_before
    while node != route.home:
        now, warp = visit(solution, node, now + nodes[before].leg * route.pace, warp)
        own = times[node]
        if may_stop and now == own.departure and warp == own.warp_before and node != first:
            return
        own.departure = now
        own.warp_before = warp
        before = node
        node = nodes[node].next
    now += nodes[before].leg * route.pace
    route.warp = warp + max(0.0, now - times[route.home].last_start) if route.size else 0.0
    route.duration = now + warp - times[route.home].departure


@inlined
def _backwards(solution: Solution, r: int, last: int, may_stop: bool) -> None:
    """The concatenation of Vidal et al. (2013), of one city with the rest of its route."""
    nodes = solution.nodes
    route = solution.routes[r]
    node = last
    after = solution.times[nodes[node].next]
    latest = after.last_start
    warp = after.warp_after
    earliest = after.first_start
    duration = after.duration_after
    while node != route.home:
        own = solution.times[node]
        step = nodes[node].leg * route.pace + own.service
        warp += max(0.0, own.earliest - (latest - step))
        latest = min(max(latest - step, own.earliest), own.latest)
        if may_stop and latest == own.last_start and warp == own.warp_after and node != last:
            return
        own.last_start = latest
        own.warp_after = warp
        if solution.waits:
            waiting = max(0.0, earliest - step - own.latest)
            own.first_start = earliest = max(earliest - step, own.earliest) - waiting
            own.duration_after = duration = duration + step + waiting
        node = nodes[node].previous


@inlined
def visit(solution: Solution, city: int, arrival: float, warp: float) -> tuple[float, float]:
    """The departure from a city, and the warp up to it."""
    own = solution.times[city]
    return min(max(arrival, own.earliest), own.latest) + own.service, warp + max(0.0, arrival - own.latest)


@inlined
def timing_with(solution: Solution, city: int, behind: int, legs: tuple[float, float]) -> tuple[float, float]:
    """The warp and the duration of a route with the city inserted, given the legs to it and from it."""
    route = solution.routes[solution.nodes[behind].route]
    before = solution.times[behind]
    after = solution.times[solution.nodes[behind].next]
    now, warp = visit(solution, city, before.departure + legs[0] * route.pace, before.warp_before)
    now += legs[1] * route.pace
    finish = max(now, after.first_start) + warp + after.duration_after
    warp += max(0.0, now - after.last_start)
    return warp + after.warp_after, finish - solution.times[route.home].departure


def fill_windows(solution: Solution, windows: np.ndarray, service: np.ndarray, closed: bool) -> None:
    """In the kernels' numbering. A home departs at its depot's earliest time, and is due at its end's
    latest."""
    times = solution.times
    cities = solution.nodes["city"]
    homes = solution.routes["home"]
    times["earliest"], times["latest"] = windows[cities].T
    times["service"] = service[cities]
    times["latest"] += TOLERANCE / 2 * np.abs(times["latest"])  # rounding must not make an exact fit late
    times["departure"][homes] = times["earliest"][homes]
    times["first_start"][homes] = -np.inf
    times["last_start"][homes] = times["latest"][solution.nodes["arrival"][homes]] if closed else np.inf
