"""The ranks that share one run."""

import time
from typing import Any, NamedTuple

from mtsp.errors import Interrupted
from mtsp.search.budget import Clock
from runners.execution.mailbox import Mailbox
from runners.execution.protocol import SPIN_SECONDS, Task, TeamError
from runners.process.stop import TICK_SECONDS


class _TeamMessage(NamedTuple):
    task: int
    item: Any
    failure: str | None = None


class MpiTeam:
    """Every member that leaves a run early tells all the others, so none waits for ever."""

    def __init__(self, mailbox: Mailbox, task: Task, clock: Clock) -> None:
        self.ranks = task.team
        self.member = task.team.index(mailbox.rank)
        self._mailbox = mailbox
        self._task = task.number
        self._clock = clock
        self._relayed: _TeamMessage | None = None

    def post(self, item: Any) -> None:
        self._item = item
        self._send(_TeamMessage(self._task, item))

    def collect(self) -> list[Any]:
        if self._relayed:  # the failed member will send nothing more
            raise TeamError(self._relayed.failure) if self._relayed.failure else Interrupted
        return [self._item if rank == self._mailbox.rank else self._await(rank) for rank in self.ranks]

    def abort(self, reason: str) -> None:
        cause = (
            reason and f"rank {self._mailbox.rank} failed with {reason.strip().splitlines()[-1]}\n{reason}"
        )
        self._send(self._relayed or _TeamMessage(self._task, None, cause))

    def _send(self, message: _TeamMessage) -> None:
        for rank in self.ranks:
            if rank != self._mailbox.rank:
                self._mailbox.send(rank, ("team", self._mailbox.rank), tuple(message))

    def _await(self, rank: int) -> Any:
        began = time.monotonic()
        spin = SPIN_SECONDS
        while not self._clock.interrupted:
            received = self._mailbox.receive(("team", rank), TICK_SECONDS, spin=spin, since=began)
            spin = 0.0
            if received is None or (message := _TeamMessage(*received)).task != self._task:
                continue  # nothing yet, or left from a failed run
            if message.failure is None:
                return message.item
            self._relayed = message
            raise TeamError(message.failure) if message.failure else Interrupted
        raise Interrupted
