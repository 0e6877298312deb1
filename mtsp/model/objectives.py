"""What a solution's cost is. Each objective is declared here once.

Flags, the config and the report follow from `OBJECTIVES`. An algorithm or a bound takes an objective only
if it names it in its own `OBJECTIVES`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from mtsp.errors import InputError

Value = TypeVar("Value")


@dataclass(frozen=True)
class Objective:
    """A way to turn the routes' lengths into one cost, of which lower is better.

    Parameters
    ----------
    name
        What `Problem`, `--objective` and a config call it.
    title
        The cost in words, for summaries and the axes of figures.
    combine
        Gives the cost from the list of the routes' lengths.
    capped
        Whether `max_cities="auto"` means the paper's cap. Otherwise it means no cap.
    charges_salesmen
        Whether `salesman_cost` is added for each salesman who goes.
    combine_rows
        A quicker `combine` for an array with one solution in each row. It may be left out.
    duration_title
        The title where routes are measured by duration. By default it is `title`.
    has_front
        Whether a result is a front of that cost against the longest route. Its `cost` is then the front's.
    """

    name: str
    title: str
    combine: Callable[[Sequence[float]], float]
    capped: bool = False
    charges_salesmen: bool = False
    combine_rows: Callable[[np.ndarray], np.ndarray] | None = None
    duration_title: str = ""
    has_front: bool = False

    @property
    def is_total(self) -> bool:
        """Whether the cost is the routes' total alone, so that their balance does not count."""
        return self.combine is _total and not self.has_front

    @property
    def is_longest(self) -> bool:
        """Whether the cost is the longest route alone. An objective that no kernel knows is refused."""
        return self.choose(minsum=False, minmax=True, pareto=False)

    def choose(self, **cases: Value) -> Value:
        """The value given for this objective. Code that has no case for it fails here, and never guesses."""
        if self.name not in cases:
            raise InputError(f"this method supports the objectives {', '.join(cases)}, and not {self.name}.")
        return cases[self.name]


def uncapitalised(title: str) -> str:
    """For the middle of a sentence. A name such as R2 stays as it is."""
    return title[0].lower() + title[1:] if title[1:2].islower() else title


def _total(lengths: Sequence[float]) -> float:
    return float(np.cumsum(lengths)[-1])  # not `sum`, whose rounding changed in Python 3.12


def _totals(rows: np.ndarray) -> np.ndarray:
    return np.cumsum(rows, axis=1)[:, -1]


OBJECTIVES = {
    objective.name: objective
    for objective in (
        Objective(
            "minsum",
            "Total length",
            _total,
            capped=True,
            charges_salesmen=True,
            combine_rows=_totals,
            duration_title="Total duration",
        ),
        Objective(
            "minmax",
            "Longest route",
            max,
            combine_rows=lambda rows: rows.max(axis=1),
            duration_title="Makespan",
        ),
        Objective(
            "pareto",
            "R2 indicator of the front of total and longest",
            _total,
            charges_salesmen=True,
            combine_rows=_totals,
            has_front=True,
        ),
    )
}
