"""The messages between the coordinators and their workers, and what a transport must offer."""

import pickle
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Protocol

from mtsp.model.instance import Instance
from mtsp.search.budget import Clock
from mtsp.search.team import Channel
from mtsp.support.console import Exit
from runners.config.schema import Guard
from runners.plan import Job, Program
from runners.plan.job import Probe
from runners.store import Contents
from runners.store.rows import Row

# A team's member that sleeps wakes late and makes the others sleep in turn, so a short wait only yields.
SPIN_SECONDS = 0.05
CHANGED = "changed"  # the kind of failure by which a probe says that it has found other code
LARGE_BYTES = 2**20


@dataclass(frozen=True)
class Policy:
    """How a launch treats its runs. None of it changes a result."""

    folder: Path
    guard: Guard = field(default_factory=Guard)
    checkpoint: float | None = None  # seconds
    debug: bool = False


@dataclass
class Outcome:
    saved: int = 0
    failed: int = 0
    first_error: str = ""
    stopped: str | None = None  # by what
    fault: str | None = None  # a dead rank or a failed write
    checkpoints: int = 0
    too_large: int = 0  # the runs that need more cores than the launch has
    given_up: list[str] = field(default_factory=list)  # the specifications that were dropped meanwhile
    changed: list[str] = field(default_factory=list)  # the specifications whose probe found other code

    @property
    def code(self) -> Exit:
        if self.stopped:
            return Exit.STOPPED
        if self.failed or self.fault:
            return Exit.FAILED
        return Exit.STOPPED if self.too_large else Exit.COMPLETE

    def add(self, other: "Outcome") -> None:
        self.saved += other.saved
        self.failed += other.failed
        self.checkpoints += other.checkpoints
        self.changed += other.changed
        self.given_up += other.given_up
        self.first_error = self.first_error or other.first_error
        if not self.fault:  # which would be what stopped the other
            self.stopped = self.stopped or other.stopped
            self.fault = other.fault


@dataclass(frozen=True)
class Task:
    """Runs of one specification. The worker gives back those it has not begun after `seconds`."""

    number: int
    launch: str
    spec: str  # as JSON
    runs: list[int]
    seconds: float
    team: tuple[int, ...]  # the leader first; only the leader reports
    program: Program
    policy: Policy
    instance: Instance | None = None  # None if it is that of the worker's previous task
    cores: tuple[int | None, ...] = ()  # for a timed run: the physical core of each member of the team
    probe: Probe | None = None


@dataclass(frozen=True)
class Halt:
    """Save or abandon the current run, report what is finished, and say `Halted`."""


@dataclass(frozen=True)
class GiveUp:
    """Abandon this task, whose configuration the user has dropped."""

    task: int


@dataclass(frozen=True)
class Shutdown:
    """Everything is saved: leave, with what rank 0 returns or raises."""

    code: int = Exit.COMPLETE
    result: Any = None


@dataclass(frozen=True)
class CoordinateShare:
    """To a sub-coordinator: coordinate these runs."""

    jobs: list[Job]
    launch: str
    policy: Policy


@dataclass(frozen=True)
class StopShare:
    """To a sub-coordinator: stop."""

    cause: str


@dataclass(frozen=True)
class TaskReport:
    contents: Contents
    unbegun: list[int] | None  # None while the task goes on
    checkpoints: int = 0


@dataclass(frozen=True)
class Stopping:
    """A worker has begun to halt, and may need this long."""

    cause: str | None  # the signal that it received, if it did
    seconds: float


@dataclass(frozen=True)
class Halted:
    cause: str | None


@dataclass(frozen=True)
class Lost:
    """From the transport: a worker is dead."""

    cause: str


@dataclass(frozen=True)
class ShareProgress:
    """A sub-coordinator's progress since its last, and at the end its outcome."""

    finished: int = 0
    failed: int = 0
    seconds: float = 0.0  # as guessed
    outcome: Outcome | None = None


CoordinatorMessage = Task | Halt | GiveUp | Shutdown | CoordinateShare | StopShare


WorkerMessage = TaskReport | Stopping | Halted | Lost | ShareProgress


class TeamError(RuntimeError):
    """Another member of the team has failed."""


class RankChannel(Channel, Protocol):
    def abort(self, reason: str) -> None:
        """Make the other members' `receive` raise. With no reason, the run is only put off."""


class BatchListener(Protocol):
    """Whom a batch tells what it does."""

    def begin(self) -> RankChannel | None:
        """The next run. None if the worker has it to itself."""

    def ready(self) -> None:
        """It is prepared, and its clock starts."""

    def expect(self, seconds: float) -> None:
        """On a stop request it will save itself within this long."""

    def saved(self) -> None: ...

    def end(self, table: str | None, row: Row | None) -> None: ...


class Display(Protocol):
    def add(self, finished: int, failed: int, seconds: float) -> None: ...

    def show(self) -> None: ...


class Link(Protocol):
    """A worker's end."""

    @property
    def rank(self) -> int: ...

    def send(self, news: WorkerMessage) -> None: ...

    def receive(self, timeout: float) -> CoordinatorMessage | None: ...

    def join_team(self, task: Task, clock: Clock) -> RankChannel | None:
        """None if the worker has the task to itself."""


class WorkerPool(Protocol):
    """A coordinator's end. Its workers are the `size` from `first` on."""

    first: int
    size: int
    team_limit: int  # the size of the smallest coordinator's block, so that all form the same teams
    has_teams: bool  # whether runs form teams without the axis `cores`

    @property
    def cores(self) -> Mapping[int, int]:
        """The physical core of each worker that has one of its own."""

    @property
    def sub_coordinators(self) -> Sequence[int]: ...

    def send(self, worker: int, order: CoordinatorMessage) -> None: ...

    def receive(self, timeout: float) -> tuple[int, WorkerMessage] | None: ...


class Cluster(Protocol):
    """The processes of a launch: one machine's, or an MPI job's."""

    rank: int
    noun: str
    description: str

    def workers(self, asked: int | None) -> int: ...

    def team_limits(self, asked: int | None) -> tuple[int, int]:
        """The most workers that one run can get, and how many of them have a physical core of their own."""

    def start(self, useful: int, largest_team: int) -> AbstractContextManager[WorkerPool]:
        """On rank 0. No more than `useful` workers are needed for ordinary runs."""

    def serve(self) -> Shutdown:
        """On the other ranks: work until dismissed."""

    def finish(self, shutdown: Shutdown) -> None:
        """On rank 0: dismiss the others."""


def pack(item: Any) -> tuple[bytes, list[memoryview]]:
    """An object as bytes. A large array travels apart and uncopied, however many receive it."""
    buffers = []

    def stays_inside(buffer: pickle.PickleBuffer) -> bool:
        if large := buffer.raw().nbytes >= LARGE_BYTES:
            buffers.append(buffer.raw())
        return not large

    return pickle.dumps(item, 5, buffer_callback=stays_inside), buffers


def send_through(pipe: Connection, item: Any) -> None:
    head, buffers = pack(item)
    pipe.send((head, len(buffers)))
    for buffer in buffers:
        pipe.send_bytes(buffer)


def receive_from(pipe: Connection) -> Any:
    head, count = pipe.recv()
    return pickle.loads(head, buffers=[pipe.recv_bytes() for _ in range(count)])
