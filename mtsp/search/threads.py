"""A team of threads, which is how one run uses a machine's cores without MPI. Kernels release the GIL."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from mtsp.errors import Interrupted
from mtsp.search.budget import Budget, Clock
from mtsp.search.team import Team

TICK_SECONDS = 0.05

Outcome = TypeVar("Outcome")


class ThreadMember:
    def __init__(self, member: int, boxes: list[list[SimpleQueue[Any]]], clock: Clock) -> None:
        self.ranks = tuple(range(len(boxes)))
        self.member = member
        self._boxes = boxes  # by receiver and sender
        self._clock = clock

    def post(self, item: Any) -> None:
        for boxes in self._boxes:
            boxes[self.member].put(item)

    def collect(self) -> list[Any]:
        return [self._await(box) for box in self._boxes[self.member]]

    def _await(self, box: SimpleQueue[Any]) -> Any:
        while not self._clock.interrupted:
            try:
                return box.get(timeout=TICK_SECONDS)
            except Empty:
                continue
        raise Interrupted


def in_threads(
    size: int, budget: Budget, lead: Callable[[Clock, Team], Outcome], follow: Callable[[Clock, Team], None]
) -> Outcome:
    """The caller leads. An error in any member ends them all, and is raised."""
    boxes: list[list[SimpleQueue[Any]]] = [[SimpleQueue() for _ in range(size)] for _ in range(size)]
    clocks = [Clock(budget) for _ in range(size)]

    def take_part(role: Callable[[Clock, Team], Any], member: int) -> Any:
        try:
            return role(clocks[member], ThreadMember(member, boxes, clocks[member]))
        except BaseException:
            for clock in clocks:
                clock.interrupt()
            raise

    with ThreadPoolExecutor(max(1, size - 1)) as pool:
        followers = [pool.submit(take_part, follow, member) for member in range(1, size)]
        try:
            return take_part(lead, 0)
        except Interrupted:
            errors = [follower.exception() for follower in followers]
            raise next((e for e in errors if e and not isinstance(e, Interrupted)), Interrupted()) from None
