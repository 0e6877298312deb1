"""The project's own solver: ruin and recreate under simulated annealing, and edge assembly crossover."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mtsp.algorithms.compiled import Compiled, load_neighbour_search
from mtsp.algorithms.lns.parameters import (
    SECONDS_PER_ITERATION,
    LnsParameters,
    may_breed,
    needs_variant_kernels,
)
from mtsp.model.definition import DURATION_FEATURES, STANDARD_FEATURES, Routes
from mtsp.model.front import FRONT_SIZE
from mtsp.model.problem import Problem
from mtsp.search.budget import Budget, Clock
from mtsp.search.solver import Search

if TYPE_CHECKING:
    from mtsp.algorithms.lns.search import LnsSearch

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Lns(LnsParameters, Compiled):
    """This project's own solver: ruin and recreate under simulated annealing, and edge assembly crossover.

    After Christiaens & Vanden Berghe (2020), and Nagata & Kobayashi (2013).

    Parameters
    ----------
    removed
        About how many cities an iteration removes.
    string
        The most cities in a row that it removes.
    neighbours
        Beside how many of its nearest cities a removed city is tried.
    round_length
        A round of annealing takes about this many times n² iterations. The other kinds of annealing
        grow in proportion.
    hot, cold
        A round's first and last temperature, in typical edge lengths. Those of the other kinds of
        annealing change in proportion.
    population
        The most solutions that the crossover works on. 0 turns the crossover off.
    front_size
        Under "pareto": the most points of the front. Past that, the point that adds least to the hypervolume
        goes.

    Examples
    --------
    >>> from mtsp.algorithms.lns import Lns
    >>> square = mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)])
    >>> mtsp.solve(mtsp.Problem(square, 1), Lns(removed=5), iterations=100).cost
    14.0
    """

    REVISION = 12
    FEATURES = STANDARD_FEATURES | DURATION_FEATURES
    OBJECTIVES = frozenset({"minsum", "minmax", "pareto"})
    default_budget = Budget(iterations=500_000)

    def start(self, problem: Problem, rng: np.random.Generator, clock: Clock) -> Search:
        return self.search(problem, rng, clock, 1)

    def start_from(self, problem: Problem, rng: np.random.Generator, clock: Clock, routes: Routes) -> Search:
        search = self.search(problem, rng, clock, 1)
        search.adopt(routes)
        return search

    def search(
        self, problem: Problem, rng: np.random.Generator, clock: Clock, sharers: int, island: int = 0
    ) -> LnsSearch:
        """One of `sharers` searches that take turns on the clock. `island` is its number in an island
        model."""
        from mtsp.algorithms.lns.budget_share import BudgetShare
        from mtsp.algorithms.lns.front_search import FrontLnsSearch
        from mtsp.algorithms.lns.search import LnsSearch

        budget = BudgetShare(clock, sharers)
        if problem.objective_type.has_front:
            return FrontLnsSearch(problem, rng, budget, self, island)
        return LnsSearch(problem, rng, budget, self)

    def prepare(self, problem: Problem) -> None:
        from mtsp.algorithms.lns.warm_up import warm_up
        from mtsp.kernels.translate import needs_tree

        load_neighbour_search(problem)
        variant = "variant" if needs_variant_kernels(problem) else "plain"
        warm_up(
            "timed" if "windows" in problem.features else variant,
            by_formula=needs_tree(problem),
            breeds=may_breed(problem, self),
        )

    def check(self, problem: Problem, budget: Budget) -> None:
        if self.front_size != FRONT_SIZE and not problem.objective_type.has_front:
            log.warning("front_size has no effect under the objective %s.", problem.objective)

    def seconds_per_iteration(self, problem: Problem) -> float:
        return SECONDS_PER_ITERATION

    def seconds_per_evaluation(self, problem: Problem) -> float:
        return SECONDS_PER_ITERATION
