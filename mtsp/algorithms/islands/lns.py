"""The island model of `lns`."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

import numpy as np

from mtsp.algorithms.islands.model import IslandModel
from mtsp.algorithms.lns import Lns
from mtsp.algorithms.lns.parameters import SECONDS_PER_ITERATION, balances_routes, has_many_routes, is_large
from mtsp.errors import require_whole
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.search.budget import Budget, Clock
from mtsp.search.checkpoint import State
from mtsp.search.solver import Search
from mtsp.search.team import Team

if TYPE_CHECKING:
    from mtsp.algorithms.islands.lns_islands import LnsIslands

WHOLE_ATTEMPTS = 2000  # iterations a city; an island with this many finishes attempts, so it repeats no work
ISLAND_CITIES = 10_000  # past this, the islands' whole solutions would make the messages too large


@dataclass(frozen=True)
class IslandLns(IslandModel, Lns):
    """`lns` on several cores.

    On a large problem the cores share the steps of one search. On a smaller one, each may run a search of
    its own and go on from the others' results. docs/islands.md says when.

    Parameters
    ----------
    islands
        The most cores that a run can use. A budget in iterations is one for each.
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
    >>> from mtsp.algorithms.islands.lns import IslandLns
    >>> square = mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)])
    >>> mtsp.solve(mtsp.Problem(square, 1), IslandLns(islands=2), iterations=100).cost
    14.0
    """

    REVISION = 1

    islands: int = 8

    def __post_init__(self) -> None:
        require_whole("islands", self.islands, 1, 10_000)
        super().__post_init__()

    def island(self) -> Lns:
        return Lns(**{field.name: getattr(self, field.name) for field in fields(Lns)})

    def lead(self, problem: Problem, rng: np.random.Generator, clock: Clock, team: Team) -> Search:
        return self._begin(problem, rng, clock, team, None)

    def lead_from(
        self, problem: Problem, rng: np.random.Generator, clock: Clock, team: Team, routes: Routes
    ) -> Search:
        return self._begin(problem, rng, clock, team, routes)

    def _is_one_search(self, problem: Problem, budget: Budget) -> bool:
        """Whether the islands share the steps of one search, or else each runs its own."""
        if problem.objective_type.has_front or not is_large(problem):
            return False
        counted = min(budget.iterations or math.inf, (budget.evaluations or math.inf) / self.islands)
        seconds = min(budget.seconds or math.inf, (budget.cpu_seconds or math.inf) / self.islands)
        an_island = min(counted, seconds / SECONDS_PER_ITERATION) / problem.city_count
        is_luck = balances_routes(problem) and has_many_routes(problem)  # the best of several annealings wins
        return problem.city_count > ISLAND_CITIES or (an_island < WHOLE_ATTEMPTS and not is_luck)

    def _begin(
        self, problem: Problem, rng: np.random.Generator, clock: Clock, team: Team, routes: Routes | None
    ) -> Search:
        from mtsp.algorithms.lns.budget_share import BudgetShare
        from mtsp.algorithms.lns.search import LnsSearch

        if not self._is_one_search(problem, clock.budget):
            return _islands_for(problem)(self.island(), self.islands, problem, rng, clock, team, routes)
        search = LnsSearch(problem, rng, BudgetShare(clock, 1, self.islands, len(team.ranks)), self, team)
        if routes is not None:
            search.adopt(routes)
        return search

    def _follow(
        self,
        problem: Problem,
        rng: np.random.Generator,
        clock: Clock,
        team: Team,
        routes: Routes | None = None,
        state: State | None = None,
    ) -> None:
        from mtsp.algorithms.lns.tasks import LnsTasks

        if self._is_one_search(problem, clock.budget):  # the leader sends all that its tasks need
            LnsTasks(problem, self, team, clock).follow()
        else:
            super()._follow(problem, rng, clock, team, routes, state)

    def revision(self) -> str:
        return f"{super().revision()}.{self.island().revision()}"

    def prepare(self, problem: Problem) -> None:
        _islands_for(problem)
        self.island().prepare(problem)

    def seconds_per_iteration(self, problem: Problem) -> float:
        return self.islands * super().seconds_per_iteration(problem)


def _islands_for(problem: Problem) -> type[LnsIslands]:
    from mtsp.algorithms.islands.lns_islands import FrontIslands, LnsIslands

    return FrontIslands if problem.objective_type.has_front else LnsIslands
