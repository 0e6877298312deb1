"""The edges in which two solutions differ, split at random into cycles that alternate between the two.

Exchanging the edges of such a cycle leaves every city with two, and the depot with 2m. In the directed form
(Nagata 2006), a cycle goes forwards along the mother's edges and backwards along the father's, so that no
piece of a route is turned round.
"""

from typing import NamedTuple

import numpy as np

from mtsp.kernels.jit import inlined, kernel, signed, unsigned
from mtsp.kernels.random import below, shuffle


class Cycles(NamedTuple):
    cities: np.ndarray  # cycle after cycle; each begins with an edge of the mother
    bounds: np.ndarray  # where each begins, and the last ends
    unused: np.ndarray  # per parent: two neighbours a city, and then the depot's
    left: np.ndarray  # per parent and city: how many of those there are
    origins: np.ndarray  # the cities that have any
    path: np.ndarray
    seen: np.ndarray  # per parity and city: one more than its index in the path, or 0
    through: np.ndarray  # per city: the cycles that pass it, or -1; see `index_by_city`


def new_cycles(n: int, m: int) -> Cycles:
    cities, bounds, origins, path = np.zeros((4, 2 * (n + m) + 2), np.uint32)
    left, seen = np.zeros((2, 2, n), np.uint32)
    unused = np.zeros((2, 2 * (n + m)), np.uint32)
    return Cycles(cities, bounds, unused, left, origins, path, seen, np.zeros((n, 2), np.int32))


@kernel
def find_cycles(
    mother: np.ndarray, father: np.ndarray, cycles: Cycles, directed: bool, stream: np.ndarray
) -> int:
    """Returns their number. A parent is each city's two neighbours; in the directed form, in their order."""
    listed = _list_arcs(mother, father, cycles) if directed else _list_differences(mother, father, cycles)
    origins = cycles.origins[:listed]
    count = 0
    shuffle(stream, origins)
    for origin in origins:
        while cycles.left[0, origin]:
            count = _trace_ab_cycles(cycles, origin, count, directed, stream)
    return count


@inlined
def index_by_city(cycles: Cycles, count: int) -> None:
    through = cycles.through
    for city in range(len(through)):
        through[city, 0] = through[city, 1] = -1
    for number in range(count):
        for city in cycles.cities[span(cycles, number)]:
            through[city, 0 if through[city, 0] < 0 else 1] = number


@inlined
def span(cycles: Cycles, number: int) -> slice:
    """Of one cycle in `cycles.cities`."""
    return slice(cycles.bounds[number], cycles.bounds[number + 1])


@inlined
def _list_differences(hers: np.ndarray, his: np.ndarray, cycles: Cycles) -> int:
    count = 0
    for city in range(unsigned(1), unsigned(len(hers))):
        a = hers[city, 0]
        b = hers[city, 1]
        c = his[city, 0]
        d = his[city, 1]
        if ((a == c) & (b == d)) | ((a == d) & (b == c)):
            continue
        if (b == c) | (b == d):
            a, b = b, a
        if a == d:
            c, d = d, c
        if a != c:
            _note(cycles, 0, city, a)
            _note(cycles, 1, city, c)
        _note(cycles, 0, city, b)
        _note(cycles, 1, city, d)
        cycles.origins[count] = city
        count += 1
    return count


@inlined
def _list_arcs(mother: np.ndarray, father: np.ndarray, cycles: Cycles) -> int:
    """The mother's edges by their tails, and the father's by their heads."""
    count = 0
    for city in range(unsigned(1), unsigned(len(mother))):
        hers = mother[city]
        his = father[city]
        if hers[1] != his[1]:
            _note_arc(cycles, 0, city, hers[1])
            cycles.origins[count] = city
            count += 1
            if his[1] == 0:
                _note_arc(cycles, 1, unsigned(0), city)
        if hers[0] != his[0]:
            _note_arc(cycles, 1, city, his[0])
            if hers[0] == 0:
                _note_arc(cycles, 0, unsigned(0), city)
    return count


@inlined
def _trace_ab_cycles(cycles: Cycles, origin: int, count: int, directed: bool, stream: np.ndarray) -> int:
    """Take edges of each parent in turn, and cut off each cycle as it closes, until back at the origin."""
    path = cycles.path
    seen = cycles.seen
    last = 0
    path[0] = origin
    seen[0, origin] = 1
    while True:
        city = _take_edge(cycles, last & 1, path[last], directed, stream)
        last += 1
        path[last] = city
        first = signed(seen[last & 1, city]) - 1
        if first < 0:
            seen[last & 1, city] = last + 1
            continue
        written = cycles.bounds[count] - first
        for index in range(first, last):
            cycles.cities[written + index] = path[index + (first & 1)]
            seen[index & 1, path[index]] = 0
        count += 1
        cycles.bounds[count] = written + last
        last = first
        if first == 0:
            return count
        seen[last & 1, city] = last + 1


@inlined
def _take_edge(cycles: Cycles, parent: int, city: int, directed: bool, stream: np.ndarray) -> int:
    unused = cycles.unused[parent]
    base = _base(cycles, city)
    left = cycles.left[parent, city]
    chosen = base + (below(stream, left) if left > 1 else 0)
    other = unused[chosen]
    _drop(cycles, parent, city, chosen)
    if directed:
        return other
    back = _base(cycles, other)
    while unused[back] != city:
        back += 1
    _drop(cycles, parent, other, back)
    return other


@inlined
def _note(cycles: Cycles, parent: int, city: int, other: int) -> None:
    _note_arc(cycles, parent, city, other)
    if other == 0:
        _note_arc(cycles, parent, other, city)


@inlined
def _note_arc(cycles: Cycles, parent: int, city: int, other: int) -> None:
    cycles.unused[parent, _base(cycles, city) + cycles.left[parent, city]] = other
    cycles.left[parent, city] += 1


@inlined
def _drop(cycles: Cycles, parent: int, city: int, index: int) -> None:
    cycles.left[parent, city] -= 1
    cycles.unused[parent, index] = cycles.unused[parent, _base(cycles, city) + cycles.left[parent, city]]


@inlined
def _base(cycles: Cycles, city: int) -> int:
    return 2 * signed(city) if city else 2 * cycles.left.shape[1]
