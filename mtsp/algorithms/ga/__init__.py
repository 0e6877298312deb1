"""A genetic algorithm on the two-part chromosome (Carter 2003) with the TCX crossover (Yuan et al. 2013)."""

from dataclasses import dataclass

import numpy as np

from mtsp.algorithms.compiled import Compiled, require_short_tours
from mtsp.errors import require_number, require_whole
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.search.budget import Budget, Clock
from mtsp.search.solver import Search


@dataclass(frozen=True)
class Ga(Compiled):
    """A steady-state genetic algorithm on the two-part chromosome, with the TCX crossover (Yuan et al. 2013).

    Parameters
    ----------
    population
        The number of solutions.
    children
        How many children an iteration makes. Each replaces the worst solution if it is better.
    crossover, mutation, two_opt
        The chances that a child gets each. 2-opt is left out on asymmetric distances.

    Examples
    --------
    >>> from mtsp.algorithms.ga import Ga
    >>> square = mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)])
    >>> mtsp.solve(mtsp.Problem(square, 1), Ga(population=10), iterations=10).cost
    14.0
    """

    REVISION = 2
    FEATURES = frozenset({"forbidden_edges"})

    population: int = 100
    children: int = 50
    crossover: float = 0.85
    mutation: float = 0.5
    two_opt: float = 0.33

    def __post_init__(self) -> None:
        require_whole("population", self.population, 2, 10_000)
        require_whole("children", self.children, 1, 10_000)
        for name in ("crossover", "mutation", "two_opt"):
            require_number(name, getattr(self, name), 0, 1)

    def start(self, problem: Problem, rng: np.random.Generator, clock: Clock) -> Search:
        from mtsp.algorithms.ga.search import GaSearch

        return GaSearch(problem, rng, clock, self)

    def start_from(self, problem: Problem, rng: np.random.Generator, clock: Clock, routes: Routes) -> Search:
        from mtsp.algorithms.ga.search import GaSearch

        search = GaSearch(problem, rng, clock, self)
        search.adopt(routes)
        return search

    def check(self, problem: Problem, budget: Budget) -> None:
        require_short_tours(self, problem)

    def seconds_per_iteration(self, problem: Problem) -> float:
        n = len(problem.instance)
        return self.children * n * (2e-8 + 1e-9 * n / problem.m)
