"""The parameters of the island models of the swarms. `IslandApso` documents them."""

from dataclasses import dataclass
from typing import Any

from mtsp.algorithms.islands.topologies import TOPOLOGIES
from mtsp.algorithms.pso.parameters import Moves
from mtsp.errors import require_choice, require_number, require_whole
from mtsp.plugins.functions import functions, resolve_function


@dataclass(frozen=True)
class IslandParameters(Moves):
    islands: int = 10
    particles: int = 5
    interval: int = 10
    topology: str = "ring"
    replace: float = 0.8
    migration: Any = functions()

    def __post_init__(self) -> None:
        require_whole("islands", self.islands, 1, 10_000)
        require_whole("interval", self.interval, 1)
        require_choice("topology", self.topology, TOPOLOGIES)
        require_number("replace", self.replace, 0, 1)
        resolve_function("migration", self.migration)
