"""APSO and HAPSO, from Gülcü & Örnek (2019). docs/algorithms.md gives each reading of the paper."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mtsp.algorithms.compiled import Compiled
from mtsp.budget import Budget, Clock
from mtsp.errors import InputError, require_number, require_whole
from mtsp.problem import Problem

if TYPE_CHECKING:
    from mtsp.algorithms.pso.search import SwarmSearch


@dataclass(frozen=True)
class Apso(Compiled):
    """Section 2.6: a swarm that starts at random and moves by 2-opt, path relinking and swap."""

    REVISION = 1

    particles: int = 50

    def __post_init__(self) -> None:
        require_whole("particles", self.particles, 1, 10_000)

    def start(self, problem: Problem, rng: np.random.Generator, clock: Clock) -> SwarmSearch:
        from mtsp.algorithms.pso.search import SwarmSearch

        return SwarmSearch(problem, rng, clock, self.particles, alpha=None)

    def check(self, problem: Problem, budget: Budget) -> None:
        if not problem.instance.symmetric:
            cause = f"{problem.instance.name} has asymmetric distances, which 2-opt cannot take."
            raise InputError(f"{cause} Use lns, ga or aco.")

    def seconds_per_iteration(self, problem: Problem) -> float:
        n = len(problem.instance)
        return self.particles * n * (5e-9 + 2e-10 * n / problem.m)


@dataclass(frozen=True)
class Hapso(Apso):
    """Section 2.7: APSO from a GRASP start. `alpha` runs from greedy (0) to random (1)."""

    REVISION = Apso.REVISION

    alpha: float = 0.4

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("alpha", self.alpha, 0, 1)

    def start(self, problem: Problem, rng: np.random.Generator, clock: Clock) -> SwarmSearch:
        from mtsp.algorithms.pso.search import SwarmSearch

        return SwarmSearch(problem, rng, clock, self.particles, self.alpha)
