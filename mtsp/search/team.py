"""How several processes share one run.

`Team` is their one protocol, over any `Channel` that carries messages.
"""

from abc import abstractmethod
from collections import defaultdict, deque
from typing import Any, Protocol

import numpy as np

from mtsp.errors import InputError
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.search.budget import Clock
from mtsp.search.checkpoint import BadCheckpoint, State
from mtsp.search.solver import Algorithm, Search


class Channel(Protocol):
    """Messages between the members of a team. Those from one member to another keep their order."""

    ranks: tuple[int, ...]  # each member's rank in the job
    member: int  # this process's place in `ranks`
    cores: int  # that the members have between them

    def send(self, member: int, message: Any) -> None:
        """Without waiting for the other member. Bytes travel as they are."""

    def receive(self) -> list[tuple[int, Any]]:
        """Wait for a message, and return all that have come, each after its sender."""


class Team:
    """The processes of one run. Member 0 leads: the driver runs there, and the others follow.

    Without a channel it is a team of one. With a `clock`, waiting counts as no processor time, and each
    gathering tells the clock how much all members have used.
    """

    def __init__(self, channel: Channel | None = None, clock: Clock | None = None, *, rank: int = 0) -> None:
        self.ranks = channel.ranks if channel else (rank,)
        self.member = channel.member if channel else 0
        self.cores = channel.cores if channel else 1
        self.channel = channel
        self.clock = clock
        self._buffers: list[bytes] = []
        self._parts = defaultdict[int, deque[list[Any]]](deque)  # of gatherings and broadcasts, by sender

    def send(self, member: int, buffer: bytes) -> None:
        """To one other member, without waiting."""
        assert self.channel
        self.channel.send(member, buffer)

    def receive(self) -> list[bytes]:
        """Wait for a buffer from any member, and return all that have come."""
        while not self._buffers:
            self._listen()
        buffers, self._buffers = self._buffers, []
        return buffers

    def gather(self, item: Any) -> list[Any]:
        """Every member's item, in order, on every member. All members must call it.

        This is the all-gather of Bruck et al. (1997), in which each of p members sends log2(p) messages.
        MPI's own cannot be given up when a member fails, or when the job must stop.
        """
        size = len(self.ranks)
        if size == 1 or not self.channel:
            return [item]
        known = [(self.clock.processor_time.own if self.clock else 0.0, item)]  # from this member onwards
        while (count := len(known)) < size:
            self.channel.send((self.member - count) % size, known[: size - count])
            known += self._part_from((self.member + count) % size)
        seconds, items = zip(*known[size - self.member :], *known[: size - self.member], strict=True)
        if self.clock:
            self.clock.processor_time.note_team(list(seconds), self.member)
        return list(items)

    def broadcast(self, item: Any) -> Any:
        """The leader's item, on every member.

        It goes down a binomial tree, so the leader waits for nobody.
        """
        step = 1 << self.member.bit_length()
        if self.member:
            (item,) = self._part_from(self.member - step // 2)
        while self.channel and self.member + step < len(self.ranks):
            self.channel.send(self.member + step, [item])
            step *= 2
        return item

    def _part_from(self, member: int) -> list[Any]:
        while not self._parts[member]:
            self._listen()
        return self._parts[member].popleft()

    def _listen(self) -> None:
        assert self.channel
        receive = self.channel.receive
        for sender, message in self.clock.processor_time.without(receive) if self.clock else receive():
            if isinstance(message, bytes):
                self._buffers.append(message)
            else:
                self._parts[sender].append(message)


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
        return self.lead(problem, rng, clock, Team())
