"""The process that forks a worker's children and tells how each one ended."""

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
from typing import IO

import psutil

from runners.execution.isolation.child import serve
from runners.process.stop import SIGNALS, TICK_SECONDS, Stop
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
        if not (child := os.fork()):
            control.close()
            _become_child(Connection(pipe), stack)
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
            with suppress(psutil.Error):
                for member in [*psutil.Process(child).children(recursive=True), psutil.Process(child)]:
                    member.kill()
            raise EOFError
    return os.waitstatus_to_exitcode(status[1])


def _become_child(pipe: Connection, stack: IO[str]) -> None:
    try:
        os.setpgid(0, 0)
        os.set_inheritable(pipe.fileno(), False)
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        faulthandler.enable(stack, all_threads=False)
        faulthandler.register(STACK_SIGNAL, stack)
        serve(pipe)
    except BaseException:
        sys.excepthook(*sys.exc_info())
    finally:
        os._exit(1)
