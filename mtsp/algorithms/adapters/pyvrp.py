"""PyVRP (Wouda, Lan & Kool 2024) as an algorithm."""

from dataclasses import dataclass
from importlib import import_module, metadata
from typing import Any

import numpy as np

from mtsp.algorithms.adapters.conversion import order_by_salesman, require_matrix
from mtsp.algorithms.adapters.pyvrp_model import (
    model_of,
    needs_surcharge,
    penalties_of,
    require_expressible,
    vehicle_types,
)
from mtsp.algorithms.threaded import ThreadedSolver
from mtsp.errors import missing_extra, require_whole
from mtsp.model.definition import DURATION_FEATURES, STANDARD_FEATURES, Routes
from mtsp.model.problem import Problem
from mtsp.plugins.functions import optional
from mtsp.search.budget import Budget, Clock
from mtsp.search.solver import Algorithm, Search

RELEASE = "0.14."


@dataclass(frozen=True)
class PyVrp(Algorithm):
    """PyVRP's iterated local search (Wouda, Lan & Kool 2024). The defaults are PyVRP's own.

    Parameters
    ----------
    history
        The length of the history for late acceptance. A shorter one settles sooner.
    neighbours
        With how many of its nearest cities the local search tries each city.
    perturbations
        The most changes that an iteration makes before its local search.

    Examples
    --------
    >>> from mtsp.algorithms.adapters.pyvrp import PyVrp
    >>> square = mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)])
    >>> mtsp.solve(mtsp.Problem(square, 1), PyVrp(), iterations=10).cost
    14.0
    """

    REVISION = 3
    OBJECTIVES = frozenset({"minsum"})
    FEATURES = STANDARD_FEATURES | DURATION_FEATURES
    default_budget = Budget(iterations=10_000)

    history: int = optional(300)
    neighbours: int = optional(50)
    perturbations: int = optional(25)

    def __post_init__(self) -> None:
        for name in ("history", "neighbours", "perturbations"):
            require_whole(name, getattr(self, name), 1, 1_000_000)

    def start(self, problem: Problem, rng: np.random.Generator, clock: Clock) -> Search:
        return _PyVrpSearch(self, problem, int(rng.integers(2**31)), clock, None)

    def start_from(self, problem: Problem, rng: np.random.Generator, clock: Clock, routes: Routes) -> Search:
        return _PyVrpSearch(self, problem, int(rng.integers(2**31)), clock, routes)

    def revision(self) -> str:
        return f"{super().revision()}-{_installed_version()}"

    def check(self, problem: Problem, budget: Budget) -> None:
        _installed_version()
        require_matrix(problem, "pyvrp")
        require_expressible(problem)

    def prepare(self, problem: Problem) -> None:
        import_module("pyvrp")

    def seconds_per_iteration(self, problem: Problem) -> float:
        return 5e-4

    def seconds_per_evaluation(self, problem: Problem) -> float:
        return self.seconds_per_iteration(problem)


def _installed_version() -> str:
    try:
        version = metadata.version("pyvrp")
    except metadata.PackageNotFoundError:
        raise missing_extra("pyvrp is not installed", "pyvrp") from None
    if not version.startswith(RELEASE):
        raise missing_extra(f"pyvrp {version} is not supported", "pyvrp")
    return version


class _PyVrpSearch(ThreadedSolver):
    def __init__(
        self, settings: PyVrp, problem: Problem, seed: int, clock: Clock, start: Routes | None
    ) -> None:
        self._settings = settings
        self._cities = problem.cities
        self._seed = seed
        self._start = start
        self._evaluations = clock.evaluations
        self._evaluations.add(1)
        super().__init__("pyvrp", problem)

    def advance(self, iterations: int) -> int:
        """An iteration makes one new solution."""
        done = super().advance(self._evaluations.allowed(iterations))
        self._evaluations.add(done)
        return done

    def solve(self) -> None:
        import pyvrp

        callbacks = pyvrp.IteratedLocalSearchCallbacks()
        callbacks.on_start = lambda ils: self._keep(ils.initial_solution)
        callbacks.on_best = self._keep
        model = model_of(self._problem)
        settings = self._settings
        parameters = pyvrp.SolveParams(
            ils=pyvrp.IteratedLocalSearchParams(history_length=settings.history, callbacks=callbacks),
            penalty=penalties_of(self._problem, model),
            neighbourhood=pyvrp.search.NeighbourhoodParams(num_neighbours=settings.neighbours),
            perturbation=pyvrp.search.PerturbationParams(max_perturbations=settings.perturbations),
        )
        pyvrp.solve(
            model,
            lambda _cost: self.should_stop(),
            self._seed,
            collect_stats=False,
            params=parameters,
            initial_solution=self._initial_solution(model),
        )

    def _initial_solution(self, model: Any) -> Any:
        import pyvrp

        if self._start is None:
            return None
        client = {city: number for number, city in enumerate(self._cities)}
        start = self._start
        if needs_surcharge(self._problem):  # those who must go come first, and all are then alike
            start = sorted(start, key=lambda route: not len(route))
        routes = [
            pyvrp.Route(model, [client[city] for city in route], kind)
            for kind, route in zip(vehicle_types(self._problem), start, strict=True)
            if len(route)
        ]
        return pyvrp.Solution(model, routes)

    def _keep(self, solution: Any) -> None:
        if solution.is_feasible():
            cities = self._cities
            routes = [
                (r.vehicle_type(), [cities[s.idx] for s in r if s.is_client()]) for r in solution.routes()
            ]
            self.offer(order_by_salesman(vehicle_types(self._problem), routes))
