"""What every island model does as a member of a team."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np

from mtsp.model.problem import Problem
from mtsp.search.budget import Clock
from mtsp.search.checkpoint import State
from mtsp.search.team import Team, TeamAlgorithm

if TYPE_CHECKING:
    from mtsp.algorithms.islands.team_run import TeamRun


class IslandModel(TeamAlgorithm):
    islands: int

    @abstractmethod
    def lead(self, problem: Problem, rng: np.random.Generator, clock: Clock, team: Team) -> TeamRun[Any]: ...

    def team_size(self) -> int:
        return self.islands

    def follow(self, problem: Problem, rng: np.random.Generator, clock: Clock, team: Team) -> None:
        self.lead(problem, rng, clock, team).follow()

    def rejoin(
        self, problem: Problem, rng: np.random.Generator, clock: Clock, team: Team, state: State
    ) -> None:
        islands = self.lead(problem, rng, clock, team)
        islands.load_state(state)
        islands.follow()
