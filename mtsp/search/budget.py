"""How long a run may take, and the clock that enforces it."""

from __future__ import annotations

import threading
import time
from dataclasses import dataclass

import numpy as np

from mtsp.errors import require_number, require_whole


@dataclass(frozen=True)
class Budget:
    """Limits on a run; whichever comes first ends it."""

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
    """One run's time. It runs inside a `with` block, and any thread may `interrupt` it.

    `alarm[0]` turns 1 when the seconds are spent or on an interrupt. Kernels watch it, so even one long
    step on a large instance ends on time.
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
        return time.perf_counter() - self._started

    @property
    def remaining(self) -> float:
        """The seconds left; infinite under a budget in iterations alone."""
        return float("inf") if self.budget.seconds is None else self.budget.seconds - self.elapsed

    @property
    def expired(self) -> bool:
        return bool(self.alarm[0]) or self.remaining <= 0

    def resume(self, elapsed: float) -> None:
        """Go on from this many seconds used."""
        self.__exit__()
        self._started = time.perf_counter() - elapsed
        if self.budget.seconds is not None:
            self._timer = threading.Timer(self.budget.seconds - elapsed, self.alarm.fill, [1])
            self._timer.daemon = True
            self._timer.start()

    def stop(self) -> None:
        """A run that can be saved ends its slice and is; any other is interrupted."""
        self.pausing = True
        if not self.can_pause:
            self.interrupt()

    def interrupt(self) -> None:
        self.interrupted = True
        self.alarm[0] = 1
