"""The parameters that all swarms share."""

from dataclasses import dataclass
from typing import Any

from mtsp.errors import InputError
from mtsp.plugins.functions import Weighted, functions, optional, resolve_functions

OPERATORS = ("two_opt", "relink", "swap")


@dataclass(frozen=True)
class Moves:
    """The relative weights of the paper's operators, and the user's own operators and start."""

    two_opt: float = optional(1.0)
    relink: float = optional(1.0)
    swap: float = optional(1.0)
    operators: Any = functions()
    initial: Any = functions()

    def own_operators(self) -> list[Weighted]:
        return resolve_functions("operators", self.operators)

    def weights(self) -> dict[str, float]:
        """By the name under which each operator is counted."""
        own = {name.rpartition(".")[2]: weight for name, _, weight in self.own_operators()}
        weights = {name: float(getattr(self, name)) for name in OPERATORS} | own
        if len(weights) < len(OPERATORS) + len(self.own_operators()):
            raise InputError(
                f"operators need names that differ from each other and from {', '.join(OPERATORS)}."
            )
        return weights
