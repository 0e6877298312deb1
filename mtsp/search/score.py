"""A run's score as the runner keeps it: the best valid solution within the budget, and the way there."""

import math
import threading
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from mtsp.errors import InvalidSolution, NoSolution
from mtsp.model.check import checked_cost
from mtsp.model.front import FrontPoint
from mtsp.model.problem import Problem
from mtsp.search.budget import Clock, Improvement
from mtsp.search.checkpoint import State
from mtsp.search.stepping import Stepper

# A search that passes its budget in one step gets the best solution that the runner saw in time, provided
# that the runner saw this share of the budget. Otherwise too much is unknown: the late solution stands, its
# trace shows that it is late, and no comparison accepts it.
SEEN_SHARE = 0.75
SAME_COST = 1e-6  # relative: a search's running sums may differ from the check's by this
DENSE_POINTS = 1000  # past so many, a trace keeps two points only if their efforts differ by the next factor
SPARSE_FACTOR = 1.005


class Point(NamedTuple):
    """One point of the trace."""

    iteration: int
    seconds: float
    cost: float
    evaluations: int


class Best(NamedTuple):
    cost: float
    routes: list[list[int]]
    front: list[FrontPoint]


class Scorekeeper:
    """It sees each solution that the search passes to `Problem.cost`, and asks for the search's best one ever
    more often as the budget runs out."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.points: list[Point] = []
        self._problem = problem
        self._changes = problem.changes
        self._clock = clock
        self._counter = clock.evaluations
        self._limit = clock.evaluations.limit or math.inf
        self._is_timed = clock.budget.time_limit is not None
        self._kept = Best(math.inf, [], [])
        self._kept_at = (0.0, 0)  # the seconds and the evaluations
        self._seen_seconds = 0.0  # this and the next: the latest moment in time at which a solution was seen
        self._seen_evaluations = 0
        self._ask_at = SEEN_SHARE
        self._traced_at = (0.0, 0)  # the seconds and the evaluations of the last call of `trace`
        self._lock = threading.Lock()  # a search may score solutions in several threads
        if not problem.objective_type.has_front:
            clock.evaluations.witness = self

    def see(self, problem: object, cost: float, routes: Any) -> None:
        count = self._counter.count
        if count <= self._limit and self._is_own(problem):
            self._note_seen(count)
            if cost < self._kept.cost:
                self._keep(cost, routes, count)

    def see_population(self, problem: object, costs: np.ndarray, tours: Any, sizes: Any) -> None:
        before = self._counter.count - len(costs)
        in_budget = costs[: int(max(0, min(len(costs), self._limit - before)))]
        if not len(in_budget) or not self._is_own(problem):
            return
        self._note_seen(before + len(in_budget))
        if in_budget.min() < self._kept.cost:
            lowest = np.minimum.accumulate(np.append(self._kept.cost, in_budget))
            *earlier, best = np.flatnonzero(in_budget < lowest[:-1]).tolist()
            ends = np.cumsum(np.broadcast_to(sizes, (len(costs), self._problem.m))[best], dtype=int)
            steps = [(float(costs[row]), before + row + 1) for row in earlier]
            self._keep(
                float(costs[best]), np.split(np.asarray(tours)[best], ends[:-1]), before + best + 1, steps
            )

    def ask_if_due(self, stepper: Stepper) -> None:
        """Between two slices. Each time half of what was left has gone, keep the search's best solution."""
        share = self._counter.count / self._limit
        if self._is_timed:
            share = max(share, self._clock.time_share)
        if share < self._ask_at or self._clock.expired:
            return
        self._ask_at = (1 + share) / 2
        with suppress(InvalidSolution, NoSolution):  # a search may pass through solutions that break a rule
            best = _best_of(stepper) if stepper.best_cost() < self._kept.cost else self._kept
            if not self._is_past_budget():
                self._note_seen(self._counter.count)
                if best.cost < self._kept.cost:
                    self._kept = best
                    self._kept_at = self._clock.elapsed, self._counter.count

    def begin_trace(self, stepper: Stepper) -> None:
        """The first point stands for all that the search did as it started."""
        self._clock.improvements.clear()
        self.points = [self._present_point(stepper, 0)]
        self._traced_at = self.points[0].seconds, self._counter.count

    def trace(self, iteration: int) -> None:
        """After a slice: add its improvements. `iteration` is for those that do not know their own."""
        clock = self._clock
        then, count_then = self._traced_at
        now = clock.elapsed
        count_now = self._counter.count
        self._traced_at = now, count_now
        if not clock.improvements:
            return
        found, clock.improvements = clock.improvements, []
        pace = (now - then) / max(1, count_now - count_then)
        for cost, count, seconds, own in found:
            when = then + pace * max(0, count - count_then) if seconds is None else seconds
            self._add(Point(iteration if own is None else own, when, cost, count))

    def sample(self, stepper: Stepper, iteration: int) -> None:
        """Add the search's present cost, for the improvements that nobody has noted."""
        point = self._present_point(stepper, iteration)
        self.trace(iteration)
        self._add(point)

    def final(self, stepper: Stepper, iterations: int) -> tuple[Best, list[Point]]:
        """The run's checked result, and its trace."""
        claimed = stepper.best_cost()
        self.trace(iterations)
        end = Point(iterations, self._clock.elapsed, claimed, self._counter.count)
        is_past_budget = self._is_past_budget()
        kept = self._kept
        if claimed == math.inf and not kept.routes and (self._problem.features or self._has_front):
            raise NoSolution("no valid solution was found within the budget. There may be none.")
        best = kept if claimed == math.inf and kept.routes else _best_of(stepper)
        is_cut = is_past_budget and bool(kept.routes) and self._seen_share() >= SEEN_SHARE
        if is_cut or kept.cost < best.cost * (1 - SAME_COST):
            best = kept if self._has_front else kept._replace(cost=checked_cost(self._problem, kept.routes))
        points = self.points
        if is_cut:
            end = end._replace(evaluations=int(min(end.evaluations, self._limit)))
            points = self._points_up_to_kept(iterations)
        points = _ending_in(points, end._replace(cost=best.cost))
        if (
            not is_past_budget
            and end.evaluations
            and points[-2:][0]._replace(seconds=end.seconds) == points[-1]
        ):
            del points[-2:-1]  # the run ended with that improvement
        return best, points

    def save_state(self) -> State:
        routes = [] if self._has_front else self._kept.routes
        return {
            "points": np.array([point[:3] for point in self.points]),
            "evaluations": np.array([*(point.evaluations for point in self.points), self._counter.count]),
            "kept_cities": np.array([city for route in routes for city in route], int),
            "kept_sizes": np.array(list(map(len, routes)), int),
            "kept_at": np.array(self._kept_at),
        }

    def load_state(self, state: State) -> None:
        *counts, self._counter.count = state["evaluations"].tolist()
        points = zip(state["points"].tolist(), counts, strict=True)
        self.points = [Point(int(at), when, cost, count) for (at, when, cost), count in points]
        self._clock.improvements.clear()
        self._traced_at = float(state["seconds"]), self._counter.count
        if len(sizes := state.get("kept_sizes", ())):
            routes = [route.tolist() for route in np.split(state["kept_cities"], np.cumsum(sizes)[:-1])]
            self._kept = Best(checked_cost(self._problem, routes), routes, [])
            self._kept_at = float(state["kept_at"][0]), int(state["kept_at"][1])

    @property
    def _has_front(self) -> bool:
        return self._problem.objective_type.has_front

    def _is_own(self, problem: object) -> bool:
        """A search may also score solutions of a smaller or a looser problem."""
        return problem is self._problem and self._problem.changes == self._changes

    def _is_past_budget(self) -> bool:
        return self._counter.count > self._limit or (self._is_timed and self._clock.overrun > 1)

    def _note_seen(self, count: int) -> None:
        if not self._clock.alarm[0]:
            self._seen_evaluations = count
            if self._is_timed:
                self._seen_seconds = self._clock.elapsed

    def _seen_share(self) -> float:
        by_time = self._clock.time_share * self._seen_seconds / self._clock.elapsed
        return max(by_time, self._seen_evaluations / self._limit)

    def _keep(self, cost: float, routes: Any, count: int, steps: Any = ()) -> None:
        """`steps` has the cost and the evaluation of each improvement that came just before."""
        if self._is_timed and self._clock.overrun > 1:
            return
        now = self._clock.elapsed
        with self._lock:
            if cost < self._kept.cost:
                self._kept = Best(cost, [np.asarray(route, int).tolist() for route in routes], [])
                self._kept_at = now, count
                self._clock.improvements += [
                    Improvement(c, at, now, None) for c, at in (*steps, (cost, count))
                ]

    def _present_point(self, stepper: Stepper, iteration: int) -> Point:
        cost = stepper.best_cost()  # first, since islands learn each other's evaluations with it
        return Point(iteration, self._clock.elapsed, min(cost, self._kept.cost), self._counter.count)

    def _add(self, point: Point) -> None:
        points = self.points
        if point.cost < points[-1].cost:
            if len(points) > DENSE_POINTS and _effort(point) < SPARSE_FACTOR * _effort(points[-2]):
                points.pop()
            points.append(point)

    def _points_up_to_kept(self, iterations: int) -> list[Point]:
        seconds, count = self._kept_at
        points = [point for point in self.points if point.seconds <= seconds and point.evaluations <= count]
        if points and points[-1].cost <= self._kept.cost:
            return points
        iteration = min((point.iteration for point in self.points[len(points) :]), default=iterations)
        return [*points, Point(iteration, seconds, self._kept.cost, count)]


def _best_of(stepper: Stepper) -> Best:
    return Best(*stepper.best(), stepper.front())


def _effort(point: Point) -> float:
    return point.evaluations or point.seconds


def _ending_in(points: list[Point], end: Point) -> list[Point]:
    """Without the costs that the run's result does not bear out, and with `end` as the last point."""
    trace = [end]
    for point in reversed(points):
        if end.cost * (1 - SAME_COST) <= point.cost < math.inf:
            if point.cost < end.cost or point.iteration > trace[-1].iteration:
                point = Point(
                    min(point.iteration, trace[-1].iteration), point[1], max(point.cost, end.cost), point[3]
                )
            trace.append(point)
    return trace[::-1]
