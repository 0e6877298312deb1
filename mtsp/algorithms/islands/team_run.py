"""The islands of one run, spread over a team.

A run is a series of rounds, each of one or more epochs. After a round, every member posts a report of its
islands to all the others, so each reaches the same decisions whatever the team's size.

To save the run, the leader asks in one post, and every member adds its islands to the next.
"""

from abc import abstractmethod
from collections.abc import Callable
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


class _Post(NamedTuple):
    last: bool
    asks: bool  # for the islands' states
    reports: list[tuple[float, bytes, Any]]
    evaluations: list[int]  # of each island
    states: State  # if they were asked for
    improvements: list[tuple[float, int, int]]  # as for `Clock.note_improvements`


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
        blocks = np.array_split(range(count), len(team.ranks))  # a ring's neighbours stay together
        hosted = blocks[team.member].tolist()
        self._shares = evaluation_shares(clock.budget, count)
        self._clocks = {island: IslandClock(clock, self._shares[island], count) for island in hosted}
        self._islands = {
            island: start(streams[island], self._clocks[island], len(hosted), island) for island in hosted
        }
        self._evaluations = [0] * count  # at the last post that was read
        self._history = History(np.repeat(team.ranks, list(map(len, blocks))))
        self._iteration = 0
        self._in_step = True
        self._wanted = self._asked = False
        self._post()

    def advance(self, iterations: int) -> int:
        """Whole epochs, so perhaps more iterations than were asked for; fewer while a save is under way."""
        first = self._iteration
        self._in_step = False
        while self._iteration < first + iterations and not self.finished:
            self._run_round(first + iterations)
            if self._wanted:
                break
        self._in_step = True
        return self._iteration - first

    def follow(self) -> None:
        while not self.finished:
            self._run_round(None)

    def close(self) -> None:
        """An error is told to the others in another way."""
        if self._in_step and not self._clock.interrupted and self._reports() and not self.finished:
            self._dismiss()

    def best_cost(self) -> float:
        return min(self._costs())

    def details(self) -> dict[str, np.ndarray]:
        return self._history.arrays(self._iteration, self._costs())

    def save_state(self) -> State | None:
        self._reports()
        posted = {name: array for post in self._posts for name, array in post.states.items()}
        states = self._own_state() if len(self._team.ranks) == 1 else posted
        self._wanted = not states
        if self._wanted:
            return None
        shared = {"iteration": np.array(self._iteration), "rng": state_of_generator(self._rng)}
        return states | shared | prefixed(HISTORY_KEY, self._history.save_state())

    def load_state(self, state: State) -> None:
        """On every member at once, whatever the size of the team that saved it."""
        self._reports()
        for number, island in self._islands.items():
            island.load_state(under(str(number), state))
        self._evaluations = [int(state[f"{k}.{EVALUATIONS_KEY}"]) for k in range(len(self._shares))]
        for number, clock in self._clocks.items():
            clock.evaluations.count = self._evaluations[number]
        self._iteration = int(state["iteration"])
        restore_generator(self._rng, state["rng"])
        self._history.load_state(under(HISTORY_KEY, state))
        self._post()

    @abstractmethod
    def _run_round(self, goal: int | None) -> None:
        """Unless the last post ended the run: migrate, advance the islands, count the iterations, and post.

        `goal` is the iteration at which the driver wants the leader back. The other members get None.
        """

    def _dismiss(self) -> None:
        """On the leader: end the others' run."""
        self._post(last=True)

    @abstractmethod
    def _report(self, island: Island) -> IslandReport: ...

    def _last_iteration(self) -> int | None:
        return self._clock.budget.iterations

    def _own_state(self) -> State:
        states = [
            prefixed(
                str(number),
                {**(island.save_state() or {}), EVALUATIONS_KEY: self._clocks[number].evaluations.count},
            )
            for number, island in self._islands.items()
        ]
        return {name: array for state in states for name, array in state.items()}

    def _post(self, *, last: bool = False) -> None:
        """The run ends at the first post in which any member says that its budget is spent."""
        if self._clock.interrupted:  # the others must not take this for the end of the budget
            self._in_step = False
            raise Interrupted
        last = last or bool(self._clock.alarm[0]) or self._iteration == self._last_iteration()
        reports = [tuple(self._report(island)) for island in self._islands.values()]
        states = self._own_state() if self._asked else {}
        asks = self._wanted and not self._asked
        evaluations = [clock.evaluations.count for clock in self._clocks.values()]
        self._team.post((last, asks, reports, evaluations, states, self._take_improvements()))
        self._everyone: list[IslandReport] = []
        if last:
            self._reports()

    def _reports(self) -> list[IslandReport]:
        """Every island's at the last post, waiting for it if need be."""
        if not self._everyone:
            self._posts = [_Post(*post) for post in self._team.collect()]
            evaluations = [count for post in self._posts for count in post.evaluations]
            self._clock.evaluations.add(sum(evaluations) - sum(self._evaluations))
            self._note_improvements(sum(self._evaluations), sum(evaluations))
            self._evaluations = evaluations
            self.finished = any(post.last for post in self._posts) or evaluations == self._shares
            self._asked = self._posts[0].asks
            self._everyone = [IslandReport(*report) for post in self._posts for report in post.reports]
            self._history.note_costs(self._iteration, self._costs())
        return self._everyone

    def _take_improvements(self) -> list[tuple[float, int, int]]:
        """Those of the hosted islands, at the run's evaluation. The islands are taken to evaluate in turn, so
        that number depends neither on the team nor on the length of an epoch."""
        found = []
        for number, clock in self._clocks.items():
            for cost, own, _, iteration in clock.improvements:
                found.append((cost, (own - 1) * len(self._shares) + number + 1, iteration or 0))
            clock.improvements.clear()
        return found

    def _note_improvements(self, before: int, after: int) -> None:
        """Those of the last post, whose round took the run from `before` to `after` evaluations."""
        if self._team.member == 0:
            found = sorted((one for post in self._posts for one in post.improvements), key=itemgetter(1))
            self._clock.note_improvements(
                (cost, min(max(count, before), after), iteration) for cost, count, iteration in found
            )

    def _costs(self) -> list[float]:
        return [report.cost for report in self._reports()]

    def _best_walk(self) -> bytes:
        return min(self._reports(), key=lambda report: report.cost).walk
