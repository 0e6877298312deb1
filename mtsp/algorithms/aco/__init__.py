"""A MAX-MIN Ant System (Stützle & Hoos 2000) in which each ant builds all m routes."""

from dataclasses import dataclass

import numpy as np

from mtsp.algorithms.aco.parameters import AcoParameters
from mtsp.algorithms.compiled import Compiled, require_short_tours
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.search.budget import Budget, Clock
from mtsp.search.solver import Search


@dataclass(frozen=True)
class Aco(AcoParameters, Compiled):
    """A MAX-MIN Ant System (Stützle & Hoos 2000) in which each ant builds all m routes.

    Parameters
    ----------
    ants
        How many solutions an iteration builds.
    beta
        An ant takes an edge with odds of pheromone / distance ** beta.
    evaporation
        The share of the pheromone that an iteration removes.
    two_opt
        The chance that an ant's routes get 2-opt, which is left out on asymmetric distances.

    Examples
    --------
    >>> from mtsp.algorithms.aco import Aco
    >>> square = mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)])
    >>> mtsp.solve(mtsp.Problem(square, 1), Aco(ants=5), iterations=10).cost
    14.0
    """

    REVISION = 2
    FEATURES = frozenset({"forbidden_edges"})

    def start(self, problem: Problem, rng: np.random.Generator, clock: Clock) -> Search:
        from mtsp.algorithms.aco.search import AcoSearch

        return AcoSearch(problem, rng, clock, self)

    def start_from(self, problem: Problem, rng: np.random.Generator, clock: Clock, routes: Routes) -> Search:
        from mtsp.algorithms.aco.search import AcoSearch

        search = AcoSearch(problem, rng, clock, self)
        search.adopt(routes)
        return search

    def check(self, problem: Problem, budget: Budget) -> None:
        require_short_tours(self, problem)

    def seconds_per_iteration(self, problem: Problem) -> float:
        n = len(problem.instance)
        return self.ants * n * (6e-8 + 1e-9 * n / problem.m)
