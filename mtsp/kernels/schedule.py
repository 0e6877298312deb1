"""All the arithmetic of time windows: how the pieces of a route are joined (Vidal et al. 2013).

A salesman who is late is set back to the window's end, and the sum of these steps back is the route's warp
(Nagata, Bräysy & Dullaert 2010). A route is punctual if its warp is 0. A `stop` is a record with the fields
of `mtsp.kernels.rules.STOP`.
"""

from typing import Any, NamedTuple

import numpy as np

from mtsp.kernels.jit import inlined


class Head(NamedTuple):
    """A route from its start up to a city."""

    departure: float  # from that city
    warp: float


class Tail(NamedTuple):
    """A route from a city on to its end."""

    first_start: float  # an earlier arrival at that city only adds waiting
    last_start: float  # a later one adds warp
    duration: float  # for an arrival between those two times
    warp: float


@inlined
def route_start(leaves: float) -> Head:
    return Head(leaves, 0.0)


@inlined
def route_end(due: float) -> Tail:
    return Tail(-np.inf, due, 0.0, 0.0)


@inlined
def appended(head: Head, travel: float, stop: Any) -> Head:
    """The head with one more city, which is `travel` away in time."""
    arrival = head.departure + travel
    start = min(max(arrival, stop.earliest), stop.latest)
    return Head(start + stop.service, head.warp + max(0.0, arrival - stop.latest))


@inlined
def prepended(stop: Any, travel: float, tail: Tail) -> Tail:
    """The tail with one more city before it, which is `travel` away in time."""
    step = stop.service + travel
    waiting = max(0.0, tail.first_start - step - stop.latest)
    return Tail(
        max(tail.first_start - step, stop.earliest) - waiting,
        min(max(tail.last_start - step, stop.earliest), stop.latest),
        tail.duration + step + waiting,
        tail.warp + max(0.0, stop.earliest - (tail.last_start - step)),
    )


@inlined
def joined(leaves: float, head: Head, travel: float, tail: Tail) -> tuple[float, float]:
    """The warp and the duration of the whole route, whose salesman `leaves` at that time."""
    arrival = head.departure + travel
    warp = head.warp + max(0.0, arrival - tail.last_start) + tail.warp
    return warp, max(arrival, tail.first_start) + head.warp + tail.duration - leaves
