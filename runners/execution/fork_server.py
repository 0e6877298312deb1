"""The process that forks a worker's children and tells how each one ended.

It is a fresh interpreter, which has never seen MPI and may therefore fork. Unlike the fork server of
`multiprocessing`, it outlives a stop signal and its worker, so it can end the run's processes and mark the
run in the journal when a rank dies.
"""

import ctypes
import faulthandler
import logging
import os
import signal
import sys
import tempfile
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.reduction import recv_handle
from typing import IO, Any

from mtsp.support.processes import family_of, flush_streams, forked, signal_each
from runners.execution.batch import Batch
from runners.execution.protocol import Task, receive_from
from runners.process.stop import SIGNALS, TICK_SECONDS, Stop, handle_stop_signals
from runners.store.journal import mark_lost

STACK_SIGNAL = signal.SIGUSR2  # makes a child write its Python stack, even while C code holds the GIL
_PR_SET_PDEATHSIG = 1


def main(descriptor: int) -> None:
    control = Connection(descriptor)
    stop = Stop()
    os.set_inheritable(descriptor, False)
    stop.listen()
    signal.pthread_sigmask(signal.SIG_UNBLOCK, SIGNALS)
    logging.basicConfig(format="warning: %(message)s")
    with suppress(EOFError, OSError):
        while True:
            _fork_child(control, stop)
    os._exit(0)


def _fork_child(control: Connection, stop: Stop) -> None:
    journal = control.recv()
    pipe = recv_handle(control)
    with tempfile.TemporaryFile("a+", errors="replace") as stack:
        signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)  # in the child, until it has its own handlers
        child = forked(lambda: _become_child(control, Connection(pipe), stack))
        signal.pthread_sigmask(signal.SIG_UNBLOCK, SIGNALS)
        os.close(pipe)
        try:
            control.send(("born", child))
            code = _watch(child, control, stop, journal)
        finally:
            with suppress(OSError):
                os.killpg(child, signal.SIGKILL)  # and whatever it started
        stack.seek(0)
        control.send(("ended", (code, stack.read())))


def _watch(child: int, control: Connection, stop: Stop, journal: str | None) -> int:
    while not (status := os.waitpid(child, os.WNOHANG))[0]:
        if stop.cause:
            control.send(("signal", stop.cause))
            stop.cause = None
        if control.poll(TICK_SECONDS):  # the worker has left, or is dead
            try:
                control.recv()
            except (EOFError, OSError):
                if journal:
                    mark_lost(journal)
            signal_each(family_of(child), signal.SIGKILL)
            raise EOFError
    return os.waitstatus_to_exitcode(status[1])


def _become_child(control: Connection, pipe: Connection, stack: IO[str]) -> None:
    try:
        control.close()
        os.setpgid(0, 0)
        os.set_inheritable(pipe.fileno(), False)
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        faulthandler.enable(stack, all_threads=False)
        faulthandler.register(STACK_SIGNAL, stack)
        serve(pipe)
    except BaseException:
        sys.excepthook(*sys.exc_info())


def serve(pipe: Connection) -> None:
    """The loop of the child, in which runs take place. What a batch tells its listener goes to the worker."""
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
            task, rank, is_rank = receive_from(pipe)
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
        flush_streams()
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
