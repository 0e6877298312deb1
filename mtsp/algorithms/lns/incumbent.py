"""The best valid solution seen, and for a front those that no other beats in both objectives.

Keeping the incumbent costs time in the nodes that changed, not in all of them.
"""

from typing import NamedTuple

import numpy as np

from mtsp.algorithms.lns.solution import Prices, Solution, measure_of
from mtsp.kernels.jit import entry, inlined, kernel
from mtsp.kernels.space import Space
from mtsp.kernels.walks import copy
from mtsp.model.front import front_cost


class Archive(NamedTuple):
    """It has room for one point more than it keeps, and for none under a single objective."""

    per_route: float
    max_length: float
    used: np.ndarray  # one number
    totals: np.ndarray  # rising
    longests: np.ndarray  # falling
    rows: np.ndarray  # each point's row of `following`, and then the free rows
    following: np.ndarray  # the `next` of each node


class Points(NamedTuple):
    """A copy of an archive's contents, or of some of them."""

    totals: np.ndarray
    longests: np.ndarray
    following: np.ndarray


def points_in(archive: Archive) -> Points:
    count = archive.used[0]
    return Points(
        archive.totals[:count].copy(),
        archive.longests[:count].copy(),
        archive.following[archive.rows[:count]],
    )


def cost_in(archive: Archive, m: int) -> float:
    return front_cost(archive.totals[: archive.used[0]], archive.longests[: archive.used[0]], m)


def new_archive(size: int, nodes: int, per_route: float = 0.0, max_length: float = np.inf) -> Archive:
    room = size and size + 1
    arrays = np.zeros(room), np.zeros(room), np.arange(room), np.zeros((room, nodes), np.uint32)
    return Archive(per_route, max_length, np.zeros(1, np.int64), *arrays)


@kernel
def add_if_nondominated(archive: Archive, solution: Solution, prices: Prices, tolerance: float) -> None:
    total = longest = 0.0
    for route in solution.routes:
        if route.warp > 0 or not prices.min_cities <= route.size <= prices.max_cities:
            return
        length = measure_of(prices, route)
        total += length + archive.per_route * (route.size > 0)
        longest = max(longest, length)
    if longest > archive.max_length or solution.active[0] < prices.min_salesmen:
        return
    row = _make_room(archive, total, longest, tolerance)
    if row >= 0:
        for node in range(len(solution.nodes)):
            archive.following[row, node] = solution.nodes[node].next


@entry
def add_points(archive: Archive, points: Points, tolerance: float) -> None:
    for k in range(len(points.totals)):
        row = _make_room(archive, points.totals[k], points.longests[k], tolerance)
        if row >= 0:
            copy(points.following[k], archive.following[row])


@kernel
def _make_room(archive: Archive, total: float, longest: float, tolerance: float) -> int:
    """Take the point in, and return its row of `following`; or -1 if it is dominated."""
    place = _count_up_to(archive, total + tolerance)
    if place and archive.longests[place - 1] <= longest + tolerance:
        return -1
    place = _count_up_to(archive, total - tolerance)
    while place < archive.used[0] and archive.longests[place] >= longest - tolerance:
        _remove(archive, place)
    row = _insert(archive, place, total, longest)
    if archive.used[0] == len(archive.totals):
        _remove(archive, _most_crowded(archive))
    return row


@inlined
def _count_up_to(archive: Archive, total: float) -> int:
    low = 0
    high = archive.used[0]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if archive.totals[middle] <= total else (low, middle)
    return low


@inlined
def _insert(archive: Archive, place: int, total: float, longest: float) -> int:
    row = archive.rows[archive.used[0]]
    for later in range(archive.used[0], place, -1):
        _copy_point(archive, later - 1, later)
    archive.totals[place] = total
    archive.longests[place] = longest
    archive.rows[place] = row
    archive.used[0] += 1
    return row


@kernel
def _remove(archive: Archive, place: int) -> None:
    row = archive.rows[place]
    archive.used[0] -= 1
    for later in range(place, archive.used[0]):
        _copy_point(archive, later + 1, later)
    archive.rows[archive.used[0]] = row


@inlined
def _copy_point(archive: Archive, source: int, target: int) -> None:
    archive.totals[target] = archive.totals[source]
    archive.longests[target] = archive.longests[source]
    archive.rows[target] = archive.rows[source]


@inlined
def _most_crowded(archive: Archive) -> int:
    """The inner point that adds least to the hypervolume. So the two ends stay, and the rest thins evenly."""
    totals = archive.totals
    longests = archive.longests
    least = (np.inf, 1)
    for k in range(1, archive.used[0] - 1):
        area = (totals[k + 1] - totals[k]) * (longests[k - 1] - longests[k])
        least = (area, k) if area < least[0] else least
    return least[1]


class Incumbent(NamedTuple):
    minmax: bool
    cost: np.ndarray  # one number
    next: np.ndarray
    stale: np.ndarray  # per node: its `next` may differ from the solution's
    changed: np.ndarray  # the stale nodes; entry 0 counts them
    archive: Archive  # it outlasts the incumbent


def new_incumbent(solution: Solution, minmax: bool, archive: Archive) -> Incumbent:
    """An incumbent that any valid solution will replace in full."""
    following, changed = np.zeros((2, len(solution.nodes)), np.uint32)
    incumbent = Incumbent(
        minmax, np.full(1, np.inf), following, np.zeros(len(changed), bool), changed, archive
    )
    note_all_changed(incumbent, solution)
    return incumbent


def note_all_changed(incumbent: Incumbent, solution: Solution) -> None:
    incumbent.stale[solution.present] = True
    incumbent.changed[0] = len(solution.present)
    incumbent.changed[1 : 1 + len(solution.present)] = solution.present


@inlined
def note_change(incumbent: Incumbent, node: int) -> None:
    if not incumbent.stale[node]:
        incumbent.stale[node] = True
        incumbent.changed[0] += 1
        incumbent.changed[incumbent.changed[0]] = node


@entry
def offer_first(space: Space, solution: Solution, prices: Prices, incumbent: Incumbent) -> bool:
    return offer(space, solution, prices, incumbent)


@inlined
def offer(space: Space, solution: Solution, prices: Prices, incumbent: Incumbent) -> bool:
    """Keep the solution if it is valid and the best so far. Returns whether it is valid."""
    if prices.variant and len(incumbent.archive.totals):
        add_if_nondominated(incumbent.archive, solution, prices, space.tolerance)
    cost = 0.0
    for route in solution.routes:
        if not prices.min_cities <= route.size <= prices.max_cities:
            return False
        length = measure_of(prices, route)
        if prices.variant:
            if route.warp > 0 or (route.size and length > prices.max_length):
                return False
            length = length + prices.per_route if route.size else 0.0
        cost = max(cost, length) if incumbent.minmax else cost + length
    if prices.variant and solution.active[0] < prices.min_salesmen:
        return False
    if cost < incumbent.cost[0] - space.tolerance:
        incumbent.cost[0] = cost
        for node in incumbent.changed[1 : incumbent.changed[0] + 1]:
            incumbent.next[node] = solution.nodes[node].next
            incumbent.stale[node] = False
        incumbent.changed[0] = 0
    return True


@entry
def write_walk(following: np.ndarray, m: int, walk: np.ndarray) -> None:
    """The walk of the routes that these `next` pointers form. `walk` starts as zeros."""
    n = len(following) - m
    index = 0
    for r in range(m):
        node = following[n + r]
        index += 1
        while node < n:
            walk[index] = node
            node = following[node]
            index += 1
