"""Workers as MPI ranks. A coordinator's rank works too, in another thread."""

import os
import secrets
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager

from mpi4py import MPI

from mtsp.errors import InputError
from mtsp.search.budget import Clock
from mtsp.support.console import Exit, complain
from runners.execution.mailbox import Mailbox
from runners.execution.mpi_channel import Doorbell, MpiChannel
from runners.execution.protocol import (
    CoordinateShare,
    CoordinatorMessage,
    Lost,
    Shutdown,
    StopShare,
    Task,
    WorkerMessage,
)
from runners.execution.sub_coordinator import SubCoordinator, blocks
from runners.execution.worker import Worker
from runners.process.cores import crowding, own_place, share_out
from runners.process.stop import Stop, in_background

STOP_SECONDS = 1.5  # for the ranks to meet after a stop request, before MPI_Abort ends them
RESCUE_SECONDS = 3.0  # for the coordinators to save what they have after a rank is lost
TIMEOUT_VARIABLE = "MTSP_RANK_TIMEOUT"
DEFAULT_TIMEOUT = 60.0
BEAT_SECONDS = 1.0


class MpiCluster:
    """With `finalize`, its end is MPI's too. Without, it leaves the world as it found it."""

    noun = "rank"

    def __init__(self, stop: Stop, *, finalize: bool) -> None:
        self.description = " ".join(MPI.Get_library_version().strip("\0").splitlines()[0].split())
        self._stop = stop
        self._finalize = finalize
        self._timeout = rank_timeout()
        self._blocks = blocks(MPI.COMM_WORLD.size)
        comm = MPI.COMM_WORLD if finalize else MPI.COMM_WORLD.Dup()
        places = comm.gather(own_place())
        self._cores: dict[int, int] = comm.bcast(share_out(places) if places else None)
        self._crowding = crowding(places) if places else ""
        job = comm.bcast(secrets.token_hex(8))
        core_share = len(self._cores) / comm.size
        doorbell = Doorbell(job, comm.rank) if core_share < 1 and sys.platform == "linux" else None
        self._mailbox = Mailbox(comm)
        self.rank = self._mailbox.rank
        link = _MpiLink(self._mailbox, self._block_of(self.rank)[0], core_share, doorbell)
        self._worker = Worker(link, stop, is_rank=True)
        self._working: Future[None] | None = None
        if self._mailbox.size > 1:
            watch_neighbour(self._mailbox, self._timeout, self._report_loss)

    def workers(self, asked: int | None) -> int:
        return self._mailbox.size

    def team_limits(self, asked: int | None) -> tuple[int, int]:
        return self._mailbox.size, max(1, len(self._cores))

    @contextmanager
    def start(self, useful: int, largest_team: int) -> Iterator["_MpiPool"]:
        """A team cannot span coordinators, so for one that is larger than a block rank 0 leads all ranks."""
        if self._crowding:
            raise InputError(self._crowding)
        self._working = self._working or in_background(lambda: self._guarded(self._worker.serve))
        if largest_team > min(map(len, self._blocks)):
            yield _MpiPool(self._mailbox, range(self._mailbox.size), self._mailbox.size, (), self._cores)
        else:
            yield self._pool(tuple(block[0] for block in self._blocks[1:]))

    def serve(self) -> Shutdown:
        sub_coordinator = SubCoordinator(self._pool(()), self._mailbox, self._stop)
        if self._block_of(self.rank)[0] == self.rank:
            in_background(lambda: self._guarded(sub_coordinator.serve))
        self._guarded(self._worker.serve)
        sub_coordinator.shut_down = True
        self._close(self._timeout, Exit.FAILED)
        return self._worker.shutdown or Shutdown()

    def finish(self, shutdown: Shutdown) -> None:
        for rank in range(self._mailbox.size):
            self._mailbox.send(rank, "order", (0, shutdown))
        if self._working:
            wait([self._working], STOP_SECONDS)
        self._close(STOP_SECONDS if shutdown.code == Exit.STOPPED else self._timeout, shutdown.code)

    def _pool(self, sub_coordinators: tuple[int, ...]) -> "_MpiPool":
        team_limit = min(map(len, self._blocks))
        return _MpiPool(self._mailbox, self._block_of(self.rank), team_limit, sub_coordinators, self._cores)

    def _block_of(self, rank: int) -> range:
        return next(block for block in self._blocks if rank in block)

    def _guarded(self, work: Callable[[], None]) -> None:
        try:
            work()
        except Exception as error:  # left uncaught, it would hang the other ranks
            traceback.print_exc()
            self._report_loss(self.rank, f"rank {self.rank} crashed with {error!r}")

    def _report_loss(self, rank: int, cause: str) -> None:
        if rank or self.rank == 0:
            for coordinator in {0, self._block_of(rank)[0]}:
                self._mailbox.send(coordinator, "news", (rank, Lost(cause)))
            time.sleep(RESCUE_SECONDS)
        complain(f"{cause}.")
        self._abort(Exit.FAILED)

    def _close(self, timeout: float, code: int) -> None:
        if not self._mailbox.close(timeout, finalize=self._finalize):
            self._abort(code)

    def _abort(self, code: int) -> None:
        sys.stdout.flush()
        self._mailbox.abort(code)


