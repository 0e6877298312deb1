"""Workers as MPI ranks. Rank 0 coordinates, and works too, in a thread."""

import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from mpi4py import MPI

from mtsp.budget import Clock
from mtsp.console import Exit, complain
from runners.execution.crew import MpiCrew
from runners.execution.mailbox import Mailbox
from runners.execution.protocol import Dismiss, Lost, News, Order, Task
from runners.execution.watchdog import rank_timeout, watch_neighbour
from runners.execution.worker import Worker
from runners.stop import Stop, in_background

STOP_SECONDS = 0.5  # for the ranks to meet after a stop request, before MPI_Abort ends them
RESCUE_SECONDS = 3.0  # for rank 0 to save what it has after a rank is lost


class MpiCluster:
    noun = "rank"

    def __init__(self, stop: Stop) -> None:
        self.description = " ".join(MPI.Get_library_version().strip("\0").splitlines()[0].split())
        self._stop, self._mailbox, self._timeout = stop, Mailbox(MPI.COMM_WORLD), rank_timeout()
        self.rank = self._mailbox.rank
        if self._mailbox.size > 1:
            watch_neighbour(self._mailbox, self._timeout, self._report_loss)

    def workers(self, asked: int | None) -> int:
        return self._mailbox.size

    @contextmanager
    def start(self, useful: int) -> Iterator["_MpiHub"]:
        in_background(self._work)
        yield _MpiHub(self._mailbox)

    def serve(self) -> int:
        self._work()
        self._close(self._timeout, Exit.FAILED)
        return Exit.COMPLETE  # rank 0's code alone speaks for the job

    def finish(self, code: int) -> int:
        for rank in range(self._mailbox.size):
            self._mailbox.send(rank, "order", Dismiss())
        self._close(STOP_SECONDS if code == Exit.STOPPED else self._timeout, code)
        return code

    def _work(self) -> None:
        try:
            Worker(_MpiLink(self._mailbox), self._stop).serve()
        except Exception as error:  # left uncaught, it would hang the other ranks
            traceback.print_exc()
            self._report_loss(self.rank, f"rank {self.rank} crashed with {error!r}")

    def _report_loss(self, rank: int, cause: str) -> None:
        if rank or self.rank == 0:
            self._mailbox.send(0, "news", (rank, Lost(cause)))
            time.sleep(RESCUE_SECONDS)
        complain(f"{cause}.")
        self._abort(Exit.FAILED)

    def _close(self, timeout: float, code: int) -> None:
        if not self._mailbox.close(timeout):
            self._abort(code)

    def _abort(self, code: int) -> None:
        sys.stdout.flush()
        self._mailbox.abort(code)


class _MpiHub:
    has_teams = True

    def __init__(self, mailbox: Mailbox) -> None:
        self.size, self._mailbox = mailbox.size, mailbox
        self._heard_at = time.monotonic()

    def send(self, worker: int, order: Order) -> None:
        self._mailbox.send(worker, "order", order)

    def receive(self, timeout: float) -> tuple[int, News] | None:
        if news := self._mailbox.receive("news", timeout, since=self._heard_at):
            self._heard_at = time.monotonic()
        return news


class _MpiLink:
    def __init__(self, mailbox: Mailbox) -> None:
        self.rank, self._mailbox = mailbox.rank, mailbox
        self._active_at = time.monotonic()

    def send(self, news: News) -> None:
        self._mailbox.send(0, "news", (self.rank, news))
        self._active_at = time.monotonic()

    def receive(self, timeout: float) -> Order | None:
        if order := self._mailbox.receive("order", timeout, since=self._active_at):
            self._active_at = time.monotonic()  # a team's followers never send news
        return order

    def join_team(self, task: Task, clock: Clock) -> MpiCrew | None:
        return MpiCrew(self._mailbox, task, clock) if len(task.team) > 1 else None
