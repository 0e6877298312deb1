"""Searches of `lns` for a front as islands. After every epoch each gets the points that the others have
found."""

import copy
from typing import Any, cast

import numpy as np

from mtsp.algorithms.islands.lns_islands import LnsIslands
from mtsp.algorithms.islands.team_run import IslandReport
from mtsp.algorithms.lns import Lns
from mtsp.algorithms.lns.front_search import FrontLnsSearch, archive_for
from mtsp.algorithms.lns.incumbent import Archive, Points, cost_in, points_in
from mtsp.algorithms.lns.search import LnsSearch
from mtsp.model.definition import Routes
from mtsp.model.front import single_costs
from mtsp.model.problem import Problem
from mtsp.search.checkpoint import State, arrays_in, prefixed, refill, under


class FrontIslands(LnsIslands):
    """Every member keeps the same joint front, so an island reports only the points that this lacks."""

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
