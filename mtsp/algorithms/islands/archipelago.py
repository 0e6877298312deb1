"""The islands of one run, spread over a team.

A run is a series of legs. After each, every member posts its islands' gBests to all the others, so each
reaches the same decisions whatever the team's size. A member reads the post as late as it can: islands whose
migrant is at hand sail first, which hides most of the wait for a slower member.
"""

import math
from typing import NamedTuple

import numpy as np

from mtsp.algorithms.islands import IslandApso
from mtsp.algorithms.islands.logbook import Logbook
from mtsp.algorithms.islands.topologies import TOPOLOGIES
from mtsp.budget import Clock
from mtsp.kernels.translate import routes_of
from mtsp.problem import Problem, Routes
from mtsp.solver import Search
from mtsp.team import Team

LONGEST_LEG = 50  # iterations; a leg also ends at each migration and at the end of the budget


class Best(NamedTuple):
    cost: float
    walk: bytes


class Archipelago(Search):
    def __init__(
        self, settings: IslandApso, problem: Problem, rng: np.random.Generator, clock: Clock, team: Team
    ) -> None:
        self._settings, self._problem, self._clock, self._team = settings, problem, clock, team
        self._rng, *streams = rng.spawn(settings.islands + 1)
        blocks = np.array_split(range(settings.islands), len(team.ranks))  # a ring's neighbours stay together
        self._swarms = {
            i: settings.swarm().start(problem, streams[i], clock) for i in blocks[team.member].tolist()
        }
        self._replaced = math.ceil(round(settings.replace * settings.particles, 9))
        self._logbook = Logbook(np.repeat(team.ranks, list(map(len, blocks))))
        self._iteration, self._in_step = 0, True
        self._post()

    def advance(self, iterations: int) -> int:
        """Whole legs, so perhaps a few more iterations than were asked for."""
        first, self._in_step = self._iteration, False
        while self._iteration < first + iterations and not self.finished:
            self._sail_leg()
        self._in_step = True
        return self._iteration - first

    def follow(self) -> None:
        while not self.finished:
            self._sail_leg()

    def close(self) -> None:
        if self._in_step and self._bests() and not self.finished:  # an error is told in another way
            self._post(last=True)

    def best_cost(self) -> float:
        return min(self._costs())

    def best_routes(self) -> Routes:
        best = min(self._bests(), key=lambda best: best.cost)
        return routes_of(self._problem, np.frombuffer(best.walk, np.uint16))

    def details(self) -> dict[str, np.ndarray]:
        return self._logbook.arrays(self._iteration, self._costs())

    def _sail_leg(self) -> None:
        settings, now, end = self._settings, self._iteration, self._clock.budget.iterations
        length = min(settings.interval - now % settings.interval, LONGEST_LEG, (end or 2**62) - now)
        migrating = now and now % settings.interval == 0 and self._replaced
        sources = TOPOLOGIES[settings.topology](settings.islands, self._costs, self._rng) if migrating else ()
        for island in sorted(
            self._swarms, key=lambda island: bool(sources) and sources[island] not in self._swarms
        ):
            if sources:
                migrant = self._own.get(sources[island]) or self._bests()[sources[island]]
                self._swarms[island].take(np.frombuffer(bytearray(migrant.walk), np.uint16), self._replaced)
            self._swarms[island].advance(length)
        costs = self._costs()
        if not self.finished:
            self._logbook.note_migrations(now, sources, costs)
            self._iteration += length
            self._post()

    def _post(self, *, last: bool = False) -> None:
        """The run ends at the first post in which any member says that its budget is spent."""
        last = last or bool(self._clock.alarm[0]) or self._iteration == self._clock.budget.iterations
        self._own = {
            i: Best(swarm.best_cost(), swarm.emigrant().tobytes()) for i, swarm in self._swarms.items()
        }
        self._team.post((last, list(map(tuple, self._own.values()))))
        self._everyone: list[Best] = []
        if last:
            self._bests()

    def _bests(self) -> list[Best]:
        """Every island's gBest at the last post, waiting for it if need be."""
        if not self._everyone:
            votes, blocks = zip(*self._team.collect(), strict=True)
            self.finished = any(votes)
            self._everyone = [Best(*best) for block in blocks for best in block]
            self._logbook.note_costs(self._iteration, self._costs())
        return self._everyone

    def _costs(self) -> list[float]:
        return [best.cost for best in self._bests()]
