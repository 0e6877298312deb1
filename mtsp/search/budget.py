"""How much a run may use, and the clock that enforces it."""

from __future__ import annotations

import dataclasses
import math
import sys
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mtsp.errors import require_number, require_whole
from mtsp.model.evaluations import Evaluations
from mtsp.search.processor_time import ProcessorTime
from mtsp.search.series import Series

SHORTEST_SECONDS = 1e-6
WATCH_SECONDS = 0.002  # the shortest pause between two looks at the processor time
LIMITS = ("iterations", "seconds", "evaluations", "cpu_seconds")
ROUNDING = 1e-12  # relative: two sums of the same distances may differ by this
# The one tolerance of every comparison. Efforts that differ by less than this share are equal, and a solution
# is in time up to this share of the limit late, plus the seconds that handing it over may take.
TOLERANCE = 0.02
TOLERANCE_SECONDS = 0.05


@dataclass(frozen=True, repr=False)
class Budget:
    """Limits on a run. The first one that is reached ends it.

    Parameters
    ----------
    iterations
        The most iterations.
    seconds
        The most wall-clock time.
    evaluations
        The most solutions whose cost the search may learn. docs/comparing.md says what each algorithm counts.
    cpu_seconds
        The most processor time, summed over the run's threads, ranks and child processes.
    target
        A cost that ends the run once it is reached. Up to there the run is the same as without a target. A
        target alone is no limit, since it may never be reached.

    Examples
    --------
    >>> mtsp.Budget(evaluations=500).evaluations
    500
    """

    iterations: int | None = None
    seconds: float | None = None
    evaluations: int | None = None
    cpu_seconds: float | None = None
    target: float | None = None

    def __post_init__(self) -> None:
        for name, least in (("iterations", 0), ("evaluations", 1)):
            if (count := getattr(self, name)) is not None:
                require_whole(name, count, least)
                object.__setattr__(self, name, int(count))
        for name in ("seconds", "cpu_seconds"):
            if (seconds := getattr(self, name)) is not None:
                require_number(name, seconds, SHORTEST_SECONDS, 1e8)
                object.__setattr__(self, name, float(seconds))
        if self.target is not None:
            require_number("target", self.target, 0, sys.float_info.max)
            object.__setattr__(self, "target", float(self.target))

    def __bool__(self) -> bool:
        return any(getattr(self, name) is not None for name in LIMITS)

    def __repr__(self) -> str:
        return f"Budget({', '.join(f'{name}={limit}' for name, limit in self.stated().items())})"

    @property
    def time_limit(self) -> float | None:
        """The lower of `seconds` and `cpu_seconds`; None if no clock limits the run."""
        return min(filter(None, (self.seconds, self.cpu_seconds)), default=None)

    def stated(self) -> dict[str, float | None]:
        """The fields by name, as run ids hold them: all but the first two only if they are set."""
        values = {name: getattr(self, name) for name in (*LIMITS, "target")}
        return {name: value for name, value in values.items() if value is not None or name in LIMITS[:2]}


def reaches(cost: Any, target: Any) -> Any:
    """Whether a cost is at its target or below it. Both may be arrays."""
    return cost <= target * (1 + ROUNDING)


def tolerated(seconds: Any) -> Any:
    """The latest moment at which a solution counts, under a limit of so many seconds."""
    return seconds * (1 + TOLERANCE) + TOLERANCE_SECONDS


class Improvement(NamedTuple):
    """A new best cost from the middle of a slice. The trace estimates a field that is None."""

    cost: float
    evaluations: int
    seconds: float | None
    iteration: int | None


