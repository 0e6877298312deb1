"""What a run gives."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np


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
