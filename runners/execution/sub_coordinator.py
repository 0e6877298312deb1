"""The further coordinators of a large world. Each leads a block of ranks through a share of the runs."""

import os
import time
from dataclasses import replace
from typing import TYPE_CHECKING

from mtsp.errors import InputError
from runners.execution.coordinator import Coordinator
from runners.execution.protocol import CoordinateShare, Outcome, ShareProgress, StopShare, WorkerPool
from runners.process.stop import TICK_SECONDS, Stop
from runners.store import Folder
from runners.store.writer import Writer

if TYPE_CHECKING:  # importing it starts MPI
    from runners.execution.mailbox import Mailbox

VARIABLE = "MTSP_RANKS_PER_COORDINATOR"
DEFAULT_RANKS = 512
TALLY_SECONDS = 1.0


def blocks(world: int) -> list[range]:
    """Of nearly equal size. The first rank of each coordinates it."""
    given = os.environ.get(VARIABLE, str(DEFAULT_RANKS))
    if not given.isdecimal() or not int(given):
        raise InputError(f"{VARIABLE} must be a number of ranks, not '{given}'.")
    count = -(-world // int(given))
    return [range(world * i // count, world * (i + 1) // count) for i in range(count)]


class SubCoordinator:
    """To its coordinator it is the progress display, and so is called on every turn of the loop."""

    def __init__(self, pool: WorkerPool, mailbox: "Mailbox", stop: Stop) -> None:
        self.shut_down = False
        self._pool = pool
        self._mailbox = mailbox
        self._stop = stop
        self._tally = ShareProgress()
        self._sent_at = 0.0

    def serve(self) -> None:
        while not self.shut_down:
            if isinstance(order := self._mailbox.receive("lead", TICK_SECONDS), CoordinateShare):
                self._send(self._lead(order))

    def add(self, finished: int, failed: int, seconds: float) -> None:
        tally = self._tally
        self._tally = ShareProgress(tally.finished + finished, tally.failed + failed, tally.seconds + seconds)

    def show(self) -> None:
        if time.monotonic() - self._sent_at >= TALLY_SECONDS:
            self._send(None)
        if isinstance(order := self._mailbox.receive("lead", 0), StopShare):
            self._stop.request(order.cause)

    def _lead(self, order: CoordinateShare) -> Outcome:
        folder = Folder(order.policy.folder)
        if not any(folder.path.glob("*")):  # rank 0 has written the plan there
            remedy = f"Put output_dir on a shared file system, or set {VARIABLE} to the number of ranks."
            return Outcome(fault=f"rank {self._pool.first} cannot see {folder.path}. {remedy}")
        writer = Writer(folder, order.launch)
        return Coordinator(self._pool, order.jobs, writer, self, self._stop, order.launch, order.policy).run()

    def _send(self, outcome: Outcome | None) -> None:
        self._mailbox.send(0, "news", (self._mailbox.rank, replace(self._tally, outcome=outcome)))
        self._tally = ShareProgress()
        self._sent_at = time.monotonic()
