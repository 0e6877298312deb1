"""NSGA-II (Deb et al. 2002) through pymoo, with operators for routes."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module, metadata

import numpy as np

from mtsp.algorithms.lns import Lns
from mtsp.errors import missing_extra, require_number, require_whole
from mtsp.model.definition import DURATION_FEATURES, STANDARD_FEATURES, Routes
from mtsp.model.problem import Problem
from mtsp.search.budget import Budget, Clock
from mtsp.search.solver import Algorithm, Search


@dataclass(frozen=True)
class Nsga2(Algorithm):
    """pymoo's NSGA-II (Blank & Deb 2020) on a giant tour with route sizes. An iteration is a generation.

    It starts from nearest-neighbour tours, and uses order crossover and moves that join near cities. Its
    result is the front of all the valid solutions that it has evaluated. A valid solution beats one that
    breaks a rule, and of two such the one that breaks them by less wins.

    Parameters
    ----------
    population
        The number of members, and of children in a generation.
    crossover
        The share of children that have two parents.
    local_search
        The share of children that get the local search of `mtsp.operators.improve`, under their own longest
        route as a limit.

    Examples
    --------
    >>> problem = mtsp.Problem(mtsp.read_instance("eil51"), 3, objective="pareto")
    >>> len(mtsp.solve(problem, "nsga2", iterations=2).front) > 1
    True
    """

    REVISION = 2
    OBJECTIVES = frozenset({"pareto"})
    FEATURES = STANDARD_FEATURES | DURATION_FEATURES
    default_budget = Budget(iterations=100)

    population: int = 40
    crossover: float = 0.5
    local_search: float = 0.2

    def __post_init__(self) -> None:
        require_whole("population", self.population, 4, 100_000)
        require_number("crossover", self.crossover, 0, 1)
        require_number("local_search", self.local_search, 0, 1)

    def start(self, problem: Problem, rng: np.random.Generator, clock: Clock) -> Search:
        return self.start_from(problem, rng, clock, [])

    def start_from(self, problem: Problem, rng: np.random.Generator, clock: Clock, routes: Routes) -> Search:
        from mtsp.algorithms.adapters.nsga2.search import Nsga2Search

        return Nsga2Search(problem, rng, clock, (self.population, self.crossover, self.local_search), routes)

    def revision(self) -> str:
        """Its local search is that of `lns`."""
        return f"{super().revision()}.{Lns.REVISION}-{_installed_version()}"

    def check(self, problem: Problem, budget: Budget) -> None:
        _installed_version()

    def prepare(self, problem: Problem) -> None:
        import_module("mtsp.algorithms.adapters.nsga2.search")
        Lns(population=0).prepare(problem)

    def seconds_per_iteration(self, problem: Problem) -> float:
        return self.population * self.seconds_per_evaluation(problem)

    def seconds_per_evaluation(self, problem: Problem) -> float:
        return 5e-4 + 3e-5 * self.local_search * len(problem.instance)


def _installed_version() -> str:
    try:
        return metadata.version("pymoo")
    except metadata.PackageNotFoundError:
        raise missing_extra("pymoo is not installed", "pymoo") from None
