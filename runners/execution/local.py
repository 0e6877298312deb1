"""Workers as processes of this machine, joined to the coordinator by pipes."""

import multiprocessing
import os
import signal
import sys
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from mtsp.budget import Clock
from runners.environment import allowed_cores
from runners.execution.protocol import Dismiss, Lost, News, Order, Task
from runners.execution.worker import Worker
from runners.stop import Stop

EXIT_SECONDS = 0.3  # for dismissed workers, before they are killed


class LocalCluster:
    rank, noun, description = 0, "worker", "local processes"

    def __init__(self, default_workers: int | None = None) -> None:
        self._default_workers = default_workers

    def workers(self, asked: int | None) -> int:
        return asked or self._default_workers or allowed_cores()

    @contextmanager
    def start(self, useful: int) -> Iterator["_PipeHub"]:
        hub = _PipeHub(useful)
        try:
            yield hub
        finally:
            hub.close()

    def serve(self) -> int:
        raise AssertionError("a local launch has only rank 0")

    def finish(self, code: int) -> int:
        return code


class _PipeHub:
    has_teams = False

    def __init__(self, size: int) -> None:
        self.size = size
        context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        self._pipes: list[Connection] = []
        self._processes = []
        for rank in range(size):
            ours, theirs = context.Pipe()
            self._pipes.append(ours)
            inherited = self._pipes if context.get_start_method() == "fork" else []
            self._processes.append(context.Process(target=_work, args=(rank, theirs, inherited)))
            self._processes[-1].start()
            theirs.close()
        self._open = {pipe: rank for rank, pipe in enumerate(self._pipes)}
        self._ready: deque[Any] = deque()

    def send(self, worker: int, order: Order) -> None:
        with suppress(OSError):  # `receive` reports the death
            self._pipes[worker].send(order)

    def receive(self, timeout: float) -> tuple[int, News] | None:
        self._ready = self._ready or deque(wait(list(self._open), timeout) or self._silently_dead())
        if not self._ready:
            return None
        pipe = self._ready.popleft()
        with suppress(EOFError, OSError):
            if pipe.poll():
                return self._open[pipe], pipe.recv()
        rank = self._open.pop(pipe)
        return rank, Lost(f"worker {rank} {self._fate(rank)}")

    def close(self) -> None:
        for rank in range(self.size):
            self.send(rank, Dismiss())
        deadline = time.monotonic() + EXIT_SECONDS
        for process in self._processes:
            process.join(max(0, deadline - time.monotonic()))
            process.kill()

    def _silently_dead(self) -> list[Connection]:
        """A dead worker's pipe stays open if a child of its own has inherited it."""
        return [pipe for pipe, rank in self._open.items() if not self._processes[rank].is_alive()]

    def _fate(self, rank: int) -> str:
        self._processes[rank].join(EXIT_SECONDS)
        code = self._processes[rank].exitcode or 0
        return (
            f"was killed by signal {-code} ({signal.strsignal(-code)})"
            if code < 0
            else f"exited with code {code}"
        )


class _PipeLink:
    def __init__(self, rank: int, pipe: Connection) -> None:
        self.rank, self._pipe = rank, pipe

    def send(self, news: News) -> None:
        with suppress(OSError):
            self._pipe.send(news)

    def receive(self, timeout: float) -> Order | None:
        try:
            return self._pipe.recv() if self._pipe.poll(timeout) else None
        except (EOFError, OSError):  # the coordinator is dead
            return Dismiss()

    def join_team(self, task: Task, clock: Clock) -> None:
        return None


def _work(rank: int, pipe: Connection, inherited: list[Connection]) -> None:
    for end in inherited:  # the coordinator's ends; held open here, they would hide its death
        end.close()
    stop = Stop()
    stop.listen()
    Worker(_PipeLink(rank, pipe), stop).serve()
    sys.stdout.flush()
    os._exit(0)
