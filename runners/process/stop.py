"""Stop requests. This module is light, so that its handlers are in place before the slow imports."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from typing import TypeVar

SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGUSR1") if hasattr(signal, name)]
if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # it is, under nohup
    SIGNALS.append(signal.SIGHUP)
TICK_SECONDS = 0.05  # how often a waiting loop looks for a stop request

T = TypeVar("T")


class Stopped(Exception):
    """A stop request came before the work was done."""


class Stop:
    """A handler only sets a flag, so no signal can land in the middle of a write or a message."""

    def __init__(self) -> None:
        self.cause: str | None = None
        self.on_request: Callable[[], None] = lambda: None

    @contextmanager
    def listening(self) -> Iterator["Stop"]:
        """The caller's own handlers come back afterwards."""
        earlier = {number: signal.getsignal(number) for number in SIGNALS}
        self.listen()
        try:
            yield self
        finally:
            if _in_main_thread():
                for number, handler in earlier.items():
                    signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def listen(self) -> None:
        if _in_main_thread():
            handle_stop_signals(lambda number: self.request(signal.Signals(number).name))

    def watch(self, path: str) -> None:
        """A batch script writes the name of a signal there, since not every launcher passes one on."""

        def look() -> None:
            while not self.cause:
                time.sleep(4 * TICK_SECONDS)
                with suppress(OSError), open(path) as file:
                    if (word := file.read().strip()).startswith("SIG"):
                        self.request(word)

        in_background(look)

    def request(self, cause: str | None) -> None:
        self.cause = self.cause or cause
        if cause:
            self.on_request()

    def await_result(self, work: Callable[[], T]) -> T:
        """Do work that is safe to abandon at any point, or raise `Stopped` without waiting for it."""
        future = in_background(work)
        while not wait([future], TICK_SECONDS).done:
            if self.cause:
                raise Stopped(self.cause)
        return future.result()


class _Handler:
    def __init__(self, call: Callable[[int], None]) -> None:
        self._call = call

    def __call__(self, number: int, _frame: object) -> None:
        self._call(number)


def handle_stop_signals(call: Callable[[int], None]) -> None:
    """In this process alone: one that a user's algorithm forks from it does not inherit the handlers."""
    for number in SIGNALS:
        signal.signal(number, _Handler(call))


_before_fork = threading.local()


def _block_signals() -> None:
    _before_fork.mask = signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)


def _unblock_signals() -> None:
    signal.pthread_sigmask(signal.SIG_SETMASK, _before_fork.mask)


def _reset_signals() -> None:
    """`multiprocessing.Pool` ends its workers with TERM, which must neither be lost nor stop the campaign.

    The other signals ask the run to save itself, for which it still needs its workers.
    """
    for number in SIGNALS:
        if isinstance(signal.getsignal(number), _Handler):
            signal.signal(number, signal.SIG_DFL if number == signal.SIGTERM else signal.SIG_IGN)
    _unblock_signals()


os.register_at_fork(before=_block_signals, after_in_parent=_unblock_signals, after_in_child=_reset_signals)


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def in_background(work: Callable[[], T]) -> Future[T]:
    """Like `ThreadPoolExecutor.submit`, but an exit does not wait for the thread."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future
