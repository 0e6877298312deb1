"""One run of a chain: each stage's search in turn, on its share of the budget."""

import copy
import math
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from mtsp.errors import Interrupted, InvalidSolution, NoSolution
from mtsp.model.check import checked_front
from mtsp.model.definition import Routes
from mtsp.model.front import FrontPoint, compromise, cost_of, nondominated
from mtsp.model.problem import Problem
from mtsp.search import registry
from mtsp.search.budget import SHORTEST_SECONDS, Budget, Clock, StageClock
from mtsp.search.checkpoint import State, prefixed, restore_generator, state_of_generator, under
from mtsp.search.solver import Algorithm, Search
from mtsp.search.stepping import Stepper


class Used(NamedTuple):
    """What the earlier stages took of each limit."""

    iterations: float = 0
    seconds: float = 0
    evaluations: float = 0
    cpu_seconds: float = 0


def stage_budget(whole: Budget, share: float, used: Used) -> Budget:
    """What is left of the first `share` of a budget. A stage so inherits what earlier ones did not use."""

    def count(limit: int | None, spent: float, least: int) -> int | None:
        return None if limit is None else max(least, round(share * limit) - int(spent))

    def time(limit: float | None, spent: float) -> float | None:
        return None if limit is None else max(SHORTEST_SECONDS, share * limit - spent)

    return Budget(
        count(whole.iterations, used.iterations, 0),
        time(whole.seconds, used.seconds),
        count(whole.evaluations, used.evaluations, 1),
        time(whole.cpu_seconds, used.cpu_seconds),
        whole.target,
    )


def stage_ends(shares: Sequence[float]) -> list[float]:
    """The share of the budget at which each stage ends."""
    return [*list(accumulate(shares))[:-1], 1.0]


