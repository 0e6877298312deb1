"""The count of the solutions that a run has evaluated."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Evaluations:
    """How many whole solutions a search has learnt the cost of. A run's counter is `clock.evaluations`.

    `Problem.cost` and `Problem.costs` add to it by themselves. A search that scores solutions with its own
    code calls `add`.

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
        self._whole = whole

    @property
    def left(self) -> float:
        """How many more the budget allows; infinite without a limit."""
        return math.inf if self.limit is None else max(0, self.limit - self.count)

    def add(self, number: int) -> None:
        """Count `number` more evaluations."""
        self.count += int(number)
        if self._whole:
            self._whole.add(number)

    def allowed(self, wanted: int) -> int:
        """As many of `wanted` more evaluations as the budget allows."""
        return int(min(wanted, self.left))


_charged: list[tuple[int, object, Evaluations]] = []  # the thread, problem and counter of each search at work
_lock = threading.Lock()


@contextmanager
def charging(problem: object, counter: Evaluations) -> Iterator[None]:
    """Within this block, the solutions that this thread passes to `Problem.cost` count as evaluations."""
    entry = threading.get_ident(), problem, counter
    _charged.append(entry)
    try:
        yield
    finally:
        _charged.remove(entry)


def charge(problem: object, number: int) -> None:
    """Count for this thread's search. A thread that a search has started counts for the problem's search."""
    if not _charged:
        return
    thread = threading.get_ident()
    entries = list(_charged)
    own = [counter for owner, _, counter in entries if owner == thread]
    if counters := own or [counter for _, solved, counter in entries if solved is problem]:
        with _lock:
            counters[-1].add(number)
