"""Island models of APSO and HAPSO: several swarms that swap gBest at fixed iterations."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mtsp.algorithms.compiled import Compiled
from mtsp.algorithms.islands.topologies import TOPOLOGIES
from mtsp.algorithms.pso import Apso, Hapso
from mtsp.budget import Budget, Clock
from mtsp.errors import require_choice, require_number, require_whole
from mtsp.problem import Problem
from mtsp.team import Team, TeamAlgorithm

if TYPE_CHECKING:
    from mtsp.algorithms.islands.archipelago import Archipelago


@dataclass(frozen=True)
class IslandApso(Compiled, TeamAlgorithm):
    """Every `interval` iterations, a migrant replaces the worst share `replace` of each swarm."""

    REVISION = 1

    islands: int = 10
    particles: int = 5
    interval: int = 10
    topology: str = "ring"
    replace: float = 0.8

    def __post_init__(self) -> None:
        require_whole("islands", self.islands, 1, 10_000)
        require_whole("interval", self.interval, 1)
        require_choice("topology", self.topology, TOPOLOGIES)
        require_number("replace", self.replace, 0, 1)
        self.swarm()

    def swarm(self) -> Apso:
        """What each island runs."""
        return Apso(self.particles)

    def team_size(self) -> int:
        return self.islands

    def lead(self, problem: Problem, rng: np.random.Generator, clock: Clock, team: Team) -> Archipelago:
        from mtsp.algorithms.islands.archipelago import Archipelago

        return Archipelago(self, problem, rng, clock, team)

    def follow(self, problem: Problem, rng: np.random.Generator, clock: Clock, team: Team) -> None:
        self.lead(problem, rng, clock, team).follow()

    def revision(self) -> str:
        return f"{super().revision()}.{self.swarm().revision()}"

    def check(self, problem: Problem, budget: Budget) -> None:
        self.swarm().check(problem, budget)

    def prepare(self, problem: Problem) -> None:
        self.swarm().prepare(problem)
        super().prepare(problem)

    def seconds_per_iteration(self, problem: Problem) -> float:
        return self.islands * self.swarm().seconds_per_iteration(problem)


@dataclass(frozen=True)
class IslandHapso(IslandApso):
    """The same, with HAPSO on each island."""

    REVISION = IslandApso.REVISION

    alpha: float = 0.4

    def swarm(self) -> Apso:
        return Hapso(self.particles, self.alpha)
