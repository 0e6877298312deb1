"""Whether a run has passed its guard's limits."""

import re
import time
from contextlib import suppress
from pathlib import Path

import psutil

from runners.execution.task_progress import TaskProgress

PREPARING_SECONDS = 120  # beyond the guard, for imports and compiling
FAMILY_SECONDS = 0.5  # finding a process's descendants means looking at every process


class GuardMonitor:
    def __init__(self, progress: TaskProgress, child: psutil.Process) -> None:
        self.progress = progress
        self._child = child
        self._guard = progress.task.policy.guard
        self._limit = self._guard.seconds_for(progress.spec.budget)
        self._phase = progress.phase
        self._spent = 0.0
        self._looked_at = time.monotonic()
        self._family_bytes = 0
        self._counted_at = 0.0

    def verdict(self) -> str | None:
        now = time.monotonic()
        phase = self.progress.phase
        waited = min(now - self._looked_at, 1.0)  # a longer gap means that the whole job was suspended
        self._spent = self._spent + waited if phase == self._phase else 0.0
        self._phase = phase
        self._looked_at = now
        if self._limit and self._spent > self._limit + PREPARING_SECONDS * (not phase.running):
            return f"the run was ended after guard.seconds={self._limit:g}"
        if (
            self._guard.memory_mb
            and (used := self._megabytes(now)) > self._guard.memory_mb
            and phase.run is not None
        ):
            return f"the run was ended at {used:,.0f} MB, past guard.memory_mb={self._guard.memory_mb:g}"
        return None

    def _megabytes(self, now: float) -> float:
        """The child's own peak, or what it and its descendants hold now, whichever is more."""
        if now - self._counted_at > FAMILY_SECONDS:
            self._counted_at = now
            self._family_bytes = _family_bytes(self._child)
        return max(_peak_bytes(self._child), self._family_bytes) / 2**20


def _peak_bytes(process: psutil.Process) -> int:
    with suppress(OSError):
        if peak := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text()):
            return int(peak[1]) * 2**10
    with suppress(psutil.Error):
        return process.memory_info().rss
    return 0


def _family_bytes(process: psutil.Process) -> int:
    """Of a process with descendants. Proportional set sizes count a page that forks share only once."""
    total = 0
    with suppress(psutil.Error):
        descendants = process.children(recursive=True)
        for member in [process, *descendants] if descendants else ():
            with suppress(psutil.Error):
                memory = member.memory_full_info()
                total += getattr(memory, "pss", memory.uss)
    return total
