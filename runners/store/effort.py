"""Equal effort: which limit ended each run, and when two sets of runs had the same.

Reports and tuning studies both ask here. docs/comparing.md states the rules.
"""

import math
from collections.abc import Collection, Hashable, Mapping
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from mtsp.search.budget import LIMITS, TOLERANCE, Budget, reaches, tolerated
from runners.store.spec import Spec
from runners.store.table import COUNT, ColumnTable


class Ending(StrEnum):
    """What ended a run. Where several would do, the first counts."""

    OVERRUN = "overrun"  # nothing did in time: its result was found past its budget
    TARGET = "target"
    EVALUATIONS = "evaluations"
    ITERATIONS = "iterations"
    SECONDS = "seconds"
    CPU_SECONDS = "cpu_seconds"
    ITSELF = "itself"


BY_CLOCK = (Ending.OVERRUN, Ending.SECONDS, Ending.CPU_SECONDS)  # such a run cannot be repeated


def endings_of(runs: ColumnTable, specs: Mapping[str, Spec]) -> np.ndarray:
    """The `Ending` of each run, as text."""
    keys, owners = np.unique(runs["spec"], return_inverse=True)
    budgets = [specs[key].budget if key in specs else Budget() for key in np.char.decode(keys).tolist()]
    limit = {
        name: np.array([getattr(budget, name) for budget in budgets], float)[owners]
        for name in (*LIMITS, "target")
    }
    seconds = _when_found(runs, "trace_seconds")
    cpu_seconds = runs["cpu_seconds"] * seconds / np.maximum(runs["seconds"], 1e-9)
    is_late = (
        (seconds > tolerated(limit["seconds"]))
        | (cpu_seconds > tolerated(limit["cpu_seconds"]))
        | (_when_found(runs, "trace_evaluations") > limit["evaluations"] * (1 + TOLERANCE))
    )
    causes = {Ending.OVERRUN: is_late, Ending.TARGET: reaches(runs["cost"], limit["target"])}
    causes |= {ending: runs[ending] >= limit[ending] for ending in Ending if ending in LIMITS}
    return np.select(list(causes.values()), [ending.value for ending in causes], Ending.ITSELF.value)


def _when_found(runs: ColumnTable, trace: str) -> np.ndarray:
    """The value of this trace at the first point that has the run's final cost; NaN if there is none."""
    sizes = runs["trace_cost" + COUNT]
    owners = np.repeat(np.arange(len(runs)), sizes)
    earlier = np.bincount(owners[~reaches(runs["trace_cost"], runs["cost"][owners])], minlength=len(runs))
    own_sizes = runs[trace + COUNT]
    places = np.cumsum(own_sizes, dtype=np.int64) - own_sizes + earlier
    return np.append(runs[trace], np.nan)[np.where(earlier < own_sizes, places, -1)]


class Effort(NamedTuple):
    """Of the runs of one or more configurations in one cell."""

    limits: frozenset[Hashable]  # that govern all of them
    fewest: float  # this and the next: of the configurations' mean evaluations
    most: float

    @classmethod
    def of(
        cls,
        budget: Budget,
        endings: Collection[str],
        evaluations: float,
        cores: Hashable,
        processor: Hashable,
    ) -> "Effort":
        """Of one configuration. `evaluations` is the mean of `counted_evaluations`, and NaN if not known."""
        limits = {
            Ending.EVALUATIONS: (budget.evaluations,),
            Ending.CPU_SECONDS: (budget.cpu_seconds, processor),
            Ending.SECONDS: (budget.seconds, processor, cores),
        }
        governing = frozenset(
            (unit, *limit)
            for unit, limit in limits.items()
            if limit[0] and {*endings} <= {unit, Ending.ITSELF}
        )
        if math.isnan(evaluations) or Ending.OVERRUN in endings:
            return cls(governing, 0, math.inf)
        return cls(governing, evaluations, evaluations)

    def joined(self, other: "Effort") -> "Effort":
        return Effort(self.limits & other.limits, min(self.fewest, other.fewest), max(self.most, other.most))

    @property
    def is_equal(self) -> bool:
        return bool(self.limits) or self.most < self.fewest * (1 + TOLERANCE)


def counted_evaluations(evaluations: np.ndarray, iterations: np.ndarray) -> np.ndarray:
    """NaN where they are not known. A search that reports fewer than its iterations has left some out."""
    return np.where(evaluations >= 0, np.maximum(evaluations, iterations), np.nan)
