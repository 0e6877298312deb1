"""Swarms as islands.

A member reads the post as late as it can: islands whose migrant is at hand run first, which hides most of
the wait for a slower member.
"""

import math
from typing import cast

import numpy as np

from mtsp.algorithms.islands.parameters import IslandParameters
from mtsp.algorithms.islands.team_run import IslandReport, TeamRun
from mtsp.algorithms.islands.topologies import NOBODY, topology_of
from mtsp.algorithms.pso import Apso
from mtsp.algorithms.pso.search import SwarmSearch
from mtsp.algorithms.pso.variants import routes_in
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.search import registry
from mtsp.search.budget import Clock
from mtsp.search.team import Team

LONGEST_EPOCH = 50  # iterations; an epoch also ends at each migration and at the end of the budget


class SwarmIslands(TeamRun[SwarmSearch]):
    def __init__(
        self,
        settings: IslandParameters,
        swarm: Apso,
        problem: Problem,
        rng: np.random.Generator,
        clock: Clock,
        team: Team,
        routes: Routes | None = None,
    ) -> None:
        self._settings = settings
        self._problem = problem
        self._replaced = math.ceil(round(settings.replace * settings.particles, 9))
        self._topology = topology_of(settings.topology, settings.migration)
        self._first_evaluations = settings.particles if routes is None else 0

        def start(own: np.random.Generator, island_clock: Clock, _sharers: int, _number: int) -> SwarmSearch:
            return cast(SwarmSearch, registry.begin(swarm, problem, own, island_clock, routes))

        super().__init__(settings.islands, start, rng, clock, team)

    def best_routes(self) -> Routes:
        return routes_in(self._problem, np.frombuffer(self._best_walk(), np.uint16))

    def details(self) -> dict[str, np.ndarray]:
        counts = sum(np.frombuffer(report.more, np.int64) for report in self._reports())
        names = next(iter(self._islands.values())).details()
        return super().details() | dict(zip(names, np.c_[counts], strict=True))

    def _report(self, island: SwarmSearch) -> IslandReport:
        return IslandReport(island.best_cost(), island.emigrant().tobytes(), island.tally.tobytes())

    def _last_iteration(self) -> int | None:
        """Under a budget in evaluations, the last iteration may move only some of the particles."""
        iterations = self._clock.budget.iterations
        if (share := self._shares[0]) is None:
            return iterations
        needed = max(0, math.ceil((share - self._first_evaluations) / self._settings.particles))
        return needed if iterations is None else min(needed, iterations)

    def _run_epoch(self) -> None:
        settings = self._settings
        now = self._iteration
        end = self._last_iteration()
        length = min(settings.interval - now % settings.interval, LONGEST_EPOCH, (end or 2**62) - now)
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
            self._history.note_migrations(now, sources, costs)
            self._iteration += length
            self._post()