class _MpiPool:
    has_teams = True

    def __init__(
        self,
        mailbox: Mailbox,
        block: range,
        team_limit: int,
        sub_coordinators: tuple[int, ...],
        cores: dict[int, int],
    ) -> None:
        self.first = block[0]
        self.size = len(block)
        self.team_limit = team_limit
        self.sub_coordinators = sub_coordinators
        self.cores = cores
        self._mailbox = mailbox
        self._heard_at = time.monotonic()

    def send(self, worker: int, order: CoordinatorMessage) -> None:
        if isinstance(order, CoordinateShare | StopShare):
            self._mailbox.send(worker, "lead", order)
        else:
            self._mailbox.send(worker, "order", (self.first, order))

    def receive(self, timeout: float) -> tuple[int, WorkerMessage] | None:
        if news := self._mailbox.receive("news", timeout, since=self._heard_at):
            self._heard_at = time.monotonic()
        return news


class _MpiLink:
    def __init__(
        self, mailbox: Mailbox, coordinator: int, core_share: float, doorbell: Doorbell | None
    ) -> None:
        self.rank = mailbox.rank
        self._mailbox = mailbox
        self._coordinator = coordinator  # who gave the last order
        self._core_share = core_share
        self._doorbell = doorbell
        self._active_at = time.monotonic()

    def send(self, news: WorkerMessage) -> None:
        self._mailbox.send(self._coordinator, "news", (self.rank, news))
        self._active_at = time.monotonic()

    def receive(self, timeout: float) -> CoordinatorMessage | None:
        if not (received := self._mailbox.receive("order", timeout, since=self._active_at)):
            return None
        self._active_at = time.monotonic()  # a team's followers never send news
        self._coordinator, order = received
        return order

    def join_team(self, task: Task, clock: Clock) -> MpiChannel | None:
        if len(task.team) == 1:
            return None
        return MpiChannel(self._mailbox, task, clock, self._core_share, self._doorbell)


def rank_timeout() -> float:
    try:
        return max(float(os.environ.get(TIMEOUT_VARIABLE, DEFAULT_TIMEOUT)), 2 * BEAT_SECONDS)
    except ValueError:
        raise InputError(
            f"{TIMEOUT_VARIABLE} must be a number of seconds, not '{os.environ[TIMEOUT_VARIABLE]}'."
        ) from None


def watch_neighbour(mailbox: Mailbox, timeout: float, on_silence: Callable[[int, str], None]) -> None:
    """Notice a dead rank when the launcher does not, as under `srun` without -K.

    Heartbeats go round a ring, so they cost each rank the same however many there are. They are messages,
    since ranks need no shared folder. The journal's heartbeat is a file, since other programs read it.
    """
    watched = (mailbox.rank - 1) % mailbox.size

    def watch() -> None:
        missed = 0  # beats are counted, not seconds, so that a suspended job does not accuse itself
        while missed * BEAT_SECONDS < timeout:
            mailbox.send((mailbox.rank + 1) % mailbox.size, "beat", True)
            time.sleep(BEAT_SECONDS)
            if mailbox.closed:
                return
            missed += 1
            while mailbox.receive("beat", 0):
                missed = 0
        on_silence(watched, f"rank {watched} has been silent for {timeout:g} s (see {TIMEOUT_VARIABLE})")

    threading.Thread(target=watch, daemon=True).start()