class Clock:
    """What one run has used of its budget. The driver gives it to `Algorithm.start`.

    It runs inside a `with` block, and any thread may interrupt it.

    Parameters
    ----------
    budget
        The limits of the run.

    Attributes
    ----------
    alarm
        An array whose one entry turns 1 when the time is spent or the run is interrupted. Kernels watch it,
        so that even one long step ends on time.
    evaluations
        The run's counter, with `count`, `left` and `add(number)`. `Problem.cost` and `Problem.costs` add to
        it by themselves; call `add` for the solutions that your own code scores.

    Examples
    --------
    >>> with mtsp.Clock(mtsp.Budget(seconds=60)) as clock:
    ...     clock.expired
    False
    """

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.alarm = np.zeros(1, dtype=np.uint8)
        self.evaluations = Evaluations(budget.evaluations)
        self.interrupted = self.pausing = self.can_pause = False
        self.one_thread = False  # whether all the work is done by the thread that enters the clock
        self.members = 1  # of the run's team, which all use up its processor time
        self.processor_time = ProcessorTime(one_thread=True)
        self.islands = 1  # how many searches share the processor time
        self.stage: Clock | None = None  # of a chain's present stage
        self.improvements: list[Improvement] = []  # that the trace still lacks
        self.series = Series()
        self._started = time.perf_counter()
        self._cancelled = threading.Event()

    def __enter__(self) -> Clock:
        self.processor_time = ProcessorTime(one_thread=self.one_thread, members=self.members)
        self.resume(0.0)
        return self

    def __exit__(self, *_: object) -> None:
        self._cancelled.set()

    @property
    def elapsed(self) -> float:
        """The wall-clock seconds since the run began."""
        return time.perf_counter() - self._started

    @property
    def cpu_seconds(self) -> float:
        """The processor time since the run began."""
        return self.processor_time.total

    @property
    def remaining(self) -> float:
        """The seconds left of wall-clock or processor time, whichever are fewer; infinite with no limit."""
        budget = self.budget
        by_wall = math.inf if budget.seconds is None else budget.seconds - self.elapsed
        return by_wall if budget.cpu_seconds is None else min(by_wall, budget.cpu_seconds - self.cpu_seconds)

    @property
    def time_share(self) -> float:
        """The share that is gone of the wall-clock or processor time, whichever is more; 0 with no limit."""
        budget = self.budget
        by_wall = self.elapsed / (budget.seconds or math.inf)
        return by_wall if budget.cpu_seconds is None else max(by_wall, self.cpu_seconds / budget.cpu_seconds)

    @property
    def expired(self) -> bool:
        """Whether the run must end now. Look at this inside an iteration that takes long."""
        return bool(self.alarm[0]) or not self.evaluations.left or self.remaining <= 0

    @property
    def overrun(self) -> float:
        """How much of the tolerance past a limit in time is used. Above 1, a new solution is too late."""
        used = [-math.inf]
        for unit, limit in (("elapsed", self.budget.seconds), ("cpu_seconds", self.budget.cpu_seconds)):
            if limit:
                used.append((getattr(self, unit) - limit) / (tolerated(limit) - limit))
        return max(used)

    def note_cost(self, cost: float, iteration: int | None = None) -> None:
        """Put a point into the trace from the middle of one long iteration.

        Parameters
        ----------
        cost
            That of the best solution so far.
        iteration
            The one that found it, if a call of `advance` does many.
        """
        self.improvements.append(Improvement(cost, self.evaluations.count, self.elapsed, iteration))

    def record(self, name: str, value: float) -> None:
        """Add a point to a series of the run, which `analysis.series` gives back.

        Parameters
        ----------
        name
            That of the series, such as "diversity".
        value
            Its value at the present number of evaluations.
        """
        self.series.add(name, self.evaluations.count, value)

    def note_improvements(self, found: Iterable[tuple[float, int, int]]) -> None:
        """Put points into the trace for compiled code, which cannot read the time.

        Parameters
        ----------
        found
            Each new best cost, with the evaluation and the iteration that found it.
        """
        self.improvements += [Improvement(cost, count, None, iteration) for cost, count, iteration in found]

    def resume(self, elapsed: float, cpu_seconds: float = 0.0) -> None:
        """Go on from a checkpoint.

        Parameters
        ----------
        elapsed
            The wall-clock seconds that the run has already used.
        cpu_seconds
            The processor time that it has already used.
        """
        self._cancelled.set()
        self._cancelled = threading.Event()
        self._started = time.perf_counter() - elapsed
        self._resume_processor_time(cpu_seconds)
        if self.budget.time_limit:
            threading.Thread(target=self._watch, args=[self._cancelled], daemon=True).start()

    def stop(self) -> None:
        """Ask the run to stop. It saves a checkpoint first if it can, and is otherwise interrupted."""
        self.pausing = True
        if not self.can_pause:
            self.interrupt()

    def interrupt(self) -> None:
        """End the run at once, without a result."""
        self.interrupted = True
        self.alarm[0] = 1
        if stage := self.stage:
            stage.interrupt()

    def _resume_processor_time(self, seconds: float) -> None:
        self.processor_time.resume(seconds)

    def _watch(self, cancelled: threading.Event) -> None:
        """Set the alarm when the time is spent. Processor time cannot be slept for, so it is polled."""
        with suppress(OSError):  # the thread whose processor time is read has ended, and so has the run
            while (pause := self.remaining) > 0:
                if self.budget.cpu_seconds:
                    pause = max(WATCH_SECONDS, pause / self.processor_time.fastest_rate)
                if cancelled.wait(pause):
                    return
        self.alarm[0] = 1


class StageClock(Clock):
    """The clock of one stage of a run.

    It counts from the stage's start, which is after `first_iteration`, and reads the run's processor time.
    """

    def __init__(self, budget: Budget, run: Clock, first_iteration: int) -> None:
        super().__init__(budget)
        self._first_iteration = first_iteration
        self.evaluations = Evaluations(budget.evaluations, run.evaluations)
        self.processor_time = run.processor_time
        self._cpu_began = 0.0
        self._run = run

    def __enter__(self) -> Clock:
        self._run.stage = self
        if self._run.interrupted:
            self.interrupt()
        self.resume(0.0)
        return self

    @property
    def cpu_seconds(self) -> float:
        return self.processor_time.since_start - self._cpu_began

    def note_cost(self, cost: float, iteration: int | None = None) -> None:
        self._run.note_cost(cost, None if iteration is None else self._first_iteration + iteration)

    def record(self, name: str, value: float) -> None:
        self._run.record(name, value)

    def note_improvements(self, found: Iterable[tuple[float, int, int]]) -> None:
        earlier = self._run.evaluations.count - self.evaluations.count
        self._run.note_improvements(
            (cost, earlier + count, self._first_iteration + iteration) for cost, count, iteration in found
        )

    def _resume_processor_time(self, seconds: float) -> None:
        self._cpu_began = self.processor_time.since_start - seconds


class IslandClock(Clock):
    """The run's clock as one island sees it: the same time and alarm, and its own share of the
    evaluations."""

    def __init__(self, run: Clock, evaluations: int | None, islands: int) -> None:
        super().__init__(dataclasses.replace(run.budget, evaluations=evaluations))
        self.alarm = run.alarm
        self.islands = islands
        self._run = run

    @property
    def elapsed(self) -> float:
        return self._run.elapsed

    @property
    def cpu_seconds(self) -> float:
        return self._run.cpu_seconds
