"""One search on a team: the leader decides, and all members share the tasks of each step."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from mtsp.errors import Interrupted
from mtsp.search.budget import Clock
from mtsp.search.team import Team

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class SharedTasks:
    """The base of what each member holds. The leader calls `on_all` and at last `dismiss`, and the other
    members call `follow`."""

    def __init__(self, team: Team, clock: Clock) -> None:
        self.team = team
        self._clock = clock
        self._is_in_step = True  # not after an error, which the other members are told of in another way

    def on_all(self, method: Callable[..., Outcome], *arguments: Any) -> Outcome:
        """Have every member call this method of its own object. Returns the leader's result."""
        self._is_in_step = False
        self._exchange((method, arguments), others_work=True)
        outcome = method(self, *arguments)
        self._expect_at_work(1)
        self._is_in_step = True
        return outcome

    def dismiss(self) -> None:
        if self._is_in_step and not self._clock.interrupted:
            self._is_in_step = False
            self._exchange(None, others_work=False)

    def follow(self) -> None:
        while order := self._exchange(None, others_work=True)[0]:
            method, arguments = order
            method(self, *arguments)

    def own_block(self, count: int) -> slice:
        """This member's share of so many tasks, which begin now."""
        members = len(self.team.ranks)
        self._expect_at_work(min(count, members))
        return slice(-(-count * self.team.member // members), -(-count * (self.team.member + 1) // members))

    def gathered(self, own: Outcome) -> list[Outcome]:
        """Every member's item. If one member's time is spent, its tasks were cut short, so all stop."""
        posts = self._exchange((bool(self._clock.alarm[0]), own), others_work=True)
        if any(is_spent for is_spent, _ in posts):
            self._clock.alarm[0] = np.uint8(1)
        return [item for _, item in posts]

    def shared(self, task: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
        """The outcome for every item, on every member."""
        own = [task(item) for item in items[self.own_block(len(items))]]
        return [outcome for block in self.gathered(own) for outcome in block]

    def _exchange(self, item: Any, *, others_work: bool) -> list[Any]:
        if len(self.team.ranks) == 1:
            return [item]
        if self._clock.interrupted:  # the others must not take this for the end of the budget
            raise Interrupted
        items = self.team.gather(item)
        self._expect_at_work(len(items) if others_work else 1)
        return items

    def _expect_at_work(self, members: int) -> None:
        """The others' processor time is estimated until they report it, and those that wait use none."""
        if len(self.team.ranks) > 1:
            self._clock.processor_time.expect_others(max(0, members - 1))
