"""What every island model does as a member of a team."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from mtsp.errors import InputError
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.search.budget import Budget, Clock
from mtsp.search.solver import Search
from mtsp.search.team import Solo, Team, TeamAlgorithm


class IslandModel(TeamAlgorithm):
    islands: int

    @abstractmethod
    def lead(self, problem: Problem, rng: np.random.Generator, clock: Clock, team: Team) -> Search: ...

    @abstractmethod
    def lead_from(
        self, problem: Problem, rng: np.random.Generator, clock: Clock, team: Team, routes: Routes
    ) -> Search: ...

    def start_from(self, problem: Problem, rng: np.random.Generator, clock: Clock, routes: Routes) -> Search:
        return self.lead_from(problem, rng, clock, Solo(), routes)

    def check(self, problem: Problem, budget: Budget) -> None:
        super().check(problem, budget)
        if budget.evaluations and budget.evaluations < self.islands:
            raise InputError(
                f"{self.islands} islands need at least as many evaluations, not {budget.evaluations}."
            )

    def team_size(self) -> int:
        return self.islands
