"""How long a run may take, and the clock that enforces it."""

from __future__ import annotations

import threading
import time
from dataclasses import dataclass

import numpy as np

from mtsp.errors import require_number, require_whole


@dataclass(frozen=True)
class Budget:
    """Limits on a run. The first one that is reached ends it.

    Parameters
    ----------
    iterations
        The most iterations.
    seconds
        The most wall-clock time.

    Examples
    --------
    >>> mtsp.Budget(iterations=500).iterations
    500
    """

    iterations: int | None = None
    seconds: float | None = None

    def __post_init__(self) -> None:
        if self.iterations is not None:
            require_whole("iterations", self.iterations, 0)
            object.__setattr__(self, "iterations", int(self.iterations))
        if self.seconds is not None:
            require_number("seconds", self.seconds, 1e-6, 1e8)
            object.__setattr__(self, "seconds", float(self.seconds))

    def __bool__(self) -> bool:
        return self.iterations is not None or self.seconds is not None


class Clock:
    """The time of one run. The driver gives it to `Algorithm.start`.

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

    Examples
    --------
    >>> with mtsp.Clock(mtsp.Budget(seconds=60)) as clock:
    ...     clock.expired
    False
    """

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.alarm = np.zeros(1, dtype=np.uint8)
        self.interrupted = self.pausing = self.can_pause = False
        self._started = time.perf_counter()
        self._timer: threading.Timer | None = None

    def __enter__(self) -> Clock:
        self.resume(0.0)
        return self

    def __exit__(self, *_: object) -> None:
        if self._timer:
            self._timer.cancel()

    @property
    def elapsed(self) -> float:
        """The wall-clock seconds since the run began."""
        return time.perf_counter() - self._started

    @property
    def remaining(self) -> float:
        """The seconds left; infinite under a budget in iterations alone."""
        return float("inf") if self.budget.seconds is None else self.budget.seconds - self.elapsed

    @property
    def expired(self) -> bool:
        """Whether the run must end now. Look at this inside an iteration that takes long."""
        return bool(self.alarm[0]) or self.remaining <= 0

    def resume(self, elapsed: float) -> None:
        """Go on from a checkpoint.

        Parameters
        ----------
        elapsed
            The seconds that the run has already used.
        """
        self.__exit__()
        self._started = time.perf_counter() - elapsed
        if self.budget.seconds is not None:
            self._timer = threading.Timer(self.budget.seconds - elapsed, self.alarm.fill, [1])
            self._timer.daemon = True
            self._timer.start()

    def stop(self) -> None:
        """Ask the run to stop. It saves a checkpoint first if it can, and is otherwise interrupted."""
        self.pausing = True
        if not self.can_pause:
            self.interrupt()

    def interrupt(self) -> None:
        """End the run at once, without a result."""
        self.interrupted = True
        self.alarm[0] = 1
