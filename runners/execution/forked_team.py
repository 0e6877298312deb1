"""The local processes that share one run. Threads would wait for each other at Python's lock.

Only the child of a fork server makes such a team, since a process that has called MPI_Init must not fork.
"""

import os
import pickle
import select
import signal
import struct
import time
import traceback
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

from mtsp.errors import Interrupted
from mtsp.search.budget import Clock
from mtsp.search.team import Team
from mtsp.support.processes import flush_streams, forked
from runners.execution.protocol import SPIN_SECONDS, TeamError
from runners.process.cores import move_to, physical_cores
from runners.process.stop import SIGNALS, TICK_SECONDS

_HEAD = struct.Struct("<HH?")  # of a piece of a message: its sender, its size, and whether it is the last
PIECE_BYTES = select.PIPE_BUF - _HEAD.size  # a pipe keeps a write of up to PIPE_BUF in one piece
READ_BYTES = 2**16


@contextmanager
def forked_team(
    ranks: tuple[int, ...], cores: Sequence[int | None], clock: Clock, follow: Callable[[Team], None]
) -> Iterator[Team]:
    """The caller leads. Each other member calls `follow`, and is ended with the `with` block."""
    with ExitStack() as resources:
        channel = _PipeChannel(ranks, clock, resources)
        for member in range(1, len(ranks)):
            process = forked(partial(_serve, channel, member, cores[member], follow))
            channel.followers[process] = member
            resources.callback(_end, process)
        team = Team(channel)
        team.gather(None)  # no member's clock starts before all are there
        yield team


class _PipeChannel:
    """Each member reads one pipe, into which all others write."""

    def __init__(self, ranks: tuple[int, ...], clock: Clock, resources: ExitStack) -> None:
        self.ranks = ranks
        self.member = 0
        self.cores = min(len(ranks), len(physical_cores()))
        self.followers: dict[int, int] = {}  # in the leader: each one's place, by its process id
        self._leader = os.getpid()
        self._clock = clock
        self._pipes = [os.pipe() for _ in ranks]
        for descriptor in (end for pipe in self._pipes for end in pipe):
            os.set_blocking(descriptor, False)
            resources.callback(os.close, descriptor)
        self._unread = bytearray()
        self._pieces = defaultdict[int, list[bytearray]](list)  # by sender
        self._arrived: list[tuple[int, Any]] = []

    @property
    def is_orphan(self) -> bool:
        return bool(self.member) and os.getppid() != self._leader

    def send(self, member: int, message: Any) -> None:
        """While the other's pipe is full, this member reads its own, so that no two wait for each other."""
        data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        pipe = self._pipes[member][1]
        start = 0
        while start < len(data):
            piece = data[start : start + PIECE_BYTES]
            try:
                os.write(pipe, _HEAD.pack(self.member, len(piece), start + len(piece) == len(data)) + piece)
                start += len(piece)
            except BlockingIOError:
                if not self._read():
                    self._sleep(pipe)

    def receive(self) -> list[tuple[int, Any]]:
        spins_until = time.monotonic() + (SPIN_SECONDS if self.cores == len(self.ranks) else 0)
        while not self._arrived:
            if self._read():
                continue
            if time.monotonic() < spins_until:
                os.sched_yield()
            else:
                self._sleep()
        arrived, self._arrived = self._arrived, []
        return arrived

    def _read(self) -> bool:
        try:
            self._unread += os.read(self._pipes[self.member][0], READ_BYTES)
        except BlockingIOError:
            return False
        while len(self._unread) >= _HEAD.size:
            sender, size, is_last = _HEAD.unpack_from(self._unread)
            if len(self._unread) < (end := _HEAD.size + size):
                break
            self._pieces[sender].append(self._unread[_HEAD.size : end])
            del self._unread[:end]
            if is_last:
                message = pickle.loads(b"".join(self._pieces.pop(sender)))
                if isinstance(message, TeamError):
                    raise message
                self._arrived.append((sender, message))
        return True

    def _sleep(self, full_pipe: int | None = None) -> None:
        """Until there is something to read, or room to write. A member that has died ends the run."""
        waiting = select.poll()
        waiting.register(self._pipes[self.member][0], select.POLLIN)
        if full_pipe is not None:
            waiting.register(full_pipe, select.POLLOUT)
        if waiting.poll(1000 * TICK_SECONDS):
            return
        if self._clock.interrupted or self.is_orphan:
            raise Interrupted
        for process, member in list(self.followers.items()):
            if (status := os.waitpid(process, os.WNOHANG))[0]:
                del self.followers[process]
                code = os.waitstatus_to_exitcode(status[1])
                raise TeamError(f"worker {self.ranks[member]} failed with exit code {code}")


def _serve(channel: _PipeChannel, member: int, core: int | None, follow: Callable[[Team], None]) -> None:
    """A follower waits to be ended, so the leader can take any exit for a failure."""
    for number in SIGNALS:  # the leader decides when to save and stop
        signal.signal(number, signal.SIG_IGN)
    move_to(core)
    channel.member = member
    channel.followers.clear()
    try:
        team = Team(channel)
        team.gather(None)
        follow(team)
    except BaseException:
        cause = traceback.format_exc().strip()
        channel.send(
            0, TeamError(f"worker {channel.ranks[member]} failed with {cause.splitlines()[-1]}\n{cause}")
        )
    flush_streams()
    while not channel.is_orphan:
        time.sleep(TICK_SECONDS)


def _end(process: int) -> None:
    with suppress(ChildProcessError):  # a follower that has failed is already waited for
        if not os.waitpid(process, os.WNOHANG)[0]:
            os.kill(process, signal.SIGKILL)
            os.waitpid(process, 0)
