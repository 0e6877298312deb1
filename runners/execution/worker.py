"""A worker's loop. Runs take place in a second thread, so the worker answers even in the middle of one."""

import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor, wait

from runners.execution.batch import Batch
from runners.execution.protocol import Dismiss, Halt, Halted, Link, Report, Task
from runners.stop import TICK_SECONDS, Stop

HOLD_SECONDS = 2.0  # the longest that a finished run waits for the rest of its batch
GRACE_SECONDS = 0.1  # for an interrupted run to clean up


class Worker:
    def __init__(self, link: Link, stop: Stop) -> None:
        self._link, self._stop = link, stop
        self._tasks: deque[Task] = deque()
        self._instance = b""
        self._thread = ThreadPoolExecutor(1)
        self._halted = self._dismissed = False

    def serve(self) -> None:
        while not self._ending():
            if self._tasks:
                self._work(self._tasks.popleft())
            else:
                self._listen(TICK_SECONDS)
        if not self._dismissed:
            self._link.send(Halted(self._stop.cause))
        while not self._dismissed:  # leaving early would make a launcher kill rank 0 as it writes
            self._listen(TICK_SECONDS)

    def _ending(self) -> bool:
        return self._halted or self._dismissed or bool(self._stop.cause)

    def _listen(self, timeout: float) -> None:
        match self._link.receive(timeout):
            case Task() as task:
                self._tasks.append(task)
            case Halt():
                self._halted = True
            case Dismiss():
                self._dismissed = True

    def _work(self, task: Task) -> None:
        self._instance = task.instance or self._instance
        batch = Batch(task, self._instance, self._link)
        running, reported_at = self._thread.submit(batch.run), time.monotonic()
        while not wait([running], TICK_SECONDS).done:
            self._listen(0)
            if self._ending():
                batch.interrupt()
                wait([running], GRACE_SECONDS)
                self._report(batch, None)
                return
            if batch.has_rows and time.monotonic() - reported_at >= HOLD_SECONDS:
                self._report(batch, None)
                reported_at = time.monotonic()
        running.result()
        self._report(batch, list(batch.unbegun))

    def _report(self, batch: Batch, unbegun: list[int] | None) -> None:
        if batch.leads and not self._dismissed:
            self._link.send(Report(batch.collect(), unbegun))
