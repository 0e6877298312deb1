"""The island model of `lns`."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

import numpy as np

from mtsp.algorithms.islands.model import IslandModel
from mtsp.algorithms.lns import Lns
from mtsp.errors import require_whole
from mtsp.model.problem import Problem
from mtsp.search.budget import Clock
from mtsp.search.team import Team

if TYPE_CHECKING:
    from mtsp.algorithms.islands.lns_islands import LnsIslands


@dataclass(frozen=True)
class IslandLns(IslandModel, Lns):
    """Each island is a search of `lns`, which goes on from the others' results and recombines with them."""

    REVISION = 1

    islands: int = 8

    def __post_init__(self) -> None:
        require_whole("islands", self.islands, 1, 10_000)
        super().__post_init__()

    def island(self) -> Lns:
        return Lns(**{field.name: getattr(self, field.name) for field in fields(Lns)})

    def lead(self, problem: Problem, rng: np.random.Generator, clock: Clock, team: Team) -> LnsIslands:
        from mtsp.algorithms.islands.lns_islands import LnsIslands

        return LnsIslands(self.island(), self.islands, problem, rng, clock, team)

    def revision(self) -> str:
        return f"{super().revision()}.{self.island().revision()}"

    def prepare(self, problem: Problem) -> None:
        import mtsp.algorithms.islands.lns_islands  # noqa: F401

        self.island().prepare(problem)

    def seconds_per_iteration(self, problem: Problem) -> float:
        return self.islands * super().seconds_per_iteration(problem)