class ChainSearch(Search):
    """The first stage draws from the run's generator, and so searches as it would alone on its share.

    A change of stage is a call of `advance` of its own, so that the trace does not depend on the slices.
    """

    _stepper: Stepper
    _stage_clock: StageClock
    _is_open = False

    def __init__(
        self,
        stages: Mapping[str, Algorithm],
        shares: Sequence[float],
        problem: Problem,
        rng: np.random.Generator,
        clock: Clock,
        start: Routes | None,
    ) -> None:
        self._stages = list(stages.items())
        self._ends = stage_ends(shares)
        self._problem = problem
        self._clock = clock
        seeds = copy.deepcopy(rng).integers(2**63, size=len(stages)).tolist()
        self._generators = [rng, *map(np.random.default_rng, seeds[1:])]
        self._details: State = {}  # of the stages that have ended
        self._front: list[FrontPoint] = []  # of those stages, under an objective that has one
        self._begin(0, Used(), start)

    @property
    def stage_began(self) -> int:
        """The iteration at which the present stage began."""
        return int(self._used.iterations)

    def advance(self, iterations: int) -> int:
        if not self._is_stage_over():
            limit = self._stage_clock.budget.iterations
            done = self._stepper.advance(iterations if limit is None else min(iterations, limit - self._done))
            self._done += done
            return done
        if self._number + 1 == len(self._stages):
            self.finished = True
        else:
            self._change_stage()
        return 0

    def best_cost(self) -> float:
        """For a front it may be too high, since the present stage's points are not yet joined with the
        others'."""
        return min(self._stepper.best_cost(), cost_of(self._front, self._problem.m))

    def front(self) -> list[Routes]:
        return [point.routes for point in self._joined_front()]

    def best_routes(self) -> Routes:
        if self.best_cost() == math.inf:
            raise NoSolution("no stage of the chain found a valid solution within the budget.")
        return self._best_so_far() or []

    def details(self) -> dict[str, np.ndarray]:
        """Each stage's cost, iterations and own details under its name, and any stage's lower bound."""
        details = self._details | self._stage_details()
        bounds = [values for name, values in details.items() if name.endswith("__lower_bound")]
        return details | ({"lower_bound": np.max(bounds, axis=0)} if bounds else {})

    def save_state(self) -> State | None:
        clock = self._stage_clock
        if not self._stepper.can_save and self._clock.pausing:
            raise Interrupted  # the next launch goes on from the checkpoint of an earlier stage, if any
        own = self._stepper.search.save_state() if self._stepper.can_save else None
        if own is None or self._is_stage_over():
            return None
        routes = [
            route
            for solution in (*(point.routes for point in self._front), self._start or [])
            for route in solution
        ]
        state = {
            "stage": np.array([self._number, self._done, clock.evaluations.count]),
            "times": np.array([clock.elapsed, clock.cpu_seconds]),
            "used": np.array(self._used, float),
            "cities": np.array([city for route in routes for city in route], int),
            "sizes": np.array(list(map(len, routes)), int),
            "points": np.array(len(self._front)),
            "rng": state_of_generator(self._generators[self._number]),
        }
        return state | prefixed("details", self._details) | prefixed("search", own)

    def load_state(self, state: State) -> None:
        number, done, evaluations = state["stage"].tolist()
        self._details = under("details", state)
        if number:
            routes = [part.tolist() for part in np.split(state["cities"], np.cumsum(state["sizes"]))[:-1]]
            m = self._problem.m
            solutions = [routes[first : first + m] for first in range(0, len(routes), m)]
            self._front = checked_front(self._problem, solutions[: int(state["points"])])
            self.close()
            self._begin(
                number, Used(*state["used"].tolist()), next(iter(solutions[len(self._front) :]), None)
            )
        self._stepper.search.load_state(under("search", state))
        restore_generator(self._generators[number], state["rng"])
        self._done = done
        self._stage_clock.evaluations.count = evaluations
        self._stage_clock.resume(*state["times"].tolist())

    def close(self) -> None:
        if self._is_open:
            self._is_open = False
            self._stage_clock.__exit__()
            self._stepper.close()

    def _begin(self, number: int, used: Used, start: Routes | None) -> None:
        self._number = number
        self._used = used
        self._start = start
        self._done = 0
        self._stage_clock = clock = StageClock(
            stage_budget(self._clock.budget, self._ends[number], used), self._clock, self.stage_began
        )
        clock.__enter__()
        problem = self._problem_of(number)
        arguments = self._stages[number][1], problem, self._generators[number], clock, start
        try:
            self._stepper = Stepper(problem, clock, partial(registry.begin, *arguments), start)
        except BaseException:
            clock.__exit__()
            raise
        self._is_open = True

    def _problem_of(self, number: int) -> Problem:
        return self._problem

    def _joined_front(self) -> list[FrontPoint]:
        own = self._stepper.front() if self._stepper.best_cost() < math.inf else []
        return nondominated([*self._front, *own])

    def _best_so_far(self) -> Routes | None:
        if front := self._joined_front():
            return front[compromise(front, self._problem.m)].routes
        return self._checked_best() if self._stepper.best_cost() < math.inf else None

    def _next_start(self) -> Routes | None:
        return self._best_so_far()

    def _is_stage_over(self) -> bool:
        limit = self._stage_clock.budget.iterations
        has_iterations = limit is None or self._done < limit
        return not has_iterations or self._stepper.search.finished or self._stage_clock.expired

    def _change_stage(self) -> None:
        best = self._next_start()
        self._front = self._joined_front()
        self._details |= self._stage_details()
        self.close()
        clock = self._clock
        used = Used(self.stage_began + self._done, clock.elapsed, clock.evaluations.count, clock.cpu_seconds)
        self._begin(self._number + 1, used, best)

    def _checked_best(self) -> Routes:
        try:
            return self._stepper.best()[1]
        except InvalidSolution as error:
            raise InvalidSolution(f"stage {self._stages[self._number][0]} of the chain: {error}") from None

    def _stage_details(self) -> State:
        own = {"cost": [self._stepper.best_cost()], "iterations": [self._done]}
        name = self._stages[self._number][0]
        return {
            f"{name}__{key}": np.array(value) for key, value in (self._stepper.search.details() | own).items()
        }
