"""The process in which runs take place. What its batch tells the host, it sends to the worker."""

import os
import signal
import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from runners.execution import wire
from runners.execution.batch import Batch
from runners.execution.protocol import Task
from runners.process.stop import SIGNALS, handle_stop_signals


def serve(pipe: Connection) -> None:
    instance: Any = None
    batch = None
    stopped = False

    def stop(number: int) -> None:
        nonlocal stopped
        stopped = True
        os.kill(os.getppid(), number)  # it may have come to this process alone
        if batch:
            batch.stop()

    handle_stop_signals(stop)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, SIGNALS)
    with suppress(EOFError, ConnectionError):
        while True:
            task, rank, is_rank = wire.receive(pipe)
            instance = task.instance or instance
            batch = Batch(task, instance, _PipeListener(pipe, task, rank, is_rank), rank)
            if not stopped:
                batch.run()
            pipe.send(None)


class _PipeListener:
    """Both the batch's listener and, under MPI, its team's channel."""

    def __init__(self, pipe: Connection, task: Task, rank: int, is_rank: bool) -> None:
        self._pipe = pipe
        self._is_rank = is_rank
        self.ranks = task.team
        self.member = task.team.index(rank)
        self.cores = len(task.team)

    def begin(self) -> "_PipeListener | None":
        self._pipe.send(("begin",))
        return self if self._is_rank and len(self.ranks) > 1 else None

    def ready(self) -> None:
        self._pipe.send(("ready",))

    def expect(self, seconds: float) -> None:
        self._pipe.send(("expect", seconds))

    def saved(self) -> None:
        self._pipe.send(("saved",))

    def end(self, *outcome: Any) -> None:
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError, ValueError):
                stream.flush()
        self._pipe.send(("end", *outcome))

    def send(self, member: int, message: Any) -> None:
        self._pipe.send(("send", member, message))

    def receive(self) -> list[tuple[int, Any]]:
        self._pipe.send(("receive",))
        if isinstance(reply := self._pipe.recv(), BaseException):
            raise reply
        return reply

    def abort(self, reason: str) -> None:
        self._pipe.send(("abort", reason))
