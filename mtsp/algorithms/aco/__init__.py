"""A MAX-MIN Ant System (Stützle & Hoos 2000) in which each ant builds all m routes."""

from dataclasses import dataclass

import numpy as np

from mtsp.algorithms.compiled import Compiled, require_short_tours
from mtsp.errors import require_number, require_whole
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.search.budget import Budget, Clock
from mtsp.search.solver import Search


@dataclass(frozen=True)
class Aco(Compiled):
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

    ants: int = 50
    beta: float = 2.0
    evaporation: float = 0.05
    two_opt: float = 0.33

    def __post_init__(self) -> None:
        require_whole("ants", self.ants, 1, 10_000)
        require_number("beta", self.beta, 0, 10)
        require_number("evaporation", self.evaporation, 1e-4, 1)
        require_number("two_opt", self.two_opt, 0, 1)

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
