"""The local processes that share one run. Threads would wait for each other at Python's lock.

Only the child of a fork server makes such a team, since a process that has called MPI_Init must not fork.
"""

import os
import pickle
import select
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NoReturn

from mtsp.errors import Interrupted
from mtsp.search.budget import Clock
from mtsp.search.team import Team
from runners.execution.protocol import SPIN_SECONDS, TeamError
from runners.process.cores import move_to
from runners.process.stop import SIGNALS, TICK_SECONDS

ERROR = 2  # the number of a member's file for its traceback; files 0 and 1 hold its posts in turn
LENGTH_BYTES = 8


@contextmanager
def forked_team(
    ranks: tuple[int, ...], cores: Sequence[int | None], clock: Clock, follow: Callable[[Team], None]
) -> Iterator[Team]:
    """The caller leads. Each other member calls `follow`, and is ended with the `with` block."""
    with ExitStack() as resources:
        team = _ForkedTeam(ranks, clock, resources)
        _flush_streams()  # or each member would print the same text again
        for member in range(1, len(ranks)):
            if not (process := os.fork()):
                _serve(team, member, cores[member], follow)
            team.followers[process] = member
            resources.callback(_end, process)
        team.post(None)
        team.collect()  # no member's clock starts before all are there
        yield team


class _ForkedTeam:
    """A post goes into a file, so that it never blocks, and one byte through a pipe tells each other member.

    No member can be more than one post ahead of another, so two files for each are enough.
    """

    def __init__(self, ranks: tuple[int, ...], clock: Clock, resources: ExitStack) -> None:
        self.ranks = ranks
        self.member = 0
        self.followers: dict[int, int] = {}  # in the leader: each one's place, by its process id
        self._leader = os.getpid()
        self._clock = clock
        self._files = [[_new_file(resources) for _ in range(ERROR + 1)] for _ in ranks]
        self._pipes = [os.pipe() for _ in ranks]
        for reading, writing in self._pipes:
            os.set_blocking(reading, False)
            resources.callback(os.close, reading)
            resources.callback(os.close, writing)
        self._turn = 0
        self._announced = Counter[int]()  # the posts of others that are waiting, by turn

    @property
    def is_orphan(self) -> bool:
        return bool(self.member) and os.getppid() != self._leader

    def post(self, item: Any) -> None:
        self._item = item
        self.write(self._turn, item)
        for member, (_, writing) in enumerate(self._pipes):
            if member != self.member:
                os.write(writing, bytes([self._turn]))

    def collect(self) -> list[Any]:
        turn = self._turn
        began = time.monotonic()
        while self._announced[turn] < len(self.ranks) - 1:
            try:
                self._announced.update(os.read(self._pipes[self.member][0], 2 * len(self.ranks)))
            except BlockingIOError:
                self._wait(began)
        self._announced[turn] = 0
        self._turn = 1 - turn
        return [self._item if k == self.member else self._read(k, turn) for k in range(len(self.ranks))]

    def write(self, file: int, item: Any) -> None:
        data = pickle.dumps(item, pickle.HIGHEST_PROTOCOL)
        content = len(data).to_bytes(LENGTH_BYTES) + data
        if os.pwrite(self._files[self.member][file], content, 0) < len(content):
            raise OSError("there is no room for a message of the team")

    def _read(self, member: int, file: int) -> Any:
        descriptor = self._files[member][file]
        length = int.from_bytes(os.pread(descriptor, LENGTH_BYTES, 0))
        return pickle.loads(os.pread(descriptor, length, LENGTH_BYTES)) if length else None

    def _wait(self, began: float) -> None:
        if time.monotonic() - began < SPIN_SECONDS:
            os.sched_yield()
            return
        if self._clock.interrupted or self.is_orphan:
            raise Interrupted
        for process, member in list(self.followers.items()):
            if (status := os.waitpid(process, os.WNOHANG))[0]:
                del self.followers[process]
                cause = self._read(member, ERROR) or f"exit code {os.waitstatus_to_exitcode(status[1])}"
                raise TeamError(f"worker {self.ranks[member]} failed with {cause.splitlines()[-1]}\n{cause}")
        waiting = select.poll()
        waiting.register(self._pipes[self.member][0], select.POLLIN)
        waiting.poll(1000 * TICK_SECONDS)


def _new_file(resources: ExitStack) -> int:
    if not hasattr(os, "memfd_create"):
        return resources.enter_context(tempfile.TemporaryFile()).fileno()
    resources.callback(os.close, descriptor := os.memfd_create("team"))
    return descriptor


def _serve(team: _ForkedTeam, member: int, core: int | None, follow: Callable[[Team], None]) -> NoReturn:
    """A follower waits to be ended, so the leader can take any exit for a failure."""
    try:
        for number in SIGNALS:  # the leader decides when to save and stop
            signal.signal(number, signal.SIG_IGN)
        move_to(core)
        team.member = member
        team.followers.clear()
        team.post(None)
        team.collect()
        follow(team)
        _flush_streams()
        while not team.is_orphan:
            time.sleep(TICK_SECONDS)
    except BaseException:
        team.write(ERROR, traceback.format_exc().strip())
    finally:
        os._exit(1)


def _end(process: int) -> None:
    with suppress(ChildProcessError):  # a follower that has failed is already waited for
        if not os.waitpid(process, os.WNOHANG)[0]:
            os.kill(process, signal.SIGKILL)
            os.waitpid(process, 0)


def _flush_streams() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
