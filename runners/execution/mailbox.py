"""Messages between MPI ranks, for several threads, without spinning.

Blocking MPI calls spin on a core and hold off signal handlers, so only non-blocking ones are used here,
with sleeps that grow while nothing comes. One lock makes MPI_THREAD_SERIALIZED enough.
"""

import math
import os
import pickle
import threading
import time
from collections import defaultdict, deque
from collections.abc import Hashable
from typing import Any

from mpi4py import MPI

from runners.execution.wire import pack

HEAD = 0  # the MPI tag of a message
ARRAY = 1  # the tag of its large arrays, which go ahead of it
SHORTEST_SLEEP = 5e-5
LONGEST_SLEEP = 0.02
WAKING_COST = 1e-4  # seconds, roughly, with what it takes from a thread that computes


def _sleep_after(quiet: float) -> float:
    """The square root balances the time spent on waking against the delay of the message when it comes."""
    return min(max(math.sqrt(WAKING_COST * max(quiet, 0.0)), SHORTEST_SLEEP), LONGEST_SLEEP)


class Mailbox:
    def __init__(self, comm: MPI.Intracomm) -> None:
        self.rank = comm.rank
        self.size = comm.size
        self._comm = comm
        self._lock = threading.Lock()
        self._conditions: dict[Hashable, threading.Condition] = defaultdict(
            lambda: threading.Condition(self._lock)
        )
        self._boxes: dict[Hashable, deque[Any]] = defaultdict(deque)
        self._sending: deque[MPI.Request] = deque()
        self._arriving: dict[int, deque[tuple[MPI.Request, int, bytearray]]] = {}  # by source, in order
        self._arrays: dict[int, list[bytearray]] = defaultdict(list)
        self._status = MPI.Status()
        self.closed = self._finished = False

    def send(self, rank: int, box: Hashable, item: Any) -> None:
        with self._lock:
            if rank == self.rank:
                self._deliver(box, item)
            elif not self.closed:
                head, buffers = pack((box, item))
                for tag, data in [*((ARRAY, buffer) for buffer in buffers), (HEAD, head)]:
                    self._sending.append(self._comm.Isend([data, MPI.BYTE], rank, tag))

    def receive(self, box: Hashable, timeout: float, *, spin: float = 0.0, since: float | None = None) -> Any:
        """The next item of a box, or None. For `spin` seconds it only yields the core instead of sleeping."""
        began = time.monotonic()
        while True:
            with self._lock:
                if not self._boxes[box]:
                    self._pump()
                if self._boxes[box]:
                    return self._boxes[box].popleft()
                now = time.monotonic()
                if now - began >= timeout:
                    return None
                if now - began >= spin:
                    quiet = 0.0 if self._arriving else now - (since or began)
                    self._conditions[box].wait(min(_sleep_after(quiet), timeout))
                    continue
            os.sched_yield()

    def close(self, timeout: float, *, finalize: bool = True) -> bool:
        """Meet the other ranks, and perhaps finalize MPI. Returns False if they do not all come in time."""
        began = time.monotonic()
        with self._lock:
            self.closed = True
            meeting = self._comm.Ibarrier()
            while not meeting.Test():
                if time.monotonic() - began > timeout:
                    return False
                self._pump()
                self._conditions["close"].wait(0.001)
            self._pump()
            self._finished = True
            if finalize:
                MPI.Finalize()
        return True

    def abort(self, code: int) -> None:
        with self._lock:
            self._comm.Abort(code)

    def _pump(self) -> None:
        """Move what has arrived into its box. A matched probe sizes the buffer, so none is cut short."""
        if self._finished:
            return
        while self._sending and self._sending[0].Test():
            self._sending.popleft()
        for _ in range(2):  # a probe that finds nothing may have let the library take a message in
            while (message := self._comm.Improbe(status=self._status)) is not None:
                data = bytearray(self._status.count)
                arrival = message.Irecv([data, MPI.BYTE]), self._status.tag, data
                self._arriving.setdefault(self._status.source, deque()).append(arrival)
        for source, requests in list(self._arriving.items()):
            while requests and requests[0][0].Test():
                _, tag, data = requests.popleft()
                if tag == ARRAY:
                    self._arrays[source].append(data)
                else:
                    self._deliver(*pickle.loads(data, buffers=self._arrays.pop(source, ())))
            if not requests:
                del self._arriving[source]

    def _deliver(self, box: Hashable, item: Any) -> None:
        self._boxes[box].append(item)
        self._conditions[box].notify()
