"""The search for k-opt moves in the manner of Lin & Kernighan (1973), which finds what ruin and recreate
cannot: reversals and exchanges of long pieces.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mtsp.algorithms.lns.exchange import DEPTH, Exchange, change_in_price, make, measure
from mtsp.algorithms.lns.incumbent import Incumbent, offer
from mtsp.algorithms.lns.solution import OUT, Prices, Solution, fixed, home_at
from mtsp.algorithms.lns.variant_exchange import measure_variant, variant_change_in_price
from mtsp.kernels.jit import alarm_is_set, entry, inlined
from mtsp.kernels.random import below, uniform
from mtsp.kernels.space import Space, distance

BREADTH = (0, 8, 4, 2, 1)  # neighbours tried for the second, third, ... cut
LONG_STARTS = 8  # one start in this many is from a long edge
REWRITES_PER_START = 200  # making a move costs time in its routes' sizes; this bounds the average


class MoveChain(NamedTuple):
    """The stack of the depth-first search, one entry a cut."""

    loose: np.ndarray  # the end that still needs a new edge
    gain: np.ndarray  # lengths cut minus lengths added
    option: np.ndarray  # the next neighbour and side to try


def new_move_chain() -> MoveChain:
    return MoveChain(np.zeros(DEPTH, np.int64), np.zeros(DEPTH), np.zeros(DEPTH, np.int64))


class KOptJob(NamedTuple):
    tools: tuple[Exchange, MoveChain]
    prices: Prices
    temperature: float
    starts: int
    stream: np.ndarray
    alarm: np.ndarray
    long_edges: np.ndarray


@entry
def k_opt(space: Space, solution: Solution, incumbent: Incumbent, job: KOptJob) -> None:
    _k_opt(space, solution, incumbent, job, fixed(job.prices, False, False), measure, change_in_price)


@entry
def k_opt_variant(space: Space, solution: Solution, incumbent: Incumbent, job: KOptJob) -> None:
    prices = fixed(job.prices, True, job.prices.timed)
    _k_opt(space, solution, incumbent, job, prices, measure_variant, variant_change_in_price)


@inlined
def _k_opt(
    space: Space,
    solution: Solution,
    incumbent: Incumbent,
    job: KOptJob,
    prices: Prices,
    refresh: Any,
    judge: Any,
) -> None:
    """From each of `starts` random edges, make the first move that the temperature allows.

    `refresh` and `judge` are kernels. They are arguments so that the plain problem compiles no variant's
    code.
    """
    tools, _, temperature, starts, stream, alarm, long_edges = job
    exchange = tools[0]
    for r in range(len(solution.routes)):
        refresh(space, solution, exchange, r)
    allowance = starts * REWRITES_PER_START
    for _ in range(starts):
        if allowance < 0 or alarm_is_set(alarm):
            return
        exchange.tails[0] = solution.present[below(stream, len(solution.present))]
        if len(long_edges) and not below(stream, LONG_STARTS):
            exchange.tails[0] = long_edges[below(stream, len(long_edges))]
        slack = -temperature * math.log(1.0 - uniform(stream)) - space.tolerance
        may_reverse = space.symmetric or (prices.variant and len(long_edges) > 0 and below(stream, 4) > 0)
        cuts = _find_move(space, solution, tools, prices, (slack, may_reverse), stream, judge)
        if cuts:
            for r in exchange.owners[: make(space, solution, exchange, incumbent, cuts)]:
                refresh(space, solution, exchange, r)
                allowance -= solution.routes[r].size
            offer(space, solution, prices, incumbent)


@inlined
def _find_move(
    space: Space,
    solution: Solution,
    tools: tuple[Exchange, MoveChain],
    prices: Prices,
    terms: tuple[float, bool],
    stream: np.ndarray,
    judge: Any,
) -> int:
    """Leave in `exchange` a move that adds less than `slack`. Returns its number of cuts, or 0."""
    exchange, chain = tools
    slack, may_reverse = terms
    nodes = solution.nodes
    tails = exchange.tails
    reach = slack / solution.routes[nodes[tails[0]].route].rate if prices.variant else slack  # as a distance
    chain.loose[0] = below(stream, 2) if may_reverse else 0
    chain.gain[0] = nodes[tails[0]].leg
    chain.option[0] = 0
    anchor = 1 - chain.loose[0]
    anchor_city = _city_at(solution, tails[0], anchor)
    level = 0
    while level >= 0:
        k = chain.option[level] >> 1
        side = 1 - (chain.option[level] & 1)
        chain.option[level] += 1 if may_reverse else 2  # entering at a tail would reverse a piece
        here = _city_at(solution, tails[level], chain.loose[level])
        if (
            k >= min(BREADTH[level + 1], space.near.shape[1])
            or (prices.variant and here == len(space.near))  # an open route's end has no neighbours
            or space.near_distance[here, k] >= chain.gain[level] + reach
        ):
            level -= 1
            continue
        other = space.near[here, k]
        node = other
        if other < (space.depots if prices.variant else 1):
            r = below(stream, len(solution.routes))
            node = home_at(solution, other, r) if prices.variant else solution.routes[r].home
        if nodes[node].route == OUT:
            continue
        tail = nodes[node].previous if side else node
        if _is_cut(tails[: level + 1], tail) or _city_at(solution, tail, 1 - side) == here:
            continue
        cut = level + 1
        tails[cut] = tail
        chain.loose[cut] = 2 * cut + 1 - side
        exchange.joined[chain.loose[level]] = 2 * cut + side
        exchange.joined[2 * cut + side] = chain.loose[level]
        gain = chain.gain[level] - distance(space, here, other) + nodes[tail].leg
        if distance(space, _city_at(solution, tail, 1 - side), anchor_city) - gain < reach:
            exchange.joined[chain.loose[cut]] = anchor
            exchange.joined[anchor] = chain.loose[cut]
            change = judge(space, solution, exchange, prices, cut + 1, slack)
            if change < slack and abs(change) > space.tolerance:
                return cut + 1
        if cut + 1 < DEPTH:
            chain.gain[cut] = gain
            chain.option[cut] = 0
            level = cut
    return 0


@inlined
def _city_at(solution: Solution, tail: int, end: int) -> int:
    return solution.nodes[solution.nodes[tail].next].arrival if end & 1 else solution.nodes[tail].city


@inlined
def _is_cut(tails: np.ndarray, tail: int) -> bool:
    cut = False
    for other in tails:
        cut |= other == tail
    return cut
