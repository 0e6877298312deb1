"""How several processes share one run. The transport is the caller's."""

from abc import abstractmethod
from typing import Any, Protocol

import numpy as np

from mtsp.errors import InputError
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.search.budget import Clock
from mtsp.search.checkpoint import BadCheckpoint, State
from mtsp.search.solver import Algorithm, Search


class Team(Protocol):
    """The processes of one run. Member 0 leads: the driver runs there, and the others follow."""

    @property
    def ranks(self) -> tuple[int, ...]:
        """Each member's rank in the job."""

    @property
    def member(self) -> int:
        """This process's place in `ranks`."""

    def post(self, item: Any) -> None:
        """Give `item` to every member, without waiting. Posts and collections alternate."""

    def collect(self) -> list[Any]:
        """Wait for every member's item, and return them in order."""


class Solo:
    """A team of one."""

    member = 0

    def __init__(self, rank: int = 0) -> None:
        self.ranks = (rank,)

    def post(self, item: Any) -> None:
        self._item = item

    def collect(self) -> list[Any]:
        return [self._item]


class TimedTeam:
    """A team whose posts also carry each member's processor time, so that every clock knows the sum."""

    def __init__(self, team: Team, clock: Clock) -> None:
        self.ranks = team.ranks
        self.member = team.member
        self._team = team
        self._clock = clock

    def post(self, item: Any) -> None:
        self._team.post((self._clock.processor_time.own, item))

    def collect(self) -> list[Any]:
        posts = self._clock.processor_time.without(self._team.collect)
        self._clock.processor_time.note_team([seconds for seconds, _ in posts], self.member)
        return [item for _, item in posts]


class TeamAlgorithm(Algorithm):
    """An algorithm whose result is the same on a team of any size."""

    @abstractmethod
    def team_size(self) -> int:
        """The most processes that one run can use."""

    @abstractmethod
    def lead(self, problem: Problem, rng: np.random.Generator, clock: Clock, team: Team) -> Search:
        """Begin a run as member 0."""

    @abstractmethod
    def follow(self, problem: Problem, rng: np.random.Generator, clock: Clock, team: Team) -> None:
        """Take part in a run as another member, until the leader ends it."""

    def rejoin(
        self, problem: Problem, rng: np.random.Generator, clock: Clock, team: Team, state: State
    ) -> None:
        """Like `follow`, from the state that the leader's search saved."""
        raise BadCheckpoint("the algorithm has no rejoin method")

    def lead_from(
        self, problem: Problem, rng: np.random.Generator, clock: Clock, team: Team, routes: Routes
    ) -> Search:
        """Like `lead`, from a given solution."""
        raise InputError(f"{type(self).__name__} cannot begin from a given solution on several workers.")

    def follow_from(
        self, problem: Problem, rng: np.random.Generator, clock: Clock, team: Team, routes: Routes
    ) -> None:
        """Like `follow`, from a given solution."""
        raise InputError(f"{type(self).__name__} cannot begin from a given solution on several workers.")

    def start(self, problem: Problem, rng: np.random.Generator, clock: Clock) -> Search:
        return self.lead(problem, rng, clock, Solo())
