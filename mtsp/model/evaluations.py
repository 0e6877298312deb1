"""The count of the solutions that a run has evaluated."""

from __future__ import annotations

import math
import threading
from typing import Any, Protocol

import numpy as np


class Witness(Protocol):
    """Whoever is shown the valid solutions that a run scores, right after they are counted."""

    def see(self, problem: object, cost: float, routes: Any) -> None: ...

    def see_population(self, problem: object, costs: np.ndarray, tours: Any, sizes: Any) -> None: ...


class Evaluations:
    """How many whole solutions a search has learnt the cost of. A run's counter is `clock.evaluations`.

    `Problem.cost`, `Problem.costs` and `Problem.route_lengths` add to it by themselves. A search that scores
    solutions with its own code calls `add`.

    Parameters
    ----------
    limit
        The most that the budget allows, or None.
    whole
        The counter of the run that this one is a part of.
    """

    def __init__(self, limit: int | None = None, whole: Evaluations | None = None) -> None:
        self.limit = limit
        self.count = 0
        self.witness: Witness | None = whole.witness if whole else None
        self._whole = whole

    @property
    def left(self) -> float:
        """How many more the budget allows; infinite without a limit."""
        return math.inf if self.limit is None else max(0, self.limit - self.count)

    def add(self, number: int) -> None:
        """Count `number` more evaluations."""
        if number < 0:
            raise ValueError(f"the number of evaluations to add must not be negative, as {number} is.")
        self.count += int(number)
        if self._whole:
            self._whole.add(number)

    def allowed(self, wanted: int) -> int:
        """As many of `wanted` more evaluations as the budget allows."""
        return int(min(wanted, self.left))


_charged: list[Charging] = []  # one for each search at work
_lock = threading.Lock()


class Charging:
    """Within a `with` block, the solutions that this thread passes to `Problem.cost` count as evaluations."""

    def __init__(self, problem: object, counter: Evaluations) -> None:
        self.thread = threading.get_ident()
        self.problem = problem
        self.counter = counter

    def __enter__(self) -> None:
        _charged.append(self)

    def __exit__(self, *_: object) -> None:
        _charged.remove(self)


def charge(problem: object, number: int) -> Witness | None:
    """Count for this thread's search, and return its witness.

    A thread that a search has started counts for the problem's search.
    """
    thread = threading.get_ident()
    counter = None
    for search in _charged[::-1]:
        if search.thread == thread:
            counter = search.counter
            break
        if search.problem is problem:
            counter = counter or search.counter
    if counter is None:
        return None
    with _lock:
        counter.add(number)
    return counter.witness
