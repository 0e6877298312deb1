"""The cheapest routes under changed edge costs, among the ng-routes of Baldacci, Mingozzi & Roberti (2011).

Such a route may visit a city again once it has forgotten it, and it remembers a city only while it stays
among those that have it as a near neighbour. Every real route is one, so the cheapest is a bound.

Costs are a symmetric matrix whose last row is the depot's, and are infinite where there is no edge.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mtsp.kernels.jit import entry, inlined, kernel

FIRST_MEMORY = 7  # cities that a path remembers, the one at hand included
MOST_MEMORY = 11
ROOM = 96  # labels for each size and last city

LABEL = np.dtype([("cost", "f8"), ("memory", "u2"), ("city", "u2"), ("slot", "u2")], align=True)


class PathLabels(NamedTuple):
    """Paths from the depot, by their size and last city, the cheapest first. `city` and `slot` lead back."""

    paths: np.ndarray
    counts: np.ndarray
    offers: np.ndarray  # by memory, for the size and city at hand; infinite in between
    offered: np.ndarray  # those memories
    own_bit: np.ndarray  # [a, b]: the bit of b in a's memory, or 0
    carried: np.ndarray  # [a, b, nibble, its value]: the same cities in b's memory


class RoutePricer:
    def __init__(self, lengths: np.ndarray, sizes: tuple[int, int]) -> None:
        n = len(lengths) - 1
        self._sizes = sizes
        order = np.argsort(np.where(np.eye(n), -1, lengths[:n, :n]), kind="stable")
        self._near: list[list[int]] = order[:, :FIRST_MEMORY].tolist()  # each city first
        paths = np.zeros((sizes[1] + 1, n, ROOM), LABEL)
        counts = np.zeros((sizes[1] + 1, n), np.int64)
        offers = np.zeros(2**MOST_MEMORY, LABEL)
        offers["cost"] = np.inf
        self._labels = PathLabels(paths, counts, offers, np.zeros(len(offers), np.int64), *self._tables())

    def forbid_cycles(self, routes: list[list[int]]) -> bool:
        """Let the cities on each cycle of these routes remember where it began. Returns whether any did."""
        before = sum(map(len, self._near))
        for city, between in sorted(
            (cycle for route in routes for cycle in _cycles(route)), key=lambda c: len(c[1])
        ):
            forgetful = [other for other in dict.fromkeys(between) if city not in self._near[other]]
            if all(len(self._near[other]) < MOST_MEMORY for other in forgetful):
                for other in forgetful:
                    self._near[other].append(city)
        self._labels = PathLabels(*self._labels[:4], *self._tables())
        return sum(map(len, self._near)) > before

    def allows(self, route: list[int]) -> bool:
        return not any(
            all(city in self._near[other] for other in between) for city, between in _cycles(route)
        )

    def cheapest_routes(self, costs: np.ndarray, count: int) -> tuple[float, list[list[int]]]:
        """The lowest cost, and the cheapest routes among those that have different cities in the middle."""
        n = len(costs) - 1
        fewest, most = self._sizes
        totals = np.full(n, np.inf)
        joins = np.zeros((n, 5), np.int64)
        _extend(self._labels, costs, (most + 1) // 2)
        _join_halves(self._labels, costs, fewest, most, totals, joins)
        routes = []
        for city in np.argsort(totals, kind="stable")[: min(count, np.isfinite(totals).sum())].tolist():
            size, slot, *other = joins[city].tolist()
            routes.append(self._path(size, city, slot)[::-1] + self._path(*other))
        return float(totals.min()), routes

    def cheapest_through_each_edge(self, costs: np.ndarray) -> np.ndarray:
        totals = np.full(costs.shape, np.inf)
        _extend(self._labels, costs, self._sizes[1])
        _join_at_each_edge(self._labels, costs, *self._sizes, totals)
        return np.minimum(totals, totals.T)

    def _path(self, size: int, city: int, slot: int) -> list[int]:
        """From its last city back."""
        cities = []
        before = self._labels.paths["city"]
        slots = self._labels.paths["slot"]
        for layer in range(size, 0, -1):
            cities.append(city)
            city, slot = before.item(layer, city, slot), slots.item(layer, city, slot)
        return cities

    def _tables(self) -> tuple[np.ndarray, np.ndarray]:
        n = len(self._near)
        own_bit = np.zeros((n, n), np.uint16)
        carried = np.zeros((n, n, 4, 16), np.uint16)
        for a, near in enumerate(self._near):
            own_bit[a, near] = 1 << np.arange(len(near))
        for a, near in enumerate(self._near):
            for bit, city in enumerate(near):
                carried[a, :, bit // 4] |= own_bit[:, city, None] * (
                    np.arange(16, dtype=np.uint16) >> bit % 4 & 1
                )
        return own_bit, carried


def _cycles(route: list[int]) -> Iterator[tuple[int, list[int]]]:
    """Each city that is visited again, and those between the two visits."""
    seen: dict[int, int] = {}
    for place, city in enumerate(route):
        if city in seen:
            yield city, route[seen[city] + 1 : place]
        seen[city] = place


@entry
def _extend(labels: PathLabels, costs: np.ndarray, longest: int) -> None:
    paths = labels.paths
    counts = labels.counts
    n = len(costs) - 1
    for b in range(n):
        paths[1, b, 0].cost = costs[n, b]
        paths[1, b, 0].memory = 1
        counts[1, b] = costs[n, b] < np.inf
    for size in range(2, longest + 1):
        for b in range(n):
            counts[size, b] = _keep_undominated(labels, _gather(labels, costs, size, b), paths[size, b])


@kernel
def _gather(labels: PathLabels, costs: np.ndarray, size: int, b: int) -> int:
    """The cheapest path to b for each memory. Returns how many memories there are."""
    offers = labels.offers
    count = 0
    ceiling = np.inf
    for a in range(len(costs) - 1):
        step = costs[b, a]
        if step == np.inf or a == b:
            continue
        paths = labels.paths[size - 1, a]
        table = labels.carried[a, b]
        barred = labels.own_bit[a, b]
        least = labels.own_bit[b, a] | 1
        for slot in range(labels.counts[size - 1, a]):
            cost = paths[slot].cost + step
            if cost >= ceiling:
                break
            if not paths[slot].memory & barred:
                memory = _carry(table, paths[slot].memory) | 1
                offer = offers[memory]
                if cost < offer.cost:
                    labels.offered[count] = memory
                    count += offer.cost == np.inf
                    offer.cost = cost
                    offer.city = a
                    offer.slot = slot
                if memory == least:  # the dearer ones remember no less
                    ceiling = cost if memory == 1 else ceiling
                    break
    return count


@kernel
def _keep_undominated(labels: PathLabels, offered: int, kept: np.ndarray) -> int:
    """Drop each offer for which another is no dearer and remembers no more. Returns how many are kept."""
    offers = labels.offers
    memories = labels.offered
    count = 0
    for k in range(1, offered):  # an insertion sort, as they are few
        memory = memories[k]
        cost = offers[memories[k]].cost
        while k and offers[memories[k - 1]].cost > cost:
            memories[k] = memories[k - 1]
            k -= 1
        memories[k] = memory
    for k in range(offered):
        memory = memories[k]
        offer = offers[memories[k]]
        place = 0
        while place < count and kept[place].memory & ~memory:
            place += 1
        if place == len(kept):  # no room: the last label forgets, and so stands for this one too
            kept[place - 1].memory &= memory
        elif place == count:
            new = kept[count]
            new.cost = offer.cost
            new.memory = memory
            new.city = offer.city
            new.slot = offer.slot
            count += 1
        offer.cost = np.inf
    return count


@inlined
def _carry(table: np.ndarray, memory: int) -> int:
    return (
        table[0, memory & 15]
        | table[1, memory >> 4 & 15]
        | table[2, memory >> 8 & 15]
        | table[3, memory >> 12]
    )


@kernel
def _join(labels: PathLabels, size: int, a: int, other: int, b: int, limit: float) -> tuple[float, int, int]:
    """The cheapest two paths to a and to b that make a route, if they cost less than `limit`."""
    best = (limit, -1, -1)
    for i in range(labels.counts[size, a] if labels.counts[other, b] else 0):
        first = labels.paths[size, a, i]
        if first.cost + labels.paths[other, b, 0].cost >= best[0]:
            break
        memory = _carry(labels.carried[a, b], first.memory)
        for j in range(labels.counts[other, b]):
            second = labels.paths[other, b, j]
            if first.cost + second.cost >= best[0]:
                break
            if not memory & second.memory:
                best = (first.cost + second.cost, i, j)
    return best


@entry
def _join_halves(
    labels: PathLabels, costs: np.ndarray, fewest: int, most: int, totals: np.ndarray, joins: np.ndarray
) -> None:
    n = len(costs) - 1
    for a in range(n):
        if fewest == 1:
            totals[a] = 2 * costs[n, a]
            joins[a, 0] = 1
        for b in range(n):
            for whole in range(max(2, fewest), most + 1 if costs[a, b] < np.inf and a != b else 0):
                size = (whole + 1) // 2
                other = whole // 2
                cost, i, j = _join(labels, size, a, other, b, totals[a] - costs[a, b])
                if i >= 0:
                    totals[a] = cost + costs[a, b]
                    joins[a, 0] = size
                    joins[a, 1] = i
                    joins[a, 2] = other
                    joins[a, 3] = b
                    joins[a, 4] = j


@entry
def _join_at_each_edge(
    labels: PathLabels, costs: np.ndarray, fewest: int, most: int, totals: np.ndarray
) -> None:
    n = len(costs) - 1
    for a in range(n):
        for whole in range(fewest, most + 1):
            if labels.counts[whole, a]:
                totals[n, a] = min(totals[n, a], labels.paths[whole, a, 0].cost + costs[n, a])
            for b in range(a):
                for size in range(1, whole if costs[a, b] < np.inf else 0):
                    cost = _join(labels, size, a, whole - size, b, totals[a, b] - costs[a, b])[0]
                    totals[a, b] = min(totals[a, b], cost + costs[a, b])
