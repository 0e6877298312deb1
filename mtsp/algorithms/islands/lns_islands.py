"""Searches of `lns` as islands. Each passes on its best finished result, or the new points of its front."""

import copy
import math
from typing import Any, cast

import numpy as np

from mtsp.algorithms.islands.team_run import IslandReport, TeamRun
from mtsp.algorithms.lns import Lns
from mtsp.algorithms.lns.front_search import FrontLnsSearch, archive_for
from mtsp.algorithms.lns.incumbent import Archive, Points, cost_in, points_in
from mtsp.algorithms.lns.search import LnsSearch
from mtsp.kernels.translate import routes_of
from mtsp.model.definition import Routes
from mtsp.model.front import single_costs
from mtsp.model.problem import Problem
from mtsp.search.budget import Clock
from mtsp.search.checkpoint import State, arrays_in, prefixed, refill, under
from mtsp.search.run_loop import TRACE_STEP
from mtsp.search.team import Team

EPOCHS = 80  # a run, within the next two bounds
EPOCH_ITERATIONS = 500, 30_000
EPOCH_SECONDS = 0.01, 0.2
SLICE = 500  # iterations between looks at the clock


class LnsIslands(TeamRun[LnsSearch]):
    def __init__(
        self,
        island: Lns,
        count: int,
        problem: Problem,
        rng: np.random.Generator,
        clock: Clock,
        team: Team,
        routes: Routes | None = None,
    ) -> None:
        def start(own: np.random.Generator, island_clock: Clock, sharers: int, number: int) -> LnsSearch:
            search = island.search(problem, own, island_clock, sharers, number)
            if routes is not None:
                search.adopt(routes)
            return search

        self._problem = problem
        self._passed = np.full(count, np.inf)  # each one's last migrant
        super().__init__(count, start, rng, clock, team)

    def best_routes(self) -> Routes:
        return routes_of(self._problem, np.frombuffer(self._best_walk(), np.uint32))

    def save_state(self) -> State | None:
        state = super().save_state()
        return state and state | {"passed": self._passed}

    def load_state(self, state: State) -> None:
        self._passed = state["passed"].copy()
        super().load_state(state)

    def _report(self, island: LnsSearch) -> IslandReport:
        cost, walk = next(iter(island.elite.walks.items()), (math.inf, np.empty(0)))
        return IslandReport(
            island.best_cost(),
            island.best_walk().tobytes(),
            (cost, walk.tobytes()),
        )

    def _run_round(self, goal: int) -> None:
        self._exchange(self._reports)
        counted = self._clock.budget.iterations or self._clock.budget.evaluations
        self._iteration += self._count_epoch() if counted else self._time_epoch()
        self._end_round(is_last=any(island.finished for island in self._islands.values()))

    def _exchange(self, reports: list[IslandReport]) -> None:
        for source, report in enumerate(reports):
            self._migrate(source, *report.more)

    def _migrate(self, source: int, cost: float, walk: bytes) -> None:
        if cost not in self._passed and cost < math.inf:
            for number, island in self._islands.items():
                if number != source:
                    island.elite.add(cost, np.frombuffer(walk, np.uint32).copy())
            count = len(self._passed)
            self._history.note_migrations(self._iteration, [source] * count, [cost] * count, but=source)
        self._passed[source] = cost

    def _count_epoch(self) -> int:
        iterations = self._clock.budget.iterations or 2**62
        shares = [share or 2**62 for share in self._shares]
        most_left = max(share - count for share, count in zip(shares, self._evaluations, strict=True))
        usual = int(np.clip(min(iterations, shares[0]) // EPOCHS, *EPOCH_ITERATIONS))
        length = min(usual, iterations - self._iteration, most_left)
        for number, island in self._islands.items():
            done = 0
            while done < length:
                wanted = min(length - done, 1 + (self._iteration + done) // TRACE_STEP)
                advanced = island.advance(wanted)
                done += advanced
                self._note_cost(number, self._iteration + done)
                if advanced < wanted:
                    break
        return length

    def _time_epoch(self) -> int:
        """Iterations differ in cost, so epochs of equal time keep a member from waiting for another."""
        clock = self._clock
        done = 0
        members = len(self._team.ranks)
        seconds = min(clock.budget.seconds or math.inf, (clock.budget.cpu_seconds or math.inf) / members)
        epoch = float(np.clip(seconds / EPOCHS, *EPOCH_SECONDS))
        began = clock.elapsed
        ends = np.linspace(began, epoch * math.ceil(began / epoch + 0.5), len(self._islands) + 1)[1:]
        for (number, island), end in zip(self._islands.items(), ends, strict=True):
            while not (clock.alarm[0] or island.finished):
                done += island.advance(SLICE)
                self._note_cost(number, self._iteration + done // len(self._islands))
                if clock.elapsed >= end:
                    break
        return done // len(self._islands)

    def _note_cost(self, number: int, iteration: int) -> None:
        """For the trace. The cost of a joint front is that of no single island."""
        if not self._problem.objective_type.has_front:
            clock = self._clocks[number]
            clock.note_improvements([(self._islands[number].best_cost(), clock.evaluations.count, iteration)])


class FrontIslands(LnsIslands):
    """After every epoch each island gets the points that the others have found.

    Every member keeps the same joint front, so an island reports only the points that this lacks.
    """

    def __init__(self, island: Lns, count: int, problem: Problem, *others: Any) -> None:
        self._known = archive_for(problem, island)  # the joint front before the last round's reports
        self._joint: Archive | None = None  # and with them
        super().__init__(island, count, problem, *others)

    def best_cost(self) -> float:
        return cost_in(self._joint_front(), self._problem.m)

    def best_routes(self) -> Routes:
        points = points_in(self._joint_front())
        return self._hosted()[0].routes_of(
            points.following[single_costs(*points[:2], self._problem.m).argmin()]
        )

    def front(self) -> list[Routes]:
        return list(map(self._hosted()[0].routes_of, points_in(self._joint_front()).following))

    def save_state(self) -> State | None:
        state = super().save_state()
        return state and state | prefixed("known", arrays_in(self._known))

    def load_state(self, state: State) -> None:
        refill(arrays_in(self._known), under("known", state))
        self._joint = None
        super().load_state(state)

    def _report(self, island: LnsSearch) -> IslandReport:
        points = points_in(cast(FrontLnsSearch, island).archive)
        count = self._known.used[0]
        place = np.searchsorted(self._known.totals[:count], points.totals, "right")
        is_new = points.longests < np.append(np.inf, self._known.longests[:count])[place]
        return IslandReport(island.best_cost(), b"", tuple(values[is_new] for values in points))

    def _exchange(self, reports: list[IslandReport]) -> None:
        self._known = self._joint_front()
        self._joint = None
        for island in self._hosted():
            island.add_points(island.archive, points_in(self._known))

    def _joint_front(self) -> Archive:
        if self._joint is None:
            joint = copy.deepcopy(self._known)
            for report in self._reports:
                self._hosted()[0].add_points(joint, Points(*map(np.array, report.more)))
            self._joint = joint
        return self._joint

    def _hosted(self) -> list[FrontLnsSearch]:
        return cast(list[FrontLnsSearch], list(self._islands.values()))
