"""Swarms as islands.

A member reads the post as late as it can: islands whose migrant is at hand sail first, which hides most of
the wait for a slower member.
"""

import math

import numpy as np

from mtsp.algorithms.islands import IslandApso
from mtsp.algorithms.islands.topologies import NOBODY, topology_of
from mtsp.algorithms.islands.voyage import Report, Voyage
from mtsp.algorithms.pso.search import SwarmSearch
from mtsp.algorithms.pso.variants import routes_in
from mtsp.budget import Clock
from mtsp.definition import Routes
from mtsp.problem import Problem
from mtsp.team import Team

LONGEST_LEG = 50  # iterations; a leg also ends at each migration and at the end of the budget


class Archipelago(Voyage[SwarmSearch]):
    def __init__(
        self, settings: IslandApso, problem: Problem, rng: np.random.Generator, clock: Clock, team: Team
    ) -> None:
        self._settings, self._problem, swarm = settings, problem, settings.swarm()
        self._replaced = math.ceil(round(settings.replace * settings.particles, 9))
        self._topology = topology_of(settings.topology, settings.migration)
        super().__init__(settings.islands, lambda own, _: swarm.start(problem, own, clock), rng, clock, team)

    def best_routes(self) -> Routes:
        return routes_in(self._problem, np.frombuffer(self._best_walk(), np.uint16))

    def details(self) -> dict[str, np.ndarray]:
        counts = sum(np.frombuffer(report.more, np.int64) for report in self._reports())
        names = next(iter(self._islands.values())).details()
        return super().details() | dict(zip(names, np.c_[counts], strict=True))

    def _report(self, island: SwarmSearch) -> Report:
        return Report(island.best_cost(), island.emigrant().tobytes(), island.tally.tobytes())

    def _sail_leg(self) -> None:
        settings, now, end = self._settings, self._iteration, self._clock.budget.iterations
        length = min(settings.interval - now % settings.interval, LONGEST_LEG, (end or 2**62) - now)
        migrating = now and now % settings.interval == 0 and self._replaced
        sources = self._topology(settings.islands, self._costs, self._rng) if migrating else ()
        swarms = self._islands
        for island in sorted(swarms, key=lambda island: bool(sources) and sources[island] not in swarms):
            if sources and sources[island] != NOBODY:
                migrant = self._own.get(sources[island]) or self._reports()[sources[island]]
                swarms[island].take(np.frombuffer(migrant.walk, np.uint16), self._replaced)
            swarms[island].advance(length)
        costs = self._costs()
        if not self.finished:
            self._logbook.note_migrations(now, sources, costs)
            self._iteration += length
            self._post()
