"""Stop requests. This module is light, so that its handlers are in place before the slow imports."""

import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGUSR1") if hasattr(signal, name)]
TICK_SECONDS = 0.05  # how often a waiting loop looks for a stop request

T = TypeVar("T")


class Stopped(Exception):
    """A stop request came before the work was done."""


class Stop:
    """A handler only sets a flag, so no signal can land in the middle of a write or a message."""

    def __init__(self) -> None:
        self.cause: str | None = None

    def listen(self) -> None:
        for number in SIGNALS:
            signal.signal(number, lambda number, _: self.request(signal.Signals(number).name))

    def request(self, cause: str) -> None:
        self.cause = self.cause or cause

    def await_result(self, work: Callable[[], T]) -> T:
        """Do work that is safe to abandon at any point, or raise `Stopped` without waiting for it."""
        future = in_background(work)
        while not wait([future], TICK_SECONDS).done:
            if self.cause:
                raise Stopped(self.cause)
        return future.result()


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
