"""What a run gives."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mtsp.model.optimality import proves


class Trace(NamedTuple):
    """The best cost so far: a point for the start, each improvement seen, and the end."""

    iteration: np.ndarray
    seconds: np.ndarray
    cost: np.ndarray


@dataclass(frozen=True, eq=False)
class Result:
    """A checked solution. `cost` and `route_lengths` are recomputed from `routes`, not the solver's word."""

    cost: float
    routes: list[list[int]]
    route_lengths: list[float]
    iterations: int
    seconds: float
    trace: Trace = field(repr=False)
    details: dict[str, np.ndarray] = field(repr=False)

    @property
    def lower_bound(self) -> float | None:
        """What the algorithm has proved that no solution is below, as `exact` does."""
        values = np.ravel(self.details.get("lower_bound", ()))
        return float(values[0]) if len(values) == 1 else None

    @property
    def optimal(self) -> bool:
        """Whether that bound proves the cost optimal."""
        return self.lower_bound is not None and bool(proves(self.lower_bound, self.cost))
