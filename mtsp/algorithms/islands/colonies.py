"""Searches of `lns` as islands.

Each passes its best finished result to all the others whenever it changes, and some of its work in progress
to the next on a ring after every leg.
"""

import math

import numpy as np

from mtsp.algorithms.islands.lns import IslandLns
from mtsp.algorithms.islands.voyage import Report, Voyage
from mtsp.algorithms.lns.search import LnsSearch
from mtsp.budget import Clock
from mtsp.checkpoint import State
from mtsp.definition import Routes
from mtsp.kernels.translate import routes_of
from mtsp.problem import Problem
from mtsp.team import Team

LEGS = 80  # a run, within the next two bounds
LEG_ITERATIONS = 500, 30_000
LEG_SECONDS = 0.01, 0.2
POSTED_CITIES = 1_000_000  # in the walks of all islands' visitors, which every member receives
SLICE = 500  # iterations between looks at the clock


class Colonies(Voyage[LnsSearch]):
    def __init__(
        self, settings: IslandLns, problem: Problem, rng: np.random.Generator, clock: Clock, team: Team
    ) -> None:
        def start(own: np.random.Generator, sharers: int) -> LnsSearch:
            return settings.island().search(problem, own, clock, sharers)

        self._problem, self._passed = problem, np.full(settings.islands, np.inf)  # each one's last migrant
        self._most_visitors = max(2, POSTED_CITIES // (len(problem.instance) * settings.islands))
        super().__init__(settings.islands, start, rng, clock, team)

    def best_routes(self) -> Routes:
        return routes_of(self._problem, np.frombuffer(self._best_walk(), np.uint32))

    def save_state(self) -> State | None:
        state = super().save_state()
        return state and state | {"passed": self._passed}

    def load_state(self, state: State) -> None:
        self._passed = state["passed"].copy()
        super().load_state(state)

    def _report(self, island: LnsSearch) -> Report:
        cost, walk = next(iter(island.elite.walks.items()), (math.inf, np.empty(0)))
        return Report(
            island.best_cost(),
            island.best_walk().tobytes(),
            (cost, walk.tobytes(), island.visitors(self._most_visitors)),
        )

    def _sail_leg(self) -> None:
        reports = self._reports()
        if self.finished:
            return
        for source, report in enumerate(reports):
            self._migrate(source, *report.more[:2])
        for number, island in self._islands.items():
            if len(reports) > 1 and (visitors := reports[number - 1].more[2]):
                island.mingle(visitors)
        self._iteration += self._count_leg() if self._clock.budget.iterations else self._time_leg()
        self._post(last=any(island.finished for island in self._islands.values()))

    def _migrate(self, source: int, cost: float, walk: bytes) -> None:
        if cost not in self._passed and cost < math.inf:
            for number, island in self._islands.items():
                if number != source:
                    island.welcome(cost, np.frombuffer(walk, np.uint32).copy())
            count = len(self._passed)
            self._logbook.note_migrations(self._iteration, [source] * count, [cost] * count, but=source)
        self._passed[source] = cost

    def _count_leg(self) -> int:
        budget = self._clock.budget.iterations or 0
        length = min(int(np.clip(budget // LEGS, *LEG_ITERATIONS)), budget - self._iteration)
        for island in self._islands.values():
            island.advance(length)
        return length

    def _time_leg(self) -> int:
        """Iterations differ in cost, so legs of equal time keep a member from waiting for another."""
        clock, done = self._clock, 0
        leg = float(np.clip((clock.budget.seconds or math.inf) / LEGS, *LEG_SECONDS))
        began = clock.elapsed
        ends = np.linspace(began, leg * math.ceil(began / leg + 0.5), len(self._islands) + 1)[1:]
        for island, end in zip(self._islands.values(), ends, strict=True):
            while not (clock.alarm[0] or island.finished):
                done += island.advance(SLICE)
                if clock.elapsed >= end:
                    break
        return done // len(self._islands)
