"""Finding sets of cities whose inequalities a fractional solution breaks."""

from typing import NamedTuple

import numpy as np

from mtsp.kernels.jit import entry, inlined, kernel
from mtsp.kernels.random import below, uniform

NOISE = 0.05  # on each choice of a city, so that every call looks somewhere else
PROMISING = -0.8  # the violation from which a set is worth reshaping
SWAPS = 12


# The inequalities that the routes' sizes give for a set of cities.
#
# A set is left by some edges to the depot, and by some to other cities. For each size of set, the lower hull
# of the pairs of those two numbers that routes can have gives every valid inequality in the two. They include
# the subtour, rounded capacity and multistar inequalities, and those for a least size.


def facet_table(cities: int, routes: tuple[int, int], sizes: tuple[int, int]) -> np.ndarray:
    """By the set's size, rows (a, b, least): a × edges to cities + b × edges to the depot ≥ least."""
    crossings = _fewest_crossings(cities, routes[1], sizes)
    if routes[0] == routes[1]:  # then the rest is a set too, with the other edges to the depot
        crossings = np.maximum(crossings, crossings[::-1, ::-1])
    hulls = [_lower_hull(row) if 0 < size < cities else [] for size, row in enumerate(crossings.tolist())]
    table = np.zeros((cities + 1, max(1, *map(len, hulls)), 3))
    for size, hull in enumerate(hulls):
        table[size, : len(hull)] = np.reshape(hull, (-1, 3))
    return table


