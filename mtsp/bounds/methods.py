"""The bounds in turn, on one clock."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from mtsp.bounds.relaxation import Relaxation, certified, in_measure, rounded_up
from mtsp.bounds.tree import tree_bound
from mtsp.bounds.trips import minmax_bound
from mtsp.kernels.cache import compiling
from mtsp.kernels.translate import needs_tree
from mtsp.model.instance import Instance
from mtsp.model.problem import Problem
from mtsp.model.tolerances import Bound
from mtsp.search.budget import Budget, Clock

TREE_SHARE = 0.25  # of the time, where the linear program follows


def highest(problem: Problem, seconds: float, *, programmed: bool) -> Bound:
    warm_up(programmed)
    if needs_tree(problem):
        import scipy.spatial  # noqa: F401  (slow, and no part of the time given)
    with Clock(Budget(seconds=seconds)) as clock:
        best = max(_each(problem, clock, programmed), key=lambda bound: bound.value)
    return Bound(certified(problem, rounded_up(problem, best.value)), best.method)


@cache
def warm_up(programmed: bool) -> None:
    """Load or compile the kernels, by bounding a toy problem."""
    toy = Problem(Instance.from_coordinates([(i, i * i % 7) for i in range(9)]), 2)
    with compiling(Path(__file__).parent, "lp" if programmed else "tree"), Clock(Budget()) as clock:
        list(_each(toy, clock, programmed))


def _each(problem: Problem, clock: Clock, programmed: bool) -> Iterator[Bound]:
    relaxation = Relaxation(problem)
    yield Bound(minmax_bound(problem), "trip to the farthest city")
    by_tree = tree_bound(relaxation, clock, TREE_SHARE if programmed else 1)
    yield Bound(in_measure(problem, by_tree), "Lagrangian tree")
    if programmed and not clock.expired:
        from mtsp.bounds.lp import EdgeLp

        program = EdgeLp(relaxation, np.random.default_rng(0))
        program.improve(clock)
        yield Bound(in_measure(problem, relaxation.cost_from_total(program.bound)), "LP with cuts")
