"""From a first solution and a first bound to a proof."""

import copy
import math
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mtsp.algorithms.exact.cutting import BranchAndCut
from mtsp.algorithms.exact.labels import RoutePricer
from mtsp.algorithms.exact.network import build_network
from mtsp.algorithms.exact.pricing import BranchAndPrice, can_price
from mtsp.algorithms.exact.proof import Proof
from mtsp.algorithms.lns import Lns
from mtsp.algorithms.threaded import ThreadedSolver
from mtsp.bounds.lp import EdgeLp
from mtsp.bounds.relaxation import Relaxation, certified
from mtsp.bounds.trips import minmax_bound
from mtsp.errors import Interrupted, NoSolution
from mtsp.kernels.cache import compiling
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.model.tolerances import TOLERANCE, proves
from mtsp.search import driver
from mtsp.search.budget import Budget, Clock

if TYPE_CHECKING:
    from mtsp.algorithms.exact import Exact

START_SHARE = 0.2  # the most that `lns` gets of the time left
PRICING_GAP = 0.017  # of the program's bound, from which routes make the better variables
SECOND_START = 5  # times the first. A wide gap makes a poor start costly.
HUGE = 10  # times the cost of a solution


class ExactSearch(ThreadedSolver):
    def __init__(
        self,
        problem: Problem,
        rng: np.random.Generator,
        clock: Clock,
        settings: "Exact",
        start: Routes | None = None,
    ) -> None:
        self._rng = rng
        self._clock = clock
        self._settings = settings
        self._start_clock = Clock(Budget())
        simplified, self._constant = without_constant_cost(problem)
        self._proof = Proof(simplified, clock, self.should_stop)
        if start is not None:
            self._proof.offer(start)
        super().__init__("exact", problem)

    def solve(self) -> None:
        """A solution that is far cheaper than the first one calls for a model on a finer scale."""
        proof = self._proof
        self._run_lns(self._settings.start_iterations)
        while True:
            if reduced := without_huge_edges(proof.problem, proof.cost):
                proof.problem = reduced
                self._run_lns(self._settings.start_iterations)
            cost = proof.cost
            self._prove()
            if (
                proof.is_complete
                or self._clock.expired
                or proof.cost == cost
                or not proof.is_scale_too_coarse
            ):
                return

    def _prove(self) -> None:
        proof = self._proof
        relaxation = Relaxation(proof.problem)
        proof.raise_bound(minmax_bound(proof.problem))
        if proof.is_complete or self._clock.expired:
            return
        program = EdgeLp(relaxation, self._rng)
        program.improve(self._clock)
        proof.raise_bound(relaxation.cost_from_total(program.bound))
        if proof.is_complete or self._clock.expired:
            return
        if self._prices(relaxation):
            self._run_lns(SECOND_START * self._settings.start_iterations)
            BranchAndPrice(proof, relaxation, program).solve()
        elif network := build_network(relaxation, program, proof.cutoff):
            BranchAndCut(proof, network, program).solve()

    def best_cost(self) -> float:
        if self._proof.bound == math.inf and self._proof.cost == math.inf:
            raise NoSolution("there is no valid solution: exact has proved it.")
        return self._proof.cost + self._constant

    def best_routes(self) -> Routes:
        if not self._proof.routes:
            raise NoSolution("exact found no valid solution within the budget.")
        return self._proof.routes

    def details(self) -> dict[str, np.ndarray]:
        proof = self._proof
        own = certified(proof.problem, min(proof.bound, proof.cost))
        bound = own + self._constant
        if not (optimal := proves(own, proof.cost)) and proves(bound, self.best_cost()):
            bound *= 1 - 2 * TOLERANCE  # the constant must not make an open gap look closed
        return {"lower_bound": np.array([bound]), "optimal": np.array([float(optimal)])}

    def close(self) -> None:
        """The work before the first node is long, and watches the clocks only."""
        self._clock.alarm[0] = 1
        self._closed = True
        self._start_clock.interrupt()
        super().close()

    def _prices(self, relaxation: Relaxation) -> bool:
        proof = self._proof
        choice = self._settings.pricing
        wide = proof.bound < (1 - PRICING_GAP) * proof.cost
        capped = relaxation.sizes[1] <= len(relaxation.cities) - self._problem.m
        wanted = choice == "always" or (choice == "auto" and wide and capped)
        return wanted and can_price(relaxation) and bool(proof.routes)

    def _run_lns(self, iterations: int) -> None:
        budget = self._clock.budget
        share = max(1e-3, START_SHARE * self._clock.remaining)
        iterations *= len(self._problem.instance)
        own = Budget(iterations, budget.seconds and share, cpu_seconds=budget.cpu_seconds and share)
        self._start_clock = clock = Clock(own)
        if self._closed:  # so `close` may have interrupted the clock before this one
            return
        with suppress(NoSolution, Interrupted):
            result = driver.drive(
                self._proof.problem, Lns(), int(self._rng.integers(2**62)), clock, None, None
            )
            self._proof.offer(result.routes)


@cache
def warm_up() -> None:
    with compiling(Path(__file__).parent):
        costs = np.ones((5, 5))
        pricer = RoutePricer(costs, (1, 2))
        pricer.cheapest_routes(costs, 1)
        pricer.cheapest_through_each_edge(costs)


# The same problem without the huge numbers that would swamp the tolerances of SCIP.


def without_constant_cost(problem: Problem) -> tuple[Problem, float]:
    """Where every salesman must go, their costs are the same in every solution. Also returns that sum."""
    if not problem.min_cities or not problem.salesman_cost:
        return problem, 0.0
    plain = copy.copy(problem)
    plain.salesman_cost = 0.0
    return plain, problem.m * problem.salesman_cost


def without_huge_edges(problem: Problem, cost: float) -> Problem | None:
    """An edge that is longer than a known solution is in no better one, so forbidding it keeps the optimum.

    None unless some edge is far longer, as one that stands for "no road" is.
    """
    matrix = problem.instance.matrix
    if matrix is None or np.max(matrix, where=np.isfinite(matrix), initial=0) <= HUGE * cost:
        return None
    roads = np.where(matrix > cost, np.inf, matrix)
    roads.flags.writeable = False
    return Problem.from_key(replace(problem.instance, matrix=roads), problem.key)
