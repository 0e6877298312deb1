"""`lns` for a front: attempts with one goal after another, whose every step is offered to an archive.

The first attempts minimise the total, and the next the longest route, as under those objectives. The rest
minimise the total under a limit on a route's length. Unlike a weighted sum, a limit also leads into the
front's dents.
"""

import math
from collections.abc import Sequence

import numpy as np

from mtsp.algorithms.lns.annealer import Goal
from mtsp.algorithms.lns.attempt import Attempt, Elite
from mtsp.algorithms.lns.budget_share import BudgetShare
from mtsp.algorithms.lns.incumbent import Archive, Points, add_points, cost_in, new_archive, points_in
from mtsp.algorithms.lns.parameters import LnsParameters, is_large
from mtsp.algorithms.lns.phases import Breeding, RunningPhase
from mtsp.algorithms.lns.plans import ONWARD, Phase
from mtsp.algorithms.lns.search import LnsSearch
from mtsp.kernels.rules import rules_of
from mtsp.kernels.translate import forbidden_cost, routes_of, walk_of
from mtsp.model.definition import Routes
from mtsp.model.front import single_costs
from mtsp.model.problem import Problem
from mtsp.search.checkpoint import State

TOTAL, LONGEST, BETWEEN = range(3)  # the parts of the budget
END_SHARES = 0.1, 0.3  # of the budget for each end: for few cities, and for many
END_CITIES = 50, 200  # what counts as few and as many
SLIDING_SHARE = 0.5  # of the attempts between the ends
# A cool annealing, during which the limit moves by up to `SLIDE` of the front's range.
SLIDING = Phase(ONWARD, length=30, hot=0.17, cold=0.06, wide=1, narrow=1)
SLIDE = 0.3
FRESH_SHARE = 0.3  # of the attempts that do not slide start from a new tour, on a small problem
NEIGHBOURS = 6  # on the front, which join an attempt's breeding
NEAR = 20  # points; they are at most this far away
SHORT_EPOCH = 5  # iterations a city, on a small problem
SHORTEST_EPOCH = 50


def archive_for(problem: Problem, settings: LnsParameters) -> Archive:
    limit = min(rules_of(problem).max_length, forbidden_cost(problem))
    return new_archive(settings.front_size, len(problem.instance) + problem.m, problem.salesman_cost, limit)


