"""Messages between MPI ranks, for several threads, without spinning.

Blocking MPI calls spin on a core and hold off signal handlers, so only non-blocking ones are used here,
with sleeps that grow while nothing comes. One lock makes MPI_THREAD_SERIALIZED enough.
"""

import math
import pickle
import threading
import time
from collections import defaultdict, deque
from collections.abc import Hashable
from typing import Any

from mpi4py import MPI

from runners.execution.protocol import pack

HEAD = 0  # the MPI tag of a message
ARRAY = 1  # the tag of its large arrays, which go ahead of it
BUFFER = 2  # the tag of a team's plain bytes, which follow the number of their task
NUMBER_BYTES = 8
EAGER_BYTES = 4096  # MPI libraries send so small a message whole, so receiving it never waits
SHORTEST_SLEEP = 5e-5
LONGEST_SLEEP = 0.02
WAKING_COST = 1e-4  # seconds, roughly, with what it takes from a thread that computes


def sleep_after(quiet: float) -> float:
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
        self._task = -1  # whose team this rank is in
        self._past_tasks: set[int] = set()
        self.closed = self._finished = False

    def send(self, rank: int, box: Hashable, item: Any) -> None:
        with self._lock:
            if rank == self.rank:
                self._deliver(box, item)
            elif not self.closed:
                head, buffers = pack((box, item))
                for tag, data in [*((ARRAY, buffer) for buffer in buffers), (HEAD, head)]:
                    self._sending.append(self._comm.Isend([data, MPI.BYTE], rank, tag))

    def receive(self, box: Hashable, timeout: float, *, since: float | None = None) -> Any:
        """The next item of a box, or None."""
        began = time.monotonic()
        with self._lock:
            while True:
                if not self._boxes[box]:
                    self._pump()
                if self._boxes[box]:
                    return self._boxes[box].popleft()
                if (now := time.monotonic()) - began >= timeout:
                    return None
                quiet = 0.0 if self._arriving else now - (since or began)
                self._conditions[box].wait(min(sleep_after(quiet), timeout))

    def join_team(self, task: int) -> None:
        """A team's box is its task's number. What comes late for an earlier task is dropped."""
        with self._lock:
            self._past_tasks.add(self._task)
            self._boxes.pop(self._task, None)
            self._task = task

    def send_to_team(self, rank: int, task: int, message: Any) -> None:
        if not isinstance(message, bytes):
            self.send(rank, task, (self.rank, message))
            return
        with self._lock:
            if not self.closed:
                self._sending.append(self._comm.Isend(task.to_bytes(NUMBER_BYTES) + message, rank, BUFFER))

    def take_from_team(self, task: int) -> list[tuple[int, Any]]:
        """All that has come, each after its sender's rank."""
        with self._lock:
            self._pump()
            return list(self._boxes.pop(task, ()))

    @property
    def is_transferring(self) -> bool:
        """Whether a large message is on its way, which it may be only while both ranks call MPI."""
        return bool(self._arriving or self._sending)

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
        status = self._status
        probe = self._comm.Improbe
        # A probe that finds nothing may have let the library take a message in.
        while message := probe(status=status) or probe(status=status):
            data = bytearray(status.count)
            if len(data) <= EAGER_BYTES and status.source not in self._arriving:
                message.Recv(data)
                self._unpack(status.source, status.tag, data)
            else:
                self._arriving.setdefault(status.source, deque()).append(
                    (message.Irecv(data), status.tag, data)
                )
        for source, requests in list(self._arriving.items()):
            while requests and requests[0][0].Test():
                self._unpack(source, *requests.popleft()[1:])
            if not requests:
                del self._arriving[source]

    def _unpack(self, source: int, tag: int, data: bytearray) -> None:
        if tag == BUFFER:
            self._deliver(int.from_bytes(data[:NUMBER_BYTES]), (source, bytes(data[NUMBER_BYTES:])))
        elif tag == ARRAY:
            self._arrays[source].append(data)
        else:
            self._deliver(*pickle.loads(data, buffers=self._arrays.pop(source, ())))

    def _deliver(self, box: Hashable, item: Any) -> None:
        if box not in self._past_tasks:
            self._boxes[box].append(item)
            if waiting := self._conditions.get(box):
                waiting.notify()
