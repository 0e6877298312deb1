"""The processor time of a run: its threads, child processes and ranks, less compiling and waiting."""

import os
import resource
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any, NamedTuple

SCAN_SHARE = 0.02  # of the time, at most, is spent on listing the child processes

_started_by_runs: set[int] = set()  # such as the workers of a pool that is kept from run to run


class ProcessorTime:
    """The seconds since it was made. Any thread may read it.

    With `one_thread` it counts the thread that makes it and nothing else, so that runs in several threads
    of one process do not count each other's work. Otherwise it counts the whole process, and the child
    processes that start from now on. `members` is the size of the run's team.
    """

    def __init__(self, *, one_thread: bool, members: int = 1) -> None:
        self._is_one_thread = one_thread and hasattr(time, "pthread_getcpuclockid")
        self._read: Callable[[], float]
        if self._is_one_thread:
            self._read = partial(time.clock_gettime, time.pthread_getcpuclockid(threading.get_ident()))
        else:
            self._children = _Children()
            self._read = self._read_process
        self._excluded = self._read()
        self._waiting_since: float | None = None
        self._members = members
        self._earlier = 0.0  # before a checkpoint
        self._others = (0.0, 0.0, 0.0)  # the other ranks' seconds, this one's at that moment, and their ratio

    @property
    def own(self) -> float:
        """Without the other ranks."""
        since = self._waiting_since
        return (self._read() if since is None else since) - self._excluded

    @property
    def total(self) -> float:
        """With the other ranks, and with the time before a checkpoint."""
        return self._earlier + self.since_start

    @property
    def since_start(self) -> float:
        """The other ranks are taken to have kept pace with this one since they last reported."""
        others, own_then, ratio = self._others
        own = self.own
        return own + others + ratio * (own - own_then)

    @property
    def fastest_rate(self) -> float:
        """The most that `total` can grow in one second."""
        return self._members * (1 if self._is_one_thread else os.cpu_count() or 1)

    def note_team(self, seconds: list[float], member: int) -> None:
        """`seconds` holds every member's `own` at the same point of the run."""
        own = seconds[member]
        others = sum(seconds) - own
        self._others = others, own, (others / own if own > 0.01 else len(seconds) - 1)

    def expect_others(self, count: int) -> None:
        """From now until the next report, so many other ranks work beside this one, and the rest wait."""
        own = self.own
        self._others = self._others[0], own, count

    def resume(self, total: float) -> None:
        """Go on from a checkpoint, without counting the time that loading it took."""
        self._earlier += total - self.total

    def without(self, wait: Callable[[], Any]) -> Any:
        """Call `wait` and leave its time out, since waiting for a message may keep a core busy."""
        self._waiting_since = since = self._read()
        try:
            return wait()
        finally:
            self._excluded += self._read() - since
            self._waiting_since = None

    def leave_out(self, seconds: float) -> None:
        """Take off time that the runner has spent for itself, as on checking another program's output."""
        self._excluded += seconds

    def refresh(self) -> None:
        """Make the next reading exact, however recently the child processes were listed."""
        if not self._is_one_thread:
            self._children.next_scan = 0.0

    def _read_process(self) -> float:
        own = _compilation().process_time() if "numba.core.event" in sys.modules else time.process_time()
        return own + self._children.seconds()


class _Children:
    """A process that was running before is no part of the run, unless an earlier run started it.

    What such a process waits for from now on is: a fork server's children do a pool's work.
    """

    def __init__(self) -> None:
        self._before = _running_children()
        self._excluded = {pid: times.own for pid, times in self._before.items()}
        self._seconds = 0.0
        self._lock = threading.Lock()
        self.next_scan = 0.0

    def seconds(self) -> float:
        with self._lock:
            usage = resource.getrusage(resource.RUSAGE_CHILDREN)
            running = {}
            if time.perf_counter() >= self.next_scan:
                began = time.thread_time()
                running = _running_children()
                _started_by_runs.update(running.keys() - self._before.keys())
                strangers = running.keys() & self._before.keys() - _started_by_runs
                self._excluded |= {pid: running[pid].own for pid in strangers}
                self.next_scan = time.perf_counter() + (time.thread_time() - began) / SCAN_SHARE
            excluded = sum(self._excluded.values()) + sum(times.reaped for times in self._before.values())
            seconds = usage.ru_utime + usage.ru_stime + sum(map(sum, running.values())) - excluded
            self._seconds = max(self._seconds, seconds)
            return self._seconds


class _Times(NamedTuple):
    own: float
    reaped: float  # of the children that the process has waited for


def _running_children() -> dict[int, _Times]:
    """The seconds of each descendant that has not been waited for, by its process id."""
    if hasattr(os, "waitid"):  # far quicker than listing every process
        try:
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:
            return {}
    import psutil

    seconds = {}
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            times = child.cpu_times()
            seconds[child.pid] = _Times(sum(times[:2]), sum(times[2:4]))
    return seconds


@cache
def _compilation() -> Any:
    """A process clock that stands still while numba compiles, as it does on a function's first call."""
    event: Any = sys.modules["numba.core.event"]  # numba is loaded by whoever compiles, and never from here

    class Compilation(event.Listener):
        depth = 0
        began = 0.0
        spent = 0.0

        def on_start(self, _event: Any) -> None:
            if not self.depth:
                self.began = time.process_time()
            self.depth += 1

        def on_end(self, _event: Any) -> None:
            if self.depth == 1:
                self.spent += time.process_time() - self.began
            self.depth = max(0, self.depth - 1)

        def process_time(self) -> float:
            return (self.began if self.depth else time.process_time()) - self.spent

    event.register("numba:compiler_lock", listener := Compilation())
    return listener
