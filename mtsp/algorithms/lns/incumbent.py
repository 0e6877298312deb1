"""The best valid solution seen. Keeping it costs time in the nodes that changed, not in all of them."""

from typing import NamedTuple

import numpy as np

from mtsp.algorithms.lns.archive import Archive, add_if_nondominated
from mtsp.algorithms.lns.solution import Prices, Solution, measure_of
from mtsp.kernels.jit import entry, inlined
from mtsp.kernels.space import Space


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
