"""How the driver, and a chain for each of its stages, begins and advances a search."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from mtsp.errors import InputError, InvalidSolution
from mtsp.model.check import checked_cost, checked_front
from mtsp.model.definition import Routes
from mtsp.model.evaluations import Charging
from mtsp.model.front import FrontPoint, compromise, cost_of, nondominated
from mtsp.model.problem import Problem
from mtsp.plugins import is_built_in
from mtsp.search.budget import Clock
from mtsp.search.solver import Search

UNCOUNTED_ITERATIONS = 10_000  # in a row with no evaluation, after which a search is taken not to count


class Stepper:
    """A search with the evaluations that it is charged, and a solution that it must not end worse than.

    `begin` makes the search. `start` is the solution that it was given, if any, and `start_front` the front
    that this solution came from.
    """

    def __init__(
        self,
        problem: Problem,
        clock: Clock,
        begin: Callable[[], Search],
        start: Routes | None = None,
        start_front: Sequence[Routes] = (),
    ) -> None:
        self._problem = problem
        self._clock = clock
        self._start = start
        self._start_cost = math.inf if start is None else checked_cost(problem, start)
        self._start_front = []
        if start is not None and problem.objective_type.has_front:
            self._start_front = checked_front(problem, [start, *start_front])
            self._start_cost = cost_of(self._start_front, problem.m)
        self._uncounted = 0
        self._charging = Charging(problem, clock.evaluations)
        with self._charging:
            self.search = begin()
            if len(self._start_front) > 1 and isinstance(self.search, Search):
                self.search.add_to_front([point.routes for point in self._start_front])
        # Only the built-in searches stop at the last evaluation by themselves.
        self._goes_singly = bool(clock.evaluations.limit) and not is_built_in(self.search)

    @property
    def can_save(self) -> bool:
        return can_save(self.search)

    def advance(self, iterations: int) -> int:
        """Returns the iterations done."""
        counter = self._clock.evaluations
        before = counter.count
        if self._goes_singly:
            iterations = 1
        with self._charging:
            reported = self.search.advance(iterations)
        done = iterations if reported is None else reported
        self._uncounted = self._uncounted + 1 if counter.limit and counter.count == before else 0
        if self._uncounted > UNCOUNTED_ITERATIONS:
            raise InputError(
                f"{type(self.search).__name__} did {UNCOUNTED_ITERATIONS:,} iterations with no evaluation, "
                "so a budget in evaluations would never end it. Score solutions with problem.cost or "
                "problem.costs, or report them with clock.evaluations.add(number)."
            )
        return done

    def best_cost(self) -> float:
        return min(self.search.best_cost(), self._start_cost)

    def best(self) -> tuple[float, list[list[int]]]:
        """The best routes, with the cost that the check gives them."""
        if self._problem.objective_type.has_front:
            front = self.front()
            return cost_of(front, self._problem.m), front[compromise(front, self._problem.m)].routes
        routes = self._start
        cost = self._start_cost
        if (claimed := self.search.best_cost()) < cost or routes is None:
            found = self.search.best_routes()
            checked = checked_cost(self._problem, found)
            if not math.isclose(claimed, checked, rel_tol=1e-6):
                raise InvalidSolution(
                    f"the solver claims a cost of {claimed}, but its routes cost {checked}."
                )
            if checked < cost or routes is None:
                routes = found
                cost = checked
        return cost, [np.asarray(route, int).tolist() for route in routes]

    def front(self) -> list[FrontPoint]:
        """The checked front, joined with that of the start. It is empty under a single objective."""
        problem = self._problem
        if not problem.objective_type.has_front:
            return []
        found = []
        if (claimed := self.search.best_cost()) < math.inf:
            found = checked_front(problem, self.search.front())
            checked = cost_of(found, problem.m)
            if checked > claimed * (1 + 1e-6) or (
                checked < claimed * (1 - 1e-6) and not is_built_in(self.search)
            ):
                raise InvalidSolution(
                    f"the solver claims a cost of {claimed}, but its front costs {checked}."
                )
        return nondominated([*found, *self._start_front])

    def close(self) -> None:
        self.search.close()


def can_save(search: Search) -> bool:
    methods = ("save_state", "load_state")
    return all(getattr(type(search), name, None) not in (None, getattr(Search, name)) for name in methods)
