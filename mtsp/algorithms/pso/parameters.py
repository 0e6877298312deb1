"""The parameters that all swarms share."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mtsp.errors import InputError
from mtsp.plugins.functions import (
    WEIGHT,
    TakesOperatorParameters,
    Weighted,
    checked,
    functions,
    optional,
    resolve_functions,
    values_for,
)

OPERATORS = ("two_opt", "relink", "swap")


@dataclass(frozen=True)
class Moves(metaclass=TakesOperatorParameters):
    """The relative weights of the paper's operators, and the user's own operators and start."""

    two_opt: float = optional(1.0)
    relink: float = optional(1.0)
    swap: float = optional(1.0)
    operators: Any = functions()
    initial: Any = functions()
    operator_parameters: Any = field(default=None, kw_only=True, hash=False)

    def own_operators(self) -> list[Weighted]:
        """Each with the weight that is set for it."""
        given = self.operator_values()
        return [
            operator._replace(weight=values_for(operator, given).get(WEIGHT, operator.weight))
            for operator in resolve_functions("operators", self.operators)
        ]

    def operator_values(self) -> dict[str, Any]:
        """What is set as `OPERATOR__PARAMETER`."""
        return checked(resolve_functions("operators", self.operators), self.operator_parameters or {})

    def weights(self) -> dict[str, float]:
        """By the name under which each operator is counted."""
        own = {operator.short_name: operator.weight for operator in self.own_operators()}
        weights = {name: float(getattr(self, name)) for name in OPERATORS} | own
        if len(weights) < len(OPERATORS) + len(self.own_operators()):
            raise InputError(
                f"operators need names that differ from each other and from {', '.join(OPERATORS)}."
            )
        return weights


class Grasp(NamedTuple):
    """How HAPSO's particles come from the paper's GRASP (Fig. 4)."""

    iterations: int = 1
    runs: int | None = None  # None is one for each particle

    def tours(self, particles: int) -> int:
        """How many tours the start builds. Each counts as an evaluation."""
        return self.iterations * (self.runs or particles)
