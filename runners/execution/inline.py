"""`debug=true`: the coordinator's own thread does each run, so that pdb and profilers see it."""

import bdb
import queue
import signal
import threading
from contextlib import suppress
from types import MappingProxyType

from mtsp.model.instance import Instance
from runners.execution.batch import Batch
from runners.execution.local import QueueLink
from runners.execution.protocol import CoordinatorMessage, Halt, Halted, Task, WorkerMessage
from runners.execution.task_progress import TaskProgress
from runners.process.stop import Stop


class InlinePool:
    size = team_limit = 1
    has_teams = False
    first = 0
    sub_coordinators = ()
    cores = MappingProxyType(dict[int, int]())

    def __init__(self, stop: Stop) -> None:
        self._stop = stop
        self._news: queue.SimpleQueue[tuple[int, WorkerMessage]] = queue.SimpleQueue()
        self._link = QueueLink(0, self._news)
        self._instance: Instance | None = None
        if threading.current_thread() is threading.main_thread():  # Ctrl-C must reach a run that hangs
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def send(self, worker: int, order: CoordinatorMessage) -> None:
        if isinstance(order, Task):
            self._do(order)
        elif isinstance(order, Halt):
            self._link.send(Halted(None))

    def receive(self, timeout: float) -> tuple[int, WorkerMessage] | None:
        with suppress(queue.Empty):
            return self._news.get_nowait()
        return None

    def _do(self, task: Task) -> None:
        self._instance = task.instance or self._instance
        assert self._instance
        progress = TaskProgress(task, self._instance, self._link)
        batch = Batch(task, self._instance, progress, 0)
        self._stop.on_request = batch.stop
        try:
            batch.run()
        except (KeyboardInterrupt, bdb.BdbQuit) as error:
            self._stop.request("SIGINT" if isinstance(error, KeyboardInterrupt) else "the debugger")
        progress.journal.close()
        self._link.send(progress.report(final=not self._stop.cause))
