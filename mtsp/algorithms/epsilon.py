"""A plain way to a front: any min-sum algorithm under ever lower limits on a route's length."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mtsp.errors import InputError, require_whole
from mtsp.model.check import checked_front
from mtsp.model.definition import DURATION_FEATURES, STANDARD_FEATURES, Routes
from mtsp.model.front import FrontPoint, cost_of, nondominated
from mtsp.model.instance import MAX_ROUTE_LENGTH
from mtsp.model.problem import Problem
from mtsp.plugins import STAGES, stages_of
from mtsp.search import registry
from mtsp.search.budget import Budget, Clock
from mtsp.search.chain import Stage, by_stage, made_stage, target_of
from mtsp.search.chain_search import ChainSearch, Used, stage_budget
from mtsp.search.checkpoint import State
from mtsp.search.solver import Algorithm, Search

SOLVER = "solver"


@dataclass(frozen=True, init=False, eq=False)
class EpsilonConstraint(Algorithm):
    """The epsilon-constraint method (Haimes et al. 1971): a series of min-sum runs, each with a lower
    `max_length`.

    The first run has no limit. The later limits fall evenly from the longest route found so far to a lower
    bound on it, or to the last limit under which nothing was found.

    Parameters
    ----------
    solver
        The min-sum algorithm, by name or as an `Algorithm`. It must support `max_length`.
    steps
        The number of runs, which share the budget equally.
    **parameters
        The solver's parameters, such as `solver__removed=5`.

    Examples
    --------
    >>> problem = mtsp.Problem(mtsp.read_instance("eil51"), 3, objective="pareto")
    >>> len(mtsp.solve(problem, "epsilon", steps=3, iterations=15_000).front) in (2, 3)
    True
    """

    REVISION = 1
    OBJECTIVES = frozenset({"pareto"})
    FEATURES = STANDARD_FEATURES | DURATION_FEATURES

    solver: str
    steps: int

    def __init__(self, solver: Stage = "lns", steps: int = 20, **parameters: Any) -> None:
        require_whole("steps", steps, 2, 10_000)
        given = by_stage([SOLVER], parameters)[SOLVER]
        object.__setattr__(self, "solver", target_of(solver))
        object.__setattr__(self, "steps", int(steps))
        object.__setattr__(self, STAGES, {SOLVER: made_stage(SOLVER, solver, given)})
        object.__setattr__(
            self, registry.STAGE_KEYWORDS, {} if isinstance(solver, Algorithm) else {SOLVER: given}
        )

    @property
    def default_budget(self) -> Budget:  # type: ignore[override]
        """The solver's."""
        return self._solver.default_budget

    @property
    def COUNTS_EVALUATIONS(self) -> bool:  # type: ignore[override]
        """Whether the solver can count its evaluations."""
        return self._solver.COUNTS_EVALUATIONS

    @property
    def TRUSTED(self) -> bool:
        """Whether the solver is one of the project's own kernels."""
        return registry.uses_one_thread(self._solver)

    def start(self, problem: Problem, rng: np.random.Generator, clock: Clock) -> Search:
        return _Series(self._solver, self.steps, problem, rng, clock, None)

    def start_from(self, problem: Problem, rng: np.random.Generator, clock: Clock, routes: Routes) -> Search:
        return _Series(self._solver, self.steps, problem, rng, clock, routes)

    def revision(self) -> str:
        return f"{self.REVISION}.{self._solver.revision()}"

    def check(self, problem: Problem, budget: Budget) -> None:
        if not problem.objective_type.has_front:
            raise InputError(f"epsilon finds fronts, and does not support the objective {problem.objective}.")
        if budget.evaluations and budget.evaluations < self.steps:
            raise InputError(
                f"{self.steps} steps need at least as many evaluations, not {budget.evaluations}."
            )
        try:
            registry.require_solvable(
                self._solver,
                _limited(problem, MAX_ROUTE_LENGTH),
                stage_budget(budget, 1 / self.steps, Used()),
            )
        except InputError as error:
            raise InputError(f"the solver of epsilon: {error}") from None

    def prepare(self, problem: Problem) -> None:
        import mtsp.bounds.trips  # noqa: F401

        for limit in (math.inf, MAX_ROUTE_LENGTH):
            self._solver.prepare(_limited(problem, limit))

    def seconds_per_iteration(self, problem: Problem) -> float:
        return self._solver.seconds_per_iteration(problem)

    def seconds_per_evaluation(self, problem: Problem) -> float:
        return self._solver.seconds_per_evaluation(problem)

    @property
    def _solver(self) -> Algorithm:
        return stages_of(self)[SOLVER]


def _limited(problem: Problem, limit: float) -> Problem:
    step = copy.copy(problem)
    step.objective = "minsum"
    if limit < (math.inf if problem.max_length is None else problem.max_length):
        step.max_length = limit
    return step


class _Series(ChainSearch):
    def __init__(
        self,
        solver: Algorithm,
        steps: int,
        problem: Problem,
        rng: np.random.Generator,
        clock: Clock,
        start: Routes | None,
    ) -> None:
        from mtsp.bounds.trips import longest_route_bound

        self._bound = longest_route_bound(problem)
        self._limit = math.inf
        stages = {f"step{number}": solver for number in range(1, steps + 1)}
        super().__init__(stages, [1 / steps] * steps, problem, rng, clock, start)

    def best_cost(self) -> float:
        return cost_of(self._joined_front(), self._problem.m)

    def details(self) -> dict[str, np.ndarray]:
        """Each step's limit, and the total length that it found. Steps with no limit or no solution are left
        out."""
        details = self._details | self._stage_details()
        limits, costs = (self._of_steps(details, kind) for kind in ("limit", "cost"))
        is_known = np.isfinite(limits + costs)
        return {"step_limits": limits[is_known], "step_costs": costs[is_known]}

    def _problem_of(self, number: int) -> Problem:
        if self._front:
            limits, costs = (self._of_steps(self._details, kind) for kind in ("limit", "cost"))
            longest = self._front[-1].longest
            shortest_total = self._front[0].total - self._problem.salesman_cost * self._problem.m
            floor = max(
                self._bound, shortest_total / self._problem.m, *limits[np.isinf(costs) & (limits < longest)]
            )
            self._limit = max(self._bound, longest - (longest - floor) / (len(self._stages) - number + 0.5))
        return _limited(self._problem, self._limit)

    def _joined_front(self) -> list[FrontPoint]:
        own = [self._checked_best()] if self._stepper.best_cost() < math.inf else []
        return nondominated([*self._front, *checked_front(self._problem, own)])

    def _next_start(self) -> None:
        """The last solution breaks the next limit."""

    def _stage_details(self) -> State:
        name = self._stages[self._number][0]
        return {
            f"{name}__limit": np.array([self._limit]),
            f"{name}__cost": np.array([self._stepper.best_cost()]),
        }

    def _of_steps(self, details: State, kind: str) -> np.ndarray:
        return np.concatenate(
            [details[key] for name, _ in self._stages if (key := f"{name}__{kind}") in details]
        )
