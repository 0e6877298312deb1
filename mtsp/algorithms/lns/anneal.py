"""Ruin, recreate, and keep the result or undo it."""

import math

import numpy as np

from mtsp.algorithms.lns.incumbent import Incumbent, note_change, offer
from mtsp.algorithms.lns.recreate import recreate
from mtsp.algorithms.lns.ruin import Move, ruin
from mtsp.algorithms.lns.solution import Prices, Solution, link, price, unlink
from mtsp.kernels.jit import entry, inlined
from mtsp.kernels.random import uniform
from mtsp.kernels.space import MATRIX, Space


@entry
def anneal(
    space: Space,
    solution: Solution,
    incumbent: Incumbent,
    move: Move,
    prices: Prices,
    temperature: float,
    iterations: int,
    stream: np.ndarray,
) -> int:
    """Returns after how many of the iterations the solution was within the bounds."""
    if space.kind == MATRIX:  # in this copy of the loop the compiler drops the test from every distance
        return _iterate(space, solution, incumbent, move, prices, temperature, iterations, stream)
    return _iterate(space, solution, incumbent, move, prices, temperature, iterations, stream)


@inlined
def _iterate(
    space: Space,
    solution: Solution,
    incumbent: Incumbent,
    move: Move,
    prices: Prices,
    temperature: float,
    iterations: int,
    stream: np.ndarray,
) -> int:
    valid, times_valid = offer(space, solution, prices, incumbent), 0
    for _ in range(iterations):
        count, strings = ruin(space, solution, move, stream)
        recreate(space, solution, move, prices, (count, strings), stream)
        change = _settle_account(solution, move, prices)
        if change < -temperature * math.log(1.0 - uniform(stream)):
            for k in range(count):
                note_change(incumbent, move.removed[k])
                note_change(incumbent, move.was_behind[k])
                note_change(incumbent, solution.nodes[move.removed[k]].previous)
            valid = offer(space, solution, prices, incumbent)
        else:
            _undo(space, solution, move, count)
        times_valid += valid
    return times_valid


@inlined
def _settle_account(solution: Solution, move: Move, prices: Prices) -> float:
    """The change in price over the routes touched, which then count as untouched again."""
    change = 0.0
    for r in move.touched[1 : move.touched[0] + 1]:
        route = solution.routes[r]
        change += price(prices, route.length, route.size) - price(
            prices, move.old_length[r], move.old_size[r]
        )
        route.touched = False
    move.touched[0] = 0
    return change


@inlined
def _undo(space: Space, solution: Solution, move: Move, count: int) -> None:
    for city in move.removed[:count]:
        unlink(space, solution, city)
    for k in range(count - 1, -1, -1):
        link(space, solution, move.removed[k], move.was_behind[k])