def _fewest_crossings(cities: int, routes: int, sizes: tuple[int, int]) -> np.ndarray:
    """By the set's size and its edges to the depot.

    Such an edge belongs to a route that stays inside, or else to one that crosses over and so has a city
    outside. Any room that is still lacking takes routes that come in and go again.
    """
    fewest, most = sizes
    size = np.arange(cities + 1)
    table = np.full((cities + 1, 2 * routes + 1), np.inf)
    for ends in range(2 * routes + 1):
        for inside in range(ends // 2 + 1):
            leaving = ends - 2 * inside
            lacking = np.maximum(0, size - inside * most - leaving * (most - 1))
            crossings = leaving + 2 * np.ceil(lacking / max(1, most - 2))
            possible = inside * fewest + leaving <= size
            table[:, ends] = np.minimum(table[:, ends], np.where(possible, crossings, np.inf))
    return table


def _lower_hull(crossings: list[float]) -> list[tuple[float, float, float]]:
    corners: list[tuple[int, float]] = []
    for x, y in enumerate(crossings):
        if y == np.inf:
            continue
        while len(corners) > 1:
            (x0, y0), (x1, y1) = corners[-2:]
            if (y1 - y0) * (x - x0) < (y - y0) * (x1 - x0):
                break
            corners.pop()
        corners.append((x, y))
    facets = []
    for (x0, y0), (x1, y1) in zip(corners, corners[1:] or [(x + 1, y) for x, y in corners], strict=False):
        a = x1 - x0
        b = y0 - y1
        common = np.gcd(int(a), int(b))
        if y0 or y1:
            facets.append((a / common, b / common, (a * y0 + b * x0) / common))
    return facets


class Cuts(NamedTuple):
    """A row each. With weights (a, b, least): a × edges to other cities + b × edges to the depot ≥ least."""

    inside: np.ndarray
    weights: np.ndarray

    def coefficients(self, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
        """For these edges. A tail of -1 is the depot."""
        at_head = self.inside[:, heads]
        to_depot = tails < 0
        crossing = (self.inside[:, tails] != at_head) & ~to_depot
        return crossing * self.weights[:, :1] + (at_head & to_depot) * self.weights[:, 1:2]


class _Growth(NamedTuple):
    flow: np.ndarray  # between cities
    home: np.ndarray  # between each and the depot
    facets: np.ndarray
    inside: np.ndarray
    pull: np.ndarray  # per city: its flow into the set
    sums: np.ndarray  # the set's size, flow to other cities, and flow to the depot
    stream: np.ndarray


class Separator:
    def __init__(self, facets: np.ndarray, stream: np.ndarray) -> None:
        self._facets = facets
        self._stream = stream
        self._cities = len(facets) - 1

    def cuts(
        self, edges: tuple[np.ndarray, np.ndarray], values: np.ndarray, seeds: int, least: float, most: int
    ) -> Cuts:
        """The `most` worst broken, by at least `least`, among the sets that grow from `seeds` cities."""
        n = self._cities
        tails, heads = edges
        flow = np.bincount((tails + 1) * n + heads, values, (n + 1) * n).reshape(n + 1, n)
        scratch = np.zeros(n, bool), np.zeros(n), np.zeros(3), self._stream
        growth = _Growth(flow[1:] + flow[1:].T, flow[0], self._facets, *scratch)
        inside = np.zeros((4 * seeds, n), bool)
        found = np.zeros((4 * seeds, 4))
        count = _grow_sets(growth, seeds, least, inside, found)
        worst = np.argsort(-found[:count, 3], kind="stable")
        distinct = {(inside[row] ^ inside[row, 0]).tobytes(): row for row in worst[::-1].tolist()}
        chosen = sorted(distinct.values(), key=lambda row: -found[row, 3])[:most]
        return Cuts(inside[chosen], found[chosen, :3])

    def cuts_on(
        self, sets: list[list[int]], edges: tuple[np.ndarray, np.ndarray], values: np.ndarray
    ) -> Cuts:
        """Those that are broken on these very sets."""
        members = np.array([np.isin(np.arange(self._cities), cities) for cities in sets])
        weights = self._facets[list(map(len, sets))]
        used = values > 0
        cuts = Cuts(members.repeat(weights.shape[1], axis=0), weights.reshape(-1, 3))
        broken = cuts.coefficients(edges[0][used], edges[1][used]) @ values[used] < cuts.weights[:, 2] - 1e-3
        return Cuts(cuts.inside[broken], cuts.weights[broken])


@entry
def _grow_sets(growth: _Growth, seeds: int, least: float, inside: np.ndarray, found: np.ndarray) -> int:
    """From each seed add the city that pulls most, and keep the sets at which the violation peaks."""
    n = len(growth.home)
    count = 0
    first = below(growth.stream, len(growth.home))
    for seed in range(seeds):
        for city in range(n):
            growth.inside[city] = False
            growth.pull[city] = 0.0
        growth.sums[0] = growth.sums[1] = growth.sums[2] = 0.0
        _flip(growth, (first + seed * max(1, n // seeds)) % n)
        lean = uniform(growth.stream) * (seed & 1)
        before = -np.inf
        room = count + 4
        for _ in range(n - 1):
            violation, facet = _worst_facet(growth)
            if violation > max(PROMISING, before + 0.5) and growth.sums[0] > 2:  # one more route is needed
                _reshape(growth, facet)
                violation, facet = _worst_facet(growth)
            if violation > least and violation > before + 1e-6:
                count = _keep(growth, facet, violation, inside, found, count, room)
            before = violation
            _flip(growth, _best_city(growth, False, lean, -1))
    return count


@inlined
def _keep(
    growth: _Growth,
    facet: int,
    violation: float,
    inside: np.ndarray,
    found: np.ndarray,
    count: int,
    room: int,
) -> int:
    """When the seed's room is used up, a worse violation replaces the last."""
    if count == room and violation <= found[count - 1, 3]:
        return count
    row = min(count, room - 1)
    for city in range(len(growth.home)):
        inside[row, city] = growth.inside[city]
    for k in range(3):
        found[row, k] = growth.facets[int(growth.sums[0]), facet, k]
    found[row, 3] = violation
    return row + 1


@kernel
def _reshape(growth: _Growth, facet: int) -> None:
    """Swap one city in for one out, as long as that is no worse for this facet."""
    a = growth.facets[int(growth.sums[0]), facet, 0]
    b = growth.facets[int(growth.sums[0]), facet, 1]
    best = a * growth.sums[1] + b * growth.sums[2]
    lean = 1 - b / a
    for _ in range(SWAPS):
        added = _best_city(growth, False, lean, -1)
        _flip(growth, added)
        dropped = _best_city(growth, True, lean, added)
        _flip(growth, dropped)
        value = a * growth.sums[1] + b * growth.sums[2]
        if value > best + 1e-9:
            _flip(growth, dropped)
            _flip(growth, added)
            return
        best = value


@kernel
def _best_city(growth: _Growth, inside: bool, lean: float, but: int) -> int:
    """To add, or to drop. `lean` is how much less an edge to the depot counts than another."""
    best = -np.inf
    chosen = 0
    sign = -1.0 if inside else 1.0
    for city in range(len(growth.home)):
        value = sign * (2 * growth.pull[city] + lean * growth.home[city])
        if value + NOISE > best and growth.inside[city] == inside and city != but:
            value += NOISE * uniform(growth.stream)
            if value > best:
                best = value
                chosen = city
    return chosen


@kernel
def _flip(growth: _Growth, city: int) -> None:
    sign = -1.0 if growth.inside[city] else 1.0
    row = growth.flow[city]
    growth.inside[city] = not growth.inside[city]
    growth.sums[0] += sign
    growth.sums[1] += sign * (2 - growth.home[city] - 2 * growth.pull[city])
    growth.sums[2] += sign * growth.home[city]
    for other in range(len(row)):
        growth.pull[other] += sign * row[other]


@kernel
def _worst_facet(growth: _Growth) -> tuple[float, int]:
    worst = -np.inf
    chosen = 0
    facets = growth.facets[int(growth.sums[0])]
    for k in range(len(facets)):
        a = facets[k, 0]
        b = facets[k, 1]
        least = facets[k, 2]
        if a and (least - a * growth.sums[1] - b * growth.sums[2]) / a > worst:
            worst = (least - a * growth.sums[1] - b * growth.sums[2]) / a
            chosen = k
    return worst, chosen
