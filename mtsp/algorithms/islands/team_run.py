"""The islands of one run, spread over a team.

A run is a series of rounds, each of one or more epochs. Before a round the leader gives its order. After it,
all members gather a report of every island, so each reaches the same decisions whatever the team's size.
"""

from abc import abstractmethod
from collections.abc import Callable
from enum import Enum, auto
from operator import itemgetter
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from mtsp.algorithms.islands.history import History
from mtsp.errors import Interrupted
from mtsp.search.budget import Budget, Clock, IslandClock
from mtsp.search.checkpoint import State, prefixed, restore_generator, state_of_generator, under
from mtsp.search.solver import Search
from mtsp.search.team import Team

HISTORY_KEY = "logbook"  # in a checkpoint; stored ones have this name
EVALUATIONS_KEY = "island_evaluations"

Island = TypeVar("Island", bound=Search)


class IslandReport(NamedTuple):
    """Of one island."""

    cost: float
    walk: bytes
    more: Any


class _Order(Enum):
    """What the leader may order, beside the iteration up to which to search."""

    SAVE = auto()
    END = auto()


def evaluation_shares(budget: Budget, islands: int) -> list[int | None]:
    total = budget.evaluations
    return [total and total // islands + (number < total % islands) for number in range(islands)]


class TeamRun(Search, Generic[Island]):
    """`start` makes an island from its generator, its clock, the number of islands in its process, and its
    own number.

    A budget in evaluations is split evenly among the islands, so it does not depend on the team.
    """

    def __init__(
        self,
        count: int,
        start: Callable[[np.random.Generator, Clock, int, int], Island],
        rng: np.random.Generator,
        clock: Clock,
        team: Team,
    ) -> None:
        self._clock = clock
        self._team = team
        self._rng, *streams = rng.spawn(count + 1)
        blocks = np.array_split(np.arange(count), len(team.ranks))  # a ring's neighbours stay together
        hosted = blocks[team.member].tolist()
        self._hosts = np.repeat(np.arange(len(blocks)), list(map(len, blocks)))  # each island's member
        self._shares = evaluation_shares(clock.budget, count)
        self._clocks = {island: IslandClock(clock, self._shares[island], count) for island in hosted}
        self._islands = {
            island: start(streams[island], self._clocks[island], len(hosted), island) for island in hosted
        }
        self._reports: list[IslandReport] = []  # of every island, at the end of the last round
        self._evaluations = [0] * count  # likewise
        self._history = History(np.array(team.ranks)[self._hosts])
        self._iteration = 0
        self._is_in_step = True  # not after an error, which the other members are told of in another way
        self._end_round()

    def advance(self, iterations: int) -> int:
        """Whole epochs, so perhaps more iterations than were asked for."""
        first = self._iteration
        while self._iteration < first + iterations and not self.finished:
            self._obey(first + iterations)
        return self._iteration - first

    def follow(self) -> None:
        while not self.finished:
            self._obey(None)

    def close(self) -> None:
        if self._is_in_step and not self._clock.interrupted and not self.finished:
            self._obey(_Order.END)

    def best_cost(self) -> float:
        return min(self._costs())

    def details(self) -> dict[str, np.ndarray]:
        return self._history.arrays(self._iteration, self._costs())

    def save_state(self) -> State | None:
        if self.finished and len(self._team.ranks) > 1:  # the other members have left
            return None
        shared = {"iteration": np.array(self._iteration), "rng": state_of_generator(self._rng)}
        return self._obey(_Order.SAVE) | shared | prefixed(HISTORY_KEY, self._history.save_state())

    def load_state(self, state: State) -> None:
        """On every member at once, whatever the size of the team that saved it."""
        self._is_in_step = False
        for number, island in self._islands.items():
            island.load_state(under(str(number), state))
        self._evaluations = [int(state[f"{k}.{EVALUATIONS_KEY}"]) for k in range(len(self._shares))]
        for number, clock in self._clocks.items():
            clock.evaluations.count = self._evaluations[number]
        self._iteration = int(state["iteration"])
        restore_generator(self._rng, state["rng"])
        self._history.load_state(under(HISTORY_KEY, state))
        self._end_round()
        self._is_in_step = True

    @abstractmethod
    def _run_round(self, goal: int) -> None:
        """Migrate, advance the islands, count the iterations, and end the round.

        `goal` is the iteration at which the driver wants the leader back.
        """

    @abstractmethod
    def _report(self, island: Island) -> IslandReport: ...

    def _last_iteration(self) -> int | None:
        return self._clock.budget.iterations

    def _obey(self, order: int | _Order | None) -> State:
        """Carry out the leader's order on every member. Returns the islands' states if it is to save them."""
        self._is_in_step = False
        states: State = {}
        self._require_uninterrupted()
        match self._team.broadcast(order):
            case _Order.END:
                self.finished = True
            case _Order.SAVE:
                for own in self._gather(self._own_state()):
                    states |= own
            case goal:
                self._run_round(goal)
        self._is_in_step = True
        return states

    def _gather(self, item: Any) -> list[Any]:
        self._require_uninterrupted()
        return self._team.gather(item)

    def _require_uninterrupted(self) -> None:
        if self._clock.interrupted:  # the others must not take this for the end of the budget
            raise Interrupted

    def _end_round(self, *, is_last: bool = False) -> None:
        self._gather_reports(is_last, None)
        self._history.note_costs(self._iteration, self._costs())
        self.finished |= self._iteration == self._last_iteration()

    def _gather_reports(self, is_last: bool, news: Any) -> list[Any]:
        """Returns each member's `news`. The run is finished once any member says that its budget is spent."""
        own = (
            is_last or bool(self._clock.alarm[0]),
            [tuple(self._report(island)) for island in self._islands.values()],
            [clock.evaluations.count for clock in self._clocks.values()],
            self._take_improvements(),
            news,
        )
        are_last, reports, counts, improvements, everyone_s = zip(*self._gather(own), strict=True)
        self._reports = [IslandReport(*report) for block in reports for report in block]
        before = sum(self._evaluations)
        self._evaluations = [count for block in counts for count in block]
        after = sum(self._evaluations)
        self._clock.evaluations.add(after - before)
        if self._team.member == 0:
            found = sorted((one for block in improvements for one in block), key=itemgetter(1))
            self._clock.note_improvements(
                (cost, min(max(count, before), after), iteration) for cost, count, iteration in found
            )
        self.finished = any(are_last) or self._evaluations == self._shares
        return list(everyone_s)

    def _own_state(self) -> State:
        state: State = {}
        for number, island in self._islands.items():
            count = self._clocks[number].evaluations.count
            state |= prefixed(str(number), {**(island.save_state() or {}), EVALUATIONS_KEY: count})
        return state

    def _take_improvements(self) -> list[tuple[float, int, int]]:
        """Those of the hosted islands, at the run's evaluation. The islands are taken to evaluate in turn, so
        that number depends neither on the team nor on the length of an epoch."""
        found = []
        best = min(self._costs(), default=np.inf)
        for number, clock in self._clocks.items():
            for cost, own, _, iteration in clock.improvements:
                if cost < best:
                    found.append((cost, (own - 1) * len(self._shares) + number + 1, iteration or 0))
            clock.improvements.clear()
        return found

    def _costs(self) -> list[float]:
        return [report.cost for report in self._reports]

    def _best_walk(self) -> bytes:
        return min(self._reports, key=lambda report: report.cost).walk
