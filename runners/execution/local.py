"""Workers on this machine: a thread each, with a sandbox in which its runs take place."""

import bdb
import queue
import signal
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import MappingProxyType

from mtsp.model.instance import Instance
from mtsp.search.budget import Clock
from runners.execution.batch import Batch
from runners.execution.protocol import CoordinatorMessage, Halt, Halted, Lost, Shutdown, Task, WorkerMessage
from runners.execution.task_progress import TaskProgress
from runners.execution.worker import Worker
from runners.process.cores import physical_cores
from runners.process.stop import Stop

EXIT_SECONDS = 2.0  # for dismissed workers to end their sandboxes


class LocalCluster:
    rank = 0
    noun = "worker"
    description = "local processes"

    def __init__(self, stop: Stop, default_workers: int | None = None) -> None:
        self._stop = stop
        self._default_workers = default_workers

    def workers(self, asked: int | None) -> int:
        return asked or self._default_workers or len(physical_cores())

    def team_limits(self, asked: int | None) -> tuple[int, int]:
        workers = self.workers(asked)
        return workers, min(workers, len(physical_cores()))

    @contextmanager
    def start(self, useful: int, largest_team: int) -> Iterator["_ThreadPool"]:
        pool = _ThreadPool(useful, self._stop)
        try:
            yield pool
        finally:
            pool.close()

    def serve(self) -> Shutdown:
        raise AssertionError("a local launch has only rank 0")

    def finish(self, shutdown: Shutdown) -> None:
        pass


class _ThreadPool:
    has_teams = False
    first = 0
    sub_coordinators = ()

    def __init__(self, size: int, stop: Stop) -> None:
        self.size = self.team_limit = size
        self.cores = dict(enumerate(physical_cores()))
        self._news: queue.SimpleQueue[tuple[int, WorkerMessage]] = queue.SimpleQueue()
        self._links = [QueueLink(rank, self._news) for rank in range(size)]
        self._threads = [
            threading.Thread(target=_work, args=(link, stop), daemon=True) for link in self._links
        ]
        for thread in self._threads:
            thread.start()

    def send(self, worker: int, order: CoordinatorMessage) -> None:
        self._links[worker].orders.put(order)

    def receive(self, timeout: float) -> tuple[int, WorkerMessage] | None:
        with suppress(queue.Empty):
            return self._news.get(timeout=timeout)
        return None

    def close(self) -> None:
        for rank in range(self.size):
            self.send(rank, Shutdown())
        for thread in self._threads:
            thread.join(EXIT_SECONDS)


class QueueLink:
    def __init__(self, rank: int, news: queue.SimpleQueue[tuple[int, WorkerMessage]]) -> None:
        self.rank = rank
        self._news = news
        self.orders: queue.SimpleQueue[CoordinatorMessage] = queue.SimpleQueue()

    def send(self, news: WorkerMessage) -> None:
        self._news.put((self.rank, news))

    def receive(self, timeout: float) -> CoordinatorMessage | None:
        with suppress(queue.Empty):
            return self.orders.get(timeout=timeout)
        return None

    def join_team(self, task: Task, clock: Clock) -> None:
        """A local team needs no link, since its leader forks the other members."""


def _work(link: QueueLink, stop: Stop) -> None:
    try:
        Worker(link, stop, is_rank=False).serve()
    except Exception as error:
        traceback.print_exc()
        link.send(Lost(f"worker {link.rank} crashed with {error!r}"))


class InlinePool:
    """For `debug=true`: the coordinator's own thread does each run, so that pdb and profilers see it."""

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
