"""Ruin, recreate, and keep the result or undo it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mtsp.algorithms.lns.incumbent import Incumbent, note_change, offer
from mtsp.algorithms.lns.ruin_recreate import Move, recreate, ruin
from mtsp.algorithms.lns.solution import (
    Prices,
    Solution,
    fixed,
    link,
    price_one_more,
    retime,
    route_price,
    shed_rounding_errors,
    shortfall,
    unlink,
)
from mtsp.kernels.jit import entry, inlined
from mtsp.kernels.random import uniform
from mtsp.kernels.space import MATRIX, Space


class Step(NamedTuple):
    move: Move
    prices: Prices
    temperature: float
    iterations: int
    stream: np.ndarray
    tally: np.ndarray  # with deferred timing: the results that were timed, and those that this ruled out


def kernel_for(space: Space, prices: Prices, *, defers: bool) -> Callable[..., int]:
    """Each kernel is the same loop, from which the compiler has dropped what its case does not need.

    It returns after how many of the iterations the solution was valid.
    """
    if prices.timed:
        return anneal_deferred if defers else anneal_timed
    if space.kind == MATRIX:
        return anneal_variant_by_matrix if prices.variant else anneal_by_matrix
    return anneal_variant if prices.variant else anneal


@entry
def anneal(space: Space, solution: Solution, incumbent: Incumbent, step: Step) -> int:
    prices = fixed(step.prices, False, False)
    return _iterate(space, solution, incumbent, step, prices, prices) if space.kind != MATRIX else 0


@entry
def anneal_by_matrix(space: Space, solution: Solution, incumbent: Incumbent, step: Step) -> int:
    prices = fixed(step.prices, False, False)
    return _iterate(space, solution, incumbent, step, prices, prices) if space.kind == MATRIX else 0


@entry
def anneal_variant(space: Space, solution: Solution, incumbent: Incumbent, step: Step) -> int:
    prices = fixed(step.prices, True, False)
    return _iterate(space, solution, incumbent, step, prices, prices) if space.kind != MATRIX else 0


@entry
def anneal_variant_by_matrix(space: Space, solution: Solution, incumbent: Incumbent, step: Step) -> int:
    prices = fixed(step.prices, True, False)
    return _iterate(space, solution, incumbent, step, prices, prices) if space.kind == MATRIX else 0


@entry
def anneal_timed(space: Space, solution: Solution, incumbent: Incumbent, step: Step) -> int:
    prices = fixed(step.prices, True, True)
    return _iterate(space, solution, incumbent, step, prices, prices)


@entry
def anneal_deferred(space: Space, solution: Solution, incumbent: Incumbent, step: Step) -> int:
    """Timing a route takes time in its size. Here only a result that would otherwise be kept is timed."""
    return _iterate(
        space, solution, incumbent, step, fixed(step.prices, True, False), fixed(step.prices, True, True)
    )


@inlined
def _iterate(
    space: Space, solution: Solution, incumbent: Incumbent, step: Step, prices: Prices, exact: Prices
) -> int:
    """`prices` guide the move, and `exact` judges its result."""
    move, _, temperature, iterations, stream, tally = step
    valid = offer(space, solution, exact, incumbent)
    times_valid = 0
    for route in solution.routes:
        price_one_more(prices, route)
    for _ in range(iterations):
        active = solution.active[0]
        count, strings = ruin(space, solution, move, prices, stream)
        if prices.variant:
            _note_removals(solution, move, prices)
        recreate(space, solution, move, prices, (count, strings), stream)
        change = _change_in_price(solution, move, prices, active)
        luck = uniform(stream)
        is_kept = change < 0 or change < -temperature * math.log(1.0 - luck)
        is_timed = prices.timed
        if exact.timed and not prices.timed:
            is_kept = is_timed = is_kept and abs(change) > space.tolerance  # mostly the same solution again
            if is_timed:
                _retime_touched(solution, move)
                is_kept = _change_in_price(solution, move, exact, active) < -temperature * math.log(
                    1.0 - luck
                )
                tally[0] += 1
                tally[1] += not is_kept
        if is_kept:
            for k in range(count):
                note_change(incumbent, move.removed[k])
                note_change(incumbent, move.was_behind[k])
                note_change(incumbent, solution.nodes[move.removed[k]].previous)
            valid = offer(space, solution, exact, incumbent)
        else:
            _undo(space, solution, move, count, active)
            if is_timed:
                _retime_touched(solution, move)
        move.touched[0] = 0
        times_valid += valid
    return times_valid


@inlined
def _note_removals(solution: Solution, move: Move, prices: Prices) -> None:
    for r in move.touched[1 : 1 + move.touched[0]]:
        solution.active[0] -= solution.routes[r].size == 0
    if prices.timed:
        _retime_touched(solution, move)


@inlined
def _retime_touched(solution: Solution, move: Move) -> None:
    for r in move.touched[1 : 1 + move.touched[0]]:
        retime(solution, r)


@inlined
def _change_in_price(solution: Solution, move: Move, prices: Prices, active: int) -> float:
    """Over the routes touched, which then count as untouched again.

    `active` salesmen went before the move.
    """
    change = 0.0
    for r in move.touched[1 : move.touched[0] + 1]:
        shed_rounding_errors(solution, r)
        change += route_price(prices, solution.routes[r]) - route_price(prices, move.before[r])
        solution.routes[r].touched = False
    if prices.variant:
        change += shortfall(prices, solution.active[0]) - shortfall(prices, active)
    return change


@inlined
def _undo(space: Space, solution: Solution, move: Move, count: int, active: int) -> None:
    for city in move.removed[:count]:
        unlink(space, solution, city)
    for k in range(count - 1, -1, -1):
        link(space, solution, move.removed[k], move.was_behind[k])
    solution.active[0] = active
    for r in move.touched[1 : 1 + move.touched[0]]:
        solution.routes[r] = move.before[r]
