"""The messages between the coordinator and its workers, and what a transport must offer."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol

from mtsp.budget import Clock
from mtsp.team import Team
from runners.store import Contents


@dataclass(frozen=True)
class Task:
    """Runs of one specification. The worker gives back those it has not begun after `seconds`."""

    number: int
    launch: str
    spec: str  # as JSON
    instance: bytes | None  # pickled; None if it is that of the worker's previous task
    runs: list[int]
    seconds: float
    team: tuple[int, ...]  # the leader first; only the leader reports


@dataclass(frozen=True)
class Halt:
    """Abandon the run in flight, report what is finished, and say `Halted`."""


@dataclass(frozen=True)
class Dismiss:
    """Everything is saved: exit."""


@dataclass(frozen=True)
class Report:
    contents: Contents
    unbegun: list[int] | None  # None while the task goes on


@dataclass(frozen=True)
class Halted:
    cause: str | None  # the signal that this worker received, if it did


@dataclass(frozen=True)
class Lost:
    """From the transport: a worker is dead."""

    cause: str


Order = Task | Halt | Dismiss
News = Report | Halted | Lost


class Crew(Team, Protocol):
    def abort(self, reason: str) -> None:
        """Make the other members' `collect` raise."""


class Link(Protocol):
    """A worker's end."""

    @property
    def rank(self) -> int: ...

    def send(self, news: News) -> None: ...

    def receive(self, timeout: float) -> Order | None: ...

    def join_team(self, task: Task, clock: Clock) -> Crew | None:
        """None if the worker has the task to itself."""


class Hub(Protocol):
    """The coordinator's end."""

    @property
    def size(self) -> int: ...

    @property
    def has_teams(self) -> bool: ...

    def send(self, worker: int, order: Order) -> None: ...

    def receive(self, timeout: float) -> tuple[int, News] | None: ...


class Cluster(Protocol):
    """The processes of a launch: one machine's, or an MPI job's."""

    rank: int
    noun: str
    description: str

    def workers(self, asked: int | None) -> int: ...

    def start(self, useful: int) -> AbstractContextManager[Hub]:
        """On rank 0. No more than `useful` workers are needed for ordinary runs."""

    def serve(self) -> int:
        """On the other ranks: work until dismissed, and return the exit code."""

    def finish(self, code: int) -> int:
        """On rank 0: dismiss the others, and return the exit code."""
