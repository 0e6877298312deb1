"""Swarms as islands. The leader orders a round of epochs, and all members report at its end."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import cast

import numpy as np

from mtsp.algorithms.islands.parameters import IslandParameters
from mtsp.algorithms.islands.swarm_round import Epoch, SwarmRound
from mtsp.algorithms.islands.team_run import IslandReport, TeamRun
from mtsp.algorithms.islands.topologies import BY_COST, topology_of
from mtsp.algorithms.pso import Apso, Hapso
from mtsp.algorithms.pso.parameters import Grasp
from mtsp.algorithms.pso.search import SwarmSearch
from mtsp.algorithms.pso.variants import routes_in
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.search import registry
from mtsp.search.budget import Clock
from mtsp.search.team import Team

LONGEST_EPOCH = 50  # iterations; an epoch also ends at each migration and at the end of the budget
LONGEST_ROUND = 200  # epochs; a member keeps each island's gBest after each of them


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
        self._first_evaluations = 0 if routes is not None else _start_evaluations(swarm)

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

    def _run_round(self, goal: int | None) -> None:
        reports = self._reports()
        if self.finished:
            return
        if (goal := self._agree_on(goal)) is None:
            self.finished = True
            return
        settings = self._settings
        epochs = list(islice(self._epochs_until(goal), LONGEST_ROUND))
        work = SwarmRound(
            self._islands,
            epochs,
            reports,
            lambda costs: self._topology(settings.islands, costs, self._rng),
            needs_costs=bool(settings.migration) or settings.topology in BY_COST,
            replaced=self._replaced,
        )
        if done := work.run(self._team, self._clock.alarm):
            self._iteration += sum(epoch.length for epoch in epochs[:done])
            iterations = np.array([*(epoch.first for epoch in epochs[:done]), self._iteration])
            self._history.note_epochs(iterations, np.array(work.sources[:done]), work.costs[: done + 1])
        self._post(last=done < len(epochs))

    def _dismiss(self) -> None:
        self._agree_on(None)

    def _agree_on(self, goal: int | None) -> int | None:
        """The leader's goal, which is None when the run has ended."""
        self._team.post(goal)
        return self._team.collect()[0]

    def _epochs_until(self, goal: int) -> Iterator[Epoch]:
        interval = self._settings.interval
        end = self._last_iteration() or 2**62
        now = self._iteration
        while now < min(goal, end):
            length = min(interval - now % interval, LONGEST_EPOCH, end - now)
            yield Epoch(now, length, bool(now and now % interval == 0 and self._replaced))
            now += length


def _start_evaluations(swarm: Apso) -> int:
    grasp = Grasp(swarm.grasp_iterations, swarm.grasp_runs) if isinstance(swarm, Hapso) else Grasp()
    return grasp.tours(swarm.particles)
