"""The objective that a user's function minimises."""

import math
import traceback
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mtsp.algorithms.function.split_costs import SplitCosts, is_served
from mtsp.algorithms.split import best_sizes
from mtsp.errors import InputError, InvalidSolution, NoSolution
from mtsp.model.check import checked_cost
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.search.budget import Clock, reaches

BLOCK_CITIES = 200_000  # of the rows that are scored between two looks at the clock
_NO_KEYS = np.zeros((0, 0))


class BudgetSpent(BaseException):
    """It ends the user's function. `except Exception` does not catch it."""


class ObjectiveFunction:
    """It decodes, counts, traces and keeps the best. Each call is one iteration, and each solution one
    evaluation.

    `start` has the keys of the solution that the run was given, or is None. `file` is that of the user's
    function.
    """

    def __init__(self, problem: Problem, clock: Clock, file: str, start: Routes | None = None) -> None:
        self.problem = problem
        self.budget = clock.budget
        self.dimension = problem.city_count
        self.calls = 0
        self.best_cost = math.inf
        self._cities = np.array(problem.cities)
        self._clock = clock
        self._file = file
        self._quick = SplitCosts(problem) if is_served(problem) else None
        self._best: np.ndarray | Routes = []  # an order, or routes
        self._block = max(1, BLOCK_CITIES // self.dimension) if self._quick else 1
        self.start: np.ndarray | None = None
        if start is not None:
            self.start = (np.argsort([city for route in start for city in route]) + 0.5) / self.dimension

    @property
    def progress(self) -> float:
        """The share of the budget that is gone, from 0 to 1."""
        by_count = self._clock.evaluations.count / (self.budget.evaluations or math.inf)
        return min(
            1.0, max(by_count, self.calls / (self.budget.iterations or math.inf), self._clock.time_share)
        )

    def __call__(self, keys: ArrayLike) -> Any:
        """The cost of the cities in the order of their keys. Of equal keys, the earlier city comes first."""
        array = self._rows(keys, "keys", "fiu")
        costs = self._score(np.ascontiguousarray(array.reshape(-1, self.dimension), float), None)
        return costs if array.ndim == 2 else float(costs[0])

    def tour(self, order: ArrayLike) -> Any:
        """The same for a permutation of `range(dimension)`, or one in each row."""
        array = self._rows(order, "a tour", "iuf")
        orders = array.reshape(-1, self.dimension)
        if (np.sort(orders) != np.arange(self.dimension)).any():
            raise self._error(f"a tour must have each of 0 to {self.dimension - 1} once.")
        costs = self._score(None, np.array(orders, np.intp, order="C"))
        return costs if array.ndim == 2 else float(costs[0])

    def routes(self, routes: Routes) -> float:
        """The cost of whole routes, as for `Problem.cost`; infinity if they break a rule."""
        self._begin_call()
        try:
            cost = checked_cost(self.problem, routes)
        except InvalidSolution:
            cost = math.inf
        self._clock.evaluations.add(1)
        if cost < self.best_cost:
            self._keep(cost, [list(route) for route in routes])
        return cost

    def record(self, name: str, value: float) -> None:
        """Add a point to the series of this name."""
        self._clock.record(name, value)

    def best_routes(self) -> Routes:
        if self.best_cost == math.inf:
            raise NoSolution("the function scored no valid solution within the budget.")
        return self._routes_of(self._best) if isinstance(self._best, np.ndarray) else self._best

    def _rows(self, given: ArrayLike, what: str, kinds: str) -> np.ndarray:
        try:
            array = np.asarray(given)
        except ValueError:
            raise self._error(f"the rows of {what} differ in length.") from None
        if array.dtype.kind not in kinds or not 0 < array.ndim <= 2 or array.shape[-1] != self.dimension:
            shapes = f"({self.dimension},) or (k, {self.dimension})"
            raise self._error(
                f"{what} must be numbers in the shape {shapes}, not {array.dtype} in {array.shape}."
            )
        return array

    def _score(self, keys: Any, orders: Any) -> np.ndarray:
        """Of the rows of either. The budget may end in the middle of them."""
        self._begin_call()
        counter = self._clock.evaluations
        costs = np.empty(len(orders if keys is None else keys))
        first = 0
        while first < len(costs):
            if first and self._is_spent():
                raise BudgetSpent
            rows = slice(first, first + counter.allowed(self._block))
            own = costs[rows]
            scored = self._fill(own, orders[rows]) if keys is None else self._fill_by_keys(own, keys[rows])
            if (own[0] if len(own) == 1 else own.min()) < self.best_cost:
                self._count_improvements(own, scored)
            else:
                counter.add(len(own))
            first += len(own)
        return costs

    def _fill_by_keys(self, costs: np.ndarray, keys: np.ndarray) -> np.ndarray:
        """NumPy's quickest sort puts equal keys in an order that depends on the processor."""
        if self._quick and self._quick.fill(costs, orders := keys.argsort(), keys) and self.dimension > 1:
            return orders
        if np.isnan(keys).any():
            raise self._error("a key is NaN.")
        return self._fill(costs, keys.argsort(kind="stable"))

    def _fill(self, costs: np.ndarray, orders: np.ndarray) -> np.ndarray:
        if self._quick:
            self._quick.fill(costs, orders, _NO_KEYS)
        else:
            for row, routes in enumerate(map(self._routes_of, orders)):
                costs[row] = checked_cost(self.problem, routes) if routes else math.inf
        return orders

    def _routes_of(self, order: np.ndarray) -> list[list[int]]:
        """None at all if no split obeys the rules."""
        tour = self._cities[order]
        sizes = self._quick.sizes(order) if self._quick else best_sizes(self.problem, tour)
        return [route.tolist() for route in np.split(tour, np.cumsum(sizes)[:-1])] if sizes else []

    def _count_improvements(self, costs: np.ndarray, orders: np.ndarray) -> None:
        """Count row by row, so that the trace has each improvement at its own evaluation."""
        counted = 0
        for row in np.flatnonzero(
            costs < np.minimum.accumulate(np.append(self.best_cost, costs))[:-1]
        ).tolist():
            self._clock.evaluations.add(row + 1 - counted)
            counted = row + 1
            self._keep(float(costs[row]), orders[row].copy())
        self._clock.evaluations.add(len(costs) - counted)

    def _keep(self, cost: float, solution: np.ndarray | Routes) -> None:
        self.best_cost = cost
        self._best = solution
        self._clock.note_cost(cost, self.calls)
        if self.budget.target is not None and reaches(cost, self.budget.target):
            raise BudgetSpent

    def _begin_call(self) -> None:
        if self._is_spent() or self.calls == self.budget.iterations:
            raise BudgetSpent
        self.calls += 1

    def _is_spent(self) -> bool:
        clock = self._clock
        return clock.expired if self.budget.seconds else bool(clock.alarm[0]) or not clock.evaluations.left

    def _error(self, cause: str) -> InputError:
        """With the user's own line, also where a library has made the call."""
        own = [frame for frame in traceback.extract_stack() if frame.filename == self._file]
        return InputError(f"{own[-1].filename}, line {own[-1].lineno}: {cause}" if own else cause)
