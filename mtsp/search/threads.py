"""A team of threads, which is how one run uses a machine's cores without MPI. Kernels release the GIL."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from mtsp.errors import Interrupted
from mtsp.search.budget import Budget, Clock
from mtsp.search.team import Team

TICK_SECONDS = 0.05

Outcome = TypeVar("Outcome")


class ThreadChannel:
    def __init__(self, member: int, inboxes: list[SimpleQueue[tuple[int, Any]]], clock: Clock) -> None:
        self.ranks = tuple(range(len(inboxes)))
        self.member = member
        self.cores = len(inboxes)
        self._inboxes = inboxes
        self._clock = clock

    def send(self, member: int, message: Any) -> None:
        self._inboxes[member].put((self.member, message))

    def receive(self) -> list[tuple[int, Any]]:
        while not self._clock.interrupted:
            with suppress(Empty):
                return [self._inboxes[self.member].get(timeout=TICK_SECONDS)]
        raise Interrupted


def in_threads(
    size: int, budget: Budget, lead: Callable[[Clock, Team], Outcome], follow: Callable[[Clock, Team], None]
) -> Outcome:
    """The caller leads. An error in any member ends them all, and is raised."""
    inboxes = [SimpleQueue[tuple[int, Any]]() for _ in range(size)]
    clocks = [Clock(budget) for _ in range(size)]

    def take_part(role: Callable[[Clock, Team], Any], member: int) -> Any:
        try:
            return role(clocks[member], Team(ThreadChannel(member, inboxes, clocks[member])))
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
