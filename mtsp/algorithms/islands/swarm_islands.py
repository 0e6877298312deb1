"""Swarms as islands. The leader orders a round of epochs, and all members report at its end."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import cast

import numpy as np

from mtsp.algorithms.islands.history import Round
from mtsp.algorithms.islands.parameters import IslandParameters
from mtsp.algorithms.islands.swarm_round import Epoch, SwarmRound
from mtsp.algorithms.islands.team_run import IslandReport, TeamRun
from mtsp.algorithms.islands.topologies import BY_COST, FIXED, topology_of
from mtsp.algorithms.pso import Apso, Hapso
from mtsp.algorithms.pso.parameters import Grasp
from mtsp.algorithms.pso.search import SwarmSearch
from mtsp.algorithms.pso.start import routes_in
from mtsp.kernels.diversity import diversity_of, sampled_members
from mtsp.kernels.translate import space_of
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.search import registry
from mtsp.search.budget import Clock
from mtsp.search.team import Team

LONGEST_EPOCH = 50  # iterations; an epoch also ends at each migration and at the end of the budget
LONGEST_ROUND = 10_000  # epochs


class SwarmIslands(TeamRun[SwarmSearch]):
    SAMPLE_GROWTH = (
        300  # percent; each sample makes the team wait, and the trace has every improvement anyway
    )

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
        self._needs_costs = bool(settings.migration) or settings.topology in BY_COST
        is_fixed = not settings.migration and settings.topology in FIXED
        self._fixed_sources = self._topology(settings.islands, np.empty(0), rng) if is_fixed else ()
        self._first_evaluations = 0 if routes is not None else _start_evaluations(swarm)

        self._sampled: dict[SwarmSearch, np.ndarray] = {}  # the particles that stand for the diversity
        homes, particles = np.divmod(
            sampled_members(settings.islands * settings.particles), settings.particles
        )

        def start(own: np.random.Generator, island_clock: Clock, _sharers: int, number: int) -> SwarmSearch:
            island = cast(SwarmSearch, registry.begin(swarm, problem, own, island_clock, routes))
            if len(sampled := particles[(homes == number) & (particles < len(island.walks))]):
                self._sampled[island] = sampled
            return island

        super().__init__(settings.islands, start, rng, clock, team)

    def best_routes(self) -> Routes:
        return routes_in(self._problem, np.frombuffer(self._best_walk(), np.uint16))

    def details(self) -> dict[str, np.ndarray]:
        counts = sum(np.frombuffer(report.more[0], np.int64) for report in self._reports)
        names = next(iter(self._islands.values())).details()
        return super().details() | dict(zip(names, np.c_[counts], strict=True))

    def edge_diversity(self) -> float | None:
        """Over all islands together."""
        walks = np.frombuffer(bytearray().join(report.more[1] for report in self._reports), np.uint16)
        width = next(iter(self._islands.values())).walks.shape[1]
        problem = self._problem
        return diversity_of(
            walks.reshape(-1, width), len(problem.instance), bool(space_of(problem).symmetric)
        )

    def _report(self, island: SwarmSearch) -> IslandReport:
        sample = island.walks[self._sampled[island]].tobytes() if island in self._sampled else b""
        return IslandReport(island.best_cost(), island.emigrant().tobytes(), (island.tally.tobytes(), sample))

    def _last_iteration(self) -> int | None:
        """Under a budget in evaluations, the last iteration may move only some of the particles."""
        iterations = self._clock.budget.iterations
        if (share := self._shares[0]) is None:
            return iterations
        needed = max(0, math.ceil((share - self._first_evaluations) / self._settings.particles))
        return needed if iterations is None else min(needed, iterations)

    def _run_round(self, goal: int) -> None:
        epochs = list(islice(self._epochs_until(goal), LONGEST_ROUND))
        costs = self._costs()
        work = SwarmRound(self._islands, self._hosts, self._team, self._replaced, self._clock.alarm)
        if self._needs_costs:
            done = work.run_in_step(epochs, self._reports, self._sources_for)
        else:
            sources = [self._sources_for(costs) if epoch.migrates else () for epoch in epochs]
            done = work.run_ahead(epochs, self._reports, sources)
        news = self._gather_reports(done < len(epochs), (done, work.changes))
        if done := min(own for own, _ in news):
            self._iteration = epochs[done - 1].first + epochs[done - 1].length
            if self._team.member == 0:
                iterations = [*(epoch.first for epoch in epochs[:done]), self._iteration]
                changes = [change for _, own in news for change in own]
                self._history.note_round(Round(iterations, work.sources[:done], costs, changes))
        self.finished |= self._iteration == self._last_iteration()

    def _sources_for(self, costs: Sequence[float]) -> Sequence[int]:
        return self._fixed_sources or self._topology(len(costs), np.array(costs), self._rng)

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