class FrontLnsSearch(LnsSearch):
    """Of several islands, each works on one end, and then mostly on its own stretch of the front."""

    def __init__(
        self,
        problem: Problem,
        rng: np.random.Generator,
        budget: BudgetShare,
        settings: LnsParameters,
        island: int,
    ) -> None:
        self.archive = archive_for(problem, settings)
        super().__init__(problem, rng, budget, settings, archive=self.archive)
        islands = budget.clock.islands
        share = float(np.interp(problem.city_count, END_CITIES, END_SHARES))
        if problem.m == 1:
            self._part_ends = [1.0, 1.0, 1.0]
        elif islands == 1:
            self._part_ends = [share, 2 * share, 1.0]
        else:
            self._part_ends = [0.0 if island % 2 else 1.5 * share, 1.5 * share, 1.0]
        self._stretch = island / islands, (island + 1) / islands
        self._shared.epoch = min(self._shared.epoch, max(SHORTEST_EPOCH, SHORT_EPOCH * self._shared.cities))
        self._part = TOTAL

    def adopt(self, routes: Routes) -> None:
        super().adopt(routes)
        self._annealer.offer()
        self.elite = Elite()  # its cost is that of a front, and not of an attempt

    def add_to_front(self, solutions: Sequence[Routes]) -> None:
        self._offer([walk_of(self._problem, routes).astype(np.uint32) for routes in solutions])
        self._annealer.begin(self._shared.best_walk)

    def best_cost(self) -> float:
        return cost_in(self.archive, self._problem.m)

    def best_routes(self) -> Routes:
        points = points_in(self.archive)
        return self.routes_of(points.following[single_costs(*points[:2], self._problem.m).argmin()])

    def front(self) -> list[Routes]:
        return list(map(self.routes_of, points_in(self.archive).following))

    def routes_of(self, following: np.ndarray) -> Routes:
        return routes_of(self._problem, self._annealer.walk_from(following))

    def add_points(self, archive: Archive, points: Points) -> None:
        add_points(archive, points, self._tasks.space.tolerance)

    def save_state(self) -> State:
        return super().save_state() | {"part": np.array(self._part)}

    def load_state(self, state: State) -> None:
        self._part = int(state["part"])
        self._aim(float(state["attempt.limits"][0]))
        super().load_state(state)

    def _next_phase(self) -> RunningPhase:
        if isinstance(self._phase, Breeding):
            self._offer(self._phase.generations.walks)
        return super()._next_phase()

    def _next_attempt(self) -> Attempt:
        shared = self._shared
        spent = self._budget.share(shared.iteration)
        part = next((k for k, end in enumerate(self._part_ends) if spent < end - 0.002), self._part)
        if part > self._part:
            self._part = part
            self._attempts = 0
            shared.attempt = Attempt([], shared.attempt.walk)
            self.elite = Elite()
        if self._part == BETWEEN and self.archive.used[0]:
            return self._attempt_between()
        self._aim(math.inf)
        return super()._next_attempt()

    def _attempt_between(self) -> Attempt:
        """From a point of the front, with a limit between its longest route and a neighbour's."""
        shared = self._shared
        rng = shared.rng
        longests = self.archive.longests[: self.archive.used[0]]
        k = self._choose_gap()
        shorter = longests[k + 1] if k + 1 < len(longests) else longests[k] - self._annealer.edge
        limit = shorter + (longests[k] - shorter) * min(0.999, rng.uniform(0, 1.5))
        origin = min(k + int(rng.integers(2)), len(longests) - 1)
        is_sliding = rng.random() < SLIDING_SHARE
        reach = (longests[0] - longests[-1]) * rng.uniform(-SLIDE, SLIDE)
        limits = (
            (longests[origin], max(longests[origin] + reach, longests[-1])) if is_sliding else (limit, limit)
        )
        self._aim(limits[0])
        if is_sliding:
            phases = shared.plan.tuned(SLIDING)
        elif not is_large(self._problem) and rng.random() < FRESH_SHARE:
            phases = shared.plan.exploring(shared.left())
        else:
            phases = shared.plan.refining(shared.left())
        near = np.unique(np.clip(origin + rng.integers(-NEAR, NEAR + 1, NEIGHBOURS), 0, len(longests) - 1))
        mates = list(map(self._walk_at, near)) if any(phase.individuals for phase in phases) else []
        return Attempt(phases, self._walk_at(origin), mates=mates, limits=limits)

    def _choose_gap(self) -> int:
        """The index of the point before it. A wide gap is likelier, and so is one on this island's
        stretch."""
        totals, longests = (
            values[: self.archive.used[0]] for values in (self.archive.totals, self.archive.longests)
        )
        widths = np.sqrt(np.append(np.diff(totals) * -np.diff(longests), 0.0))
        weights = np.cumsum(widths + (widths.mean() or 1.0))
        return min(
            int(np.searchsorted(weights, weights[-1] * self._shared.rng.uniform(*self._stretch))),
            len(weights) - 1,
        )

    def _walk_at(self, point: int) -> np.ndarray:
        return self._annealer.walk_from(self.archive.following[self.archive.rows[point]])

    def _aim(self, limit: float) -> None:
        goal = Goal(self._part == LONGEST, limit)
        self._budget.part = (
            self._part_ends[self._part - 1] if self._part else 0.0,
            self._part_ends[self._part],
        )
        self._annealer.aim_at(goal)
        self._shared.plan = self._plan_for(goal)

    def _offer(self, walks: Sequence[np.ndarray]) -> None:
        for walk in walks:
            self._annealer.begin(walk)
            self._annealer.offer()
