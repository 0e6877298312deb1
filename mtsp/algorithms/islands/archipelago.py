"""The islands of one run, spread over a team.

Every member runs the same steps on its own islands and then learns all the others' gBests, so each
reaches the same decisions whatever the team's size.
"""

import math
from typing import NamedTuple

import numpy as np

from mtsp.algorithms.islands import IslandApso
from mtsp.algorithms.islands.topologies import TOPOLOGIES
from mtsp.budget import Clock
from mtsp.kernels.translate import routes_of
from mtsp.problem import Problem, Routes
from mtsp.solver import Search
from mtsp.team import Team

_END = 0  # in place of a number of iterations


class Best(NamedTuple):
    cost: float
    walk: bytes


class Archipelago(Search):
    def __init__(
        self, settings: IslandApso, problem: Problem, rng: np.random.Generator, clock: Clock, team: Team
    ) -> None:
        self._settings, self._problem, self._team = settings, problem, team
        self._rng, *streams = rng.spawn(settings.islands + 1)
        own = range(team.member, settings.islands, len(team.ranks))
        self._swarms = {island: settings.swarm().start(problem, streams[island], clock) for island in own}
        self._iteration, self._at_anchor = 0, True
        self._trace: list[tuple[int, int, float]] = []
        self._traced = [math.inf] * settings.islands
        self._migrations: list[tuple[int, int, int, float]] = []
        self._bests = self._gather()
        self._trace_improvements()

    def advance(self, iterations: int) -> None:
        self._at_anchor = False
        self._team.share(iterations)
        self._sail(iterations)
        self._at_anchor = True

    def follow(self) -> None:
        while (iterations := self._team.share(None)[0]) != _END:
            self._sail(iterations)

    def close(self) -> None:
        if self._at_anchor:  # after an error in mid-slice the followers are not waiting for an order
            self._team.share(_END)

    def best_cost(self) -> float:
        return min(best.cost for best in self._bests)

    def best_routes(self) -> Routes:
        best = min(self._bests, key=lambda best: best.cost)
        return routes_of(self._problem, np.frombuffer(best.walk, np.uint16))

    def details(self) -> dict[str, np.ndarray]:
        ends = [(island, self._iteration, best.cost) for island, best in enumerate(self._bests)]
        trace, migrations = np.array(self._trace + ends).T, np.array(self._migrations).reshape(-1, 4).T
        return {
            "island_rank": np.resize(self._team.ranks, self._settings.islands),
            **dict(zip(("island", "island_iteration", "island_cost"), trace, strict=True)),
            **{
                f"migration_{name}": migrations[i]
                for i, name in enumerate(("iteration", "source", "target", "cost"))
            },
        }

    def _sail(self, iterations: int) -> None:
        end, interval = self._iteration + iterations, self._settings.interval
        while self._iteration < end:
            if self._iteration and self._iteration % interval == 0:
                self._trace_improvements()
                self._migrate()
            step = min(end - self._iteration, interval - self._iteration % interval)
            for swarm in self._swarms.values():
                swarm.advance(step)
            self._iteration += step
            self._bests = self._gather()

    def _gather(self) -> list[Best]:
        own = [(swarm.best_cost(), swarm.emigrant().tobytes()) for swarm in self._swarms.values()]
        shared = self._team.share(own)
        return [Best(*shared[i % len(shared)][i // len(shared)]) for i in range(self._settings.islands)]

    def _migrate(self) -> None:
        count = math.ceil(round(self._settings.replace * self._settings.particles, 9))
        sources = TOPOLOGIES[self._settings.topology]([best.cost for best in self._bests], self._rng)
        for target, source in enumerate(sources if count else ()):
            migrant = self._bests[source]
            if target in self._swarms:
                self._swarms[target].take(np.frombuffer(bytearray(migrant.walk), np.uint16), count)
            if self._team.member == 0:
                self._migrations.append((self._iteration, source, target, migrant.cost))

    def _trace_improvements(self) -> None:
        for island, best in enumerate(self._bests):
            if best.cost < self._traced[island]:
                self._traced[island] = best.cost
                self._trace.append((island, self._iteration, best.cost))
