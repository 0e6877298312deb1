"""Ruin, recreate, and keep the result or undo it."""

import math
from typing import NamedTuple

import numpy as np

from mtsp.algorithms.lns.incumbent import Incumbent, note_change, offer
from mtsp.algorithms.lns.recreate import recreate
from mtsp.algorithms.lns.ruin import Move, ruin
from mtsp.algorithms.lns.solution import Prices, Solution, fixed, link, price, shortfall, unlink
from mtsp.algorithms.lns.timing import retime
from mtsp.kernels.jit import entry, inlined
from mtsp.kernels.random import uniform
from mtsp.kernels.space import MATRIX, Space


class Step(NamedTuple):
    move: Move
    prices: Prices
    temperature: float
    iterations: int
    stream: np.ndarray


@entry
def anneal(space: Space, solution: Solution, incumbent: Incumbent, step: Step) -> int:
    """For the plain problem. Returns after how many of the iterations the solution was valid."""
    if space.kind == MATRIX:  # in this copy of the loop the compiler drops the test from every distance
        return _iterate(space, solution, incumbent, step, fixed(step.prices, False, False))
    return _iterate(space, solution, incumbent, step, fixed(step.prices, False, False))


@entry
def anneal_variant(space: Space, solution: Solution, incumbent: Incumbent, step: Step) -> int:
    if space.kind == MATRIX:
        return _iterate(space, solution, incumbent, step, fixed(step.prices, True, False))
    return _iterate(space, solution, incumbent, step, fixed(step.prices, True, False))


@entry
def anneal_timed(space: Space, solution: Solution, incumbent: Incumbent, step: Step) -> int:
    return _iterate(space, solution, incumbent, step, fixed(step.prices, True, True))


@inlined
def _iterate(space: Space, solution: Solution, incumbent: Incumbent, step: Step, prices: Prices) -> int:
    move, _, temperature, iterations, stream = step
    valid = offer(space, solution, prices, incumbent)
    times_valid = 0
    for _ in range(iterations):
        going = solution.going[0] if prices.variant else 0
        count, strings = ruin(space, solution, move, prices, stream)
        if prices.variant:
            _note_removals(solution, move, prices)
        recreate(space, solution, move, prices, (count, strings), stream)
        change = _settle_account(solution, move, prices)
        if prices.variant:
            change += shortfall(prices, solution.going[0]) - shortfall(prices, going)
        luck = uniform(stream)
        if change < 0 or change < -temperature * math.log(1.0 - luck):
            for k in range(count):
                note_change(incumbent, move.removed[k])
                note_change(incumbent, move.was_behind[k])
                note_change(incumbent, solution.nodes[move.removed[k]].previous)
            valid = offer(space, solution, prices, incumbent)
        else:
            _undo(space, solution, move, count)
            if prices.variant:
                _undo_counts(solution, move, prices, going)
        move.touched[0] = 0
        times_valid += valid
    return times_valid


@inlined
def _note_removals(solution: Solution, move: Move, prices: Prices) -> None:
    for r in move.touched[1 : 1 + move.touched[0]]:
        solution.going[0] -= solution.routes[r].size == 0
        if prices.timed:
            retime(solution, r)


@inlined
def _settle_account(solution: Solution, move: Move, prices: Prices) -> float:
    """The change in price over the routes touched, which then count as untouched again."""
    change = 0.0
    for r in move.touched[1 : move.touched[0] + 1]:
        route = solution.routes[r]
        before = price(prices, move.old_length[r], move.old_size[r], move.old_warp[r])
        change += price(prices, route.length, route.size, route.warp) - before
        route.touched = False
    return change


@inlined
def _undo(space: Space, solution: Solution, move: Move, count: int) -> None:
    for city in move.removed[:count]:
        unlink(space, solution, city)
    for k in range(count - 1, -1, -1):
        link(space, solution, move.removed[k], move.was_behind[k])


@inlined
def _undo_counts(solution: Solution, move: Move, prices: Prices, going: int) -> None:
    solution.going[0] = going
    if prices.timed:
        for r in move.touched[1 : 1 + move.touched[0]]:
            retime(solution, r)
