"""What every island model does as a member of a team."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from mtsp.errors import InputError
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.search.budget import Budget, Clock
from mtsp.search.checkpoint import State
from mtsp.search.solver import Search
from mtsp.search.team import Team, TeamAlgorithm

if TYPE_CHECKING:
    from mtsp.algorithms.islands.team_run import TeamRun


class IslandModel(TeamAlgorithm):
    islands: int

    @abstractmethod
    def lead(self, problem: Problem, rng: np.random.Generator, clock: Clock, team: Team) -> Search: ...

    @abstractmethod
    def lead_from(
        self, problem: Problem, rng: np.random.Generator, clock: Clock, team: Team, routes: Routes
    ) -> Search: ...

    def start_from(self, problem: Problem, rng: np.random.Generator, clock: Clock, routes: Routes) -> Search:
        return self.lead_from(problem, rng, clock, Team(), routes)

    def check(self, problem: Problem, budget: Budget) -> None:
        super().check(problem, budget)
        if budget.evaluations and budget.evaluations < self.islands:
            raise InputError(
                f"{self.islands} islands need at least as many evaluations, not {budget.evaluations}."
            )

    def team_size(self) -> int:
        return self.islands

    def follow(self, problem: Problem, rng: np.random.Generator, clock: Clock, team: Team) -> None:
        self._follow(problem, rng, clock, team)

    def follow_from(
        self, problem: Problem, rng: np.random.Generator, clock: Clock, team: Team, routes: Routes
    ) -> None:
        self._follow(problem, rng, clock, team, routes=routes)

    def rejoin(
        self, problem: Problem, rng: np.random.Generator, clock: Clock, team: Team, state: State
    ) -> None:
        self._follow(problem, rng, clock, team, state=state)

    def _follow(
        self,
        problem: Problem,
        rng: np.random.Generator,
        clock: Clock,
        team: Team,
        routes: Routes | None = None,
        state: State | None = None,
    ) -> None:
        """Every member builds the same islands as the leader, and hosts its own block of them."""
        arguments = problem, rng, clock, team
        search = self.lead(*arguments) if routes is None else self.lead_from(*arguments, routes)
        if state is not None:
            search.load_state(state)
        cast("TeamRun[Any]", search).follow()
