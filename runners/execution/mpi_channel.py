"""The messages of the ranks that share one run."""

import os
import socket
import struct
import time
from contextlib import suppress
from typing import Any, NamedTuple

from mtsp.errors import Interrupted
from mtsp.search.budget import Clock
from runners.execution.mailbox import Mailbox, sleep_after
from runners.execution.protocol import SPIN_SECONDS, Task, TeamError

UNRUNG_MICROSECONDS = 5000  # between looks for a message from another host


class _Failure(NamedTuple):
    cause: str  # empty if the run is only put off


class Doorbell:
    """Lets a rank sleep until another on its host has sent to it. MPI itself can only be polled."""

    def __init__(self, job: str, rank: int) -> None:
        self._prefix = f"\0mtsp-{job}-"  # a name in Linux's abstract namespace, which leaves no file
        self._bell = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._bell.bind(f"{self._prefix}{rank}")
        self._bell.setsockopt(
            socket.SOL_SOCKET, socket.SO_RCVTIMEO, struct.pack("ll", 0, UNRUNG_MICROSECONDS)
        )
        with suppress(OSError):  # a rank that is rung then does not take the core from one that computes
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))

    def ring(self, rank: int) -> None:
        with suppress(OSError):  # it is on another host, or has been rung often enough
            self._bell.sendto(b"!", socket.MSG_DONTWAIT, f"{self._prefix}{rank}")

    def wait(self) -> None:
        with suppress(BlockingIOError):
            self._bell.recv(1)


class MpiChannel:
    """A member that leaves a run early tells all the others, so none waits for ever.

    A waiting member polls, unless the job has more ranks than cores. Then it has a `doorbell`, and sleeps.
    """

    def __init__(
        self, mailbox: Mailbox, task: Task, clock: Clock, core_share: float, doorbell: Doorbell | None
    ) -> None:
        self.ranks = task.team
        self.member = task.team.index(mailbox.rank)
        self.cores = max(1, int(core_share * len(task.team)))
        self._members = {rank: member for member, rank in enumerate(task.team)}
        self._mailbox = mailbox
        self._task = task.number
        self._clock = clock
        self._doorbell = doorbell
        self._failure: _Failure | None = None  # another member's
        mailbox.join_team(task.number)

    def send(self, member: int, message: Any) -> None:
        self._mailbox.send_to_team(self.ranks[member], self._task, message)
        if self._doorbell:
            self._doorbell.ring(self.ranks[member])

    def receive(self) -> list[tuple[int, Any]]:
        began = time.monotonic()
        while not self._failure and not self._clock.interrupted:
            if not (arrived := self._mailbox.take_from_team(self._task)):
                self._pause(time.monotonic() - began)
                continue
            self._failure = next((message for _, message in arrived if isinstance(message, _Failure)), None)
            if not self._failure:
                return [(self._members[rank], message) for rank, message in arrived]
        raise TeamError(self._failure.cause) if self._failure and self._failure.cause else Interrupted

    def abort(self, reason: str) -> None:
        if self._failure:  # the member that failed first has told everyone
            return
        cause = (
            reason and f"rank {self._mailbox.rank} failed with {reason.strip().splitlines()[-1]}\n{reason}"
        )
        for member in range(len(self.ranks)):
            if member != self.member:
                self.send(member, _Failure(cause))

    def _pause(self, waited: float) -> None:
        if self._doorbell and not self._mailbox.is_transferring:
            self._doorbell.wait()
        elif waited < SPIN_SECONDS:
            os.sched_yield()
        else:
            time.sleep(sleep_after(waited))
