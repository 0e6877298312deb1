"""`lns` for a front: attempts with one goal after another, whose every step is offered to an archive.

The first attempts minimise the total, and the next the longest route, as under those objectives. The rest
minimise the total under a limit on a route's length. Unlike a weighted sum, a limit also leads into the
front's dents.
"""

import math
from collections.abc import Sequence

import numpy as np

from mtsp.algorithms.eax.generations import Generations
from mtsp.algorithms.lns.annealer import Goal
from mtsp.algorithms.lns.archive import Archive, Points, add_points, cost_in, new_archive, points_in
from mtsp.algorithms.lns.budget_share import BudgetShare
from mtsp.algorithms.lns.cooling import Cooling
from mtsp.algorithms.lns.elite import Elite
from mtsp.algorithms.lns.parameters import LnsParameters, is_large
from mtsp.algorithms.lns.plans import ONWARD, Stage, fitted
from mtsp.algorithms.lns.search import LnsSearch
from mtsp.kernels.rules import rules_of
from mtsp.kernels.translate import forbidden_cost, routes_of, walk_of
from mtsp.model.definition import Routes
from mtsp.model.front import single_costs
from mtsp.model.problem import Problem
from mtsp.search.checkpoint import State

TOTAL, LONGEST, BETWEEN = range(3)  # the phases
END_SHARES = 0.1, 0.3  # of the budget for each end: for few cities, and for many
END_CITIES = 50, 200  # what counts as few and as many
SLIDING_SHARE = 0.5  # of the attempts between the ends
# A cool annealing, during which the limit moves by up to `SLIDE` of the front's range.
SLIDING = Stage(ONWARD, length=30, hot=0.17, cold=0.06, wide=1, narrow=1)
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
        budget_share: BudgetShare,
        settings: LnsParameters,
        island: int,
    ) -> None:
        self.archive = archive_for(problem, settings)
        super().__init__(problem, rng, budget_share, settings, archive=self.archive)
        islands = budget_share.clock.islands
        share = float(np.interp(problem.city_count, END_CITIES, END_SHARES))
        if problem.m == 1:
            self._phase_ends = [1.0, 1.0, 1.0]
        elif islands == 1:
            self._phase_ends = [share, 2 * share, 1.0]
        else:
            self._phase_ends = [0.0 if island % 2 else 1.5 * share, 1.5 * share, 1.0]
        self._stretch = island / islands, (island + 1) / islands
        self._epoch = min(self._epoch, max(SHORTEST_EPOCH, SHORT_EPOCH * self._cities))
        self._phase = TOTAL
        self._limits = (math.inf, math.inf)  # as the present attempt begins and ends

    def adopt(self, routes: Routes) -> None:
        super().adopt(routes)
        self._annealer.offer()
        self.elite = Elite()  # its cost is that of a front, and not of an attempt

    def add_to_front(self, solutions: Sequence[Routes]) -> None:
        for routes in solutions:
            self._annealer.begin(walk_of(self._problem, routes).astype(self._first_walk.dtype))
            self._annealer.offer()
        self._annealer.begin(self._walk)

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
        add_points(archive, points, self._space.tolerance)

    def save_state(self) -> State:
        return super().save_state() | {"phase": np.array(self._phase), "limits": np.array(self._limits)}

    def load_state(self, state: State) -> None:
        self._phase = int(state["phase"])
        self._limits = tuple(state["limits"].tolist())
        self._aim()
        super().load_state(state)

    def _begin_attempt(self) -> None:
        spent = self._budget_share.share(self._iteration)
        phase = next((k for k, end in enumerate(self._phase_ends) if spent < end - 0.002), self._phase)
        if phase > self._phase:
            self._phase = phase
            self._attempts = 0
            self._attempt_began = 0.0
            self._attempt_cost = math.inf
            self.elite = Elite()
        if self._phase == BETWEEN and self.archive.used[0]:
            self._begin_attempt_between()
        else:
            self._aim()
            super()._begin_attempt()

    def _begin_attempt_between(self) -> None:
        """From a point of the front, with a limit between its longest route and a neighbour's."""
        rng = self._rng
        longests = self.archive.longests[: self.archive.used[0]]
        k = self._choose_gap()
        shorter = longests[k + 1] if k + 1 < len(longests) else longests[k] - self._annealer.edge
        limit = shorter + (longests[k] - shorter) * min(0.999, rng.uniform(0, 1.5))
        origin = min(k + int(rng.integers(2)), len(longests) - 1)
        self._latest = self._walk_at(origin)
        is_sliding = rng.random() < SLIDING_SHARE
        reach = (longests[0] - longests[-1]) * rng.uniform(-SLIDE, SLIDE)
        self._limits = (
            (longests[origin], max(longests[origin] + reach, longests[-1])) if is_sliding else (limit, limit)
        )
        self._aim()
        if is_sliding:
            stages = self._plan.tuned(SLIDING)
        elif not is_large(self._problem) and rng.random() < FRESH_SHARE:
            stages = self._plan.exploring(self._left())
        else:
            stages = self._plan.refining(self._left())
        near = np.unique(np.clip(origin + rng.integers(-NEAR, NEAR + 1, NEIGHBOURS), 0, len(longests) - 1))
        self._migrants = list(map(self._walk_at, near)) if any(stage.members for stage in stages) else []
        self.elite.parent = 0.0  # so that they join
        self._stages = fitted(stages, self._left())

    def _choose_gap(self) -> int:
        """The index of the point before it. A wide gap is likelier, and so is one on this island's
        stretch."""
        totals, longests = (
            values[: self.archive.used[0]] for values in (self.archive.totals, self.archive.longests)
        )
        widths = np.sqrt(np.append(np.diff(totals) * -np.diff(longests), 0.0))
        weights = np.cumsum(widths + (widths.mean() or 1.0))
        return min(
            int(np.searchsorted(weights, weights[-1] * self._rng.uniform(*self._stretch))), len(weights) - 1
        )

    def _walk_at(self, point: int) -> np.ndarray:
        return self._annealer.walk_from(self.archive.following[self.archive.rows[point]])

    def _aim(self) -> None:
        goal = Goal(self._phase == LONGEST, self._limits[0])
        self._annealer.aim_at(goal)
        self._aim_at(goal)

    def _begin_epoch(self, cooling: Cooling, progress: float) -> None:
        first, last = self._limits
        if first != last:
            self._annealer.set_limit(first + (last - first) * progress)
        super()._begin_epoch(cooling, progress)

    def _end_breeding(self, generations: Generations) -> None:
        for walk in generations.walks:
            self._annealer.begin(walk)
            self._annealer.offer()
        super()._end_breeding(generations)

    def _spent(self) -> float:
        """Of the present phase."""
        began = self._phase_ends[self._phase - 1] if self._phase else 0.0
        spent = self._budget_share.share(self._iteration)
        return (spent - began) / max(self._phase_ends[self._phase] - began, 1e-9)

    def _left(self) -> float:
        spent = min(self._budget_share.share(self._iteration), 1 - 1e-9)
        return super()._left() * max(0.0, self._phase_ends[self._phase] - spent) / (1 - spent)
