"""APSO and HAPSO, from Gülcü & Örnek (2019). docs/algorithms.md gives each reading of the paper."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from mtsp.algorithms.compiled import Compiled, require_short_tours
from mtsp.algorithms.pso.parameters import OPERATORS, Grasp, Moves
from mtsp.errors import InputError, require_number, require_whole
from mtsp.model.definition import Routes
from mtsp.model.instance import MAX_MATRIX_CITIES
from mtsp.model.problem import Problem
from mtsp.plugins.functions import optional, resolve_function
from mtsp.search.budget import Budget, Clock

if TYPE_CHECKING:
    from mtsp.algorithms.pso.search import SwarmSearch


log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Apso(Moves, Compiled):
    """APSO (Gülcü & Örnek 2019, section 2.6): a swarm that starts at random and moves by 2-opt, path
    relinking and swap.

    Parameters
    ----------
    particles
        The size of the swarm.
    two_opt, relink, swap
        The relative weights with which a particle gets each of the paper's operators.
    operators
        Your own operators `f(walk, d, rng)`: a function or its dotted name, a list of them, or a mapping to
        their weights. An operator may also name `pbest`, `gbest`, `progress` and parameters of its own.
    operator_parameters
        The values of those parameters, as in `{"follow__share": 0.2, "follow__weight": 2}`. Each can also
        be given as a keyword of its own.
    initial
        Your own start `f(d, rng)`, which returns an order of the cities.

    Examples
    --------
    >>> from mtsp.algorithms.pso import Apso
    >>> square = mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)])
    >>> mtsp.solve(mtsp.Problem(square, 1), Apso(particles=5), iterations=10).cost
    14.0
    """

    REVISION = 2
    FEATURES = frozenset({"depots", "ends", "open", "idle", "min_salesmen", "salesman_cost"})

    particles: int = 50

    def __post_init__(self) -> None:
        require_whole("particles", self.particles, 1, 10_000)
        for name in OPERATORS:
            require_number(name, getattr(self, name), 0, 1e6)
        resolve_function("initial", self.initial)
        if not any(self.weights().values()):
            raise InputError("every operator has the weight 0. For the start alone, set budget.iterations=0.")

    def start(self, problem: Problem, rng: np.random.Generator, clock: Clock) -> SwarmSearch:
        from mtsp.algorithms.pso.search import SwarmSearch

        return SwarmSearch(problem, rng, clock, self.particles, None, self)

    def start_from(
        self, problem: Problem, rng: np.random.Generator, clock: Clock, routes: Routes
    ) -> SwarmSearch:
        from mtsp.algorithms.pso.search import SwarmSearch

        if self.initial:
            _warn_of_unused_initial()
        return SwarmSearch(problem, rng, clock, self.particles, None, self, routes)

    def check(self, problem: Problem, budget: Budget) -> None:
        require_short_tours(self, problem)
        if not problem.instance.symmetric:
            cause = f"{problem.instance.name} has asymmetric distances, which 2-opt cannot take."
            raise InputError(f"{cause} Use {'lns' if problem.features else 'lns, ga or aco'}.")
        if (self.operators or self.initial) and problem.features:
            raise InputError("your own operators and start take the plain problem only.")
        if (self.operators or self.initial) and len(problem.instance) > MAX_MATRIX_CITIES:
            raise InputError(f"your functions get a full matrix, so at most {MAX_MATRIX_CITIES:,} cities.")

    def prepare(self, problem: Problem) -> None:
        from mtsp.algorithms.pso.search import warm_up
        from mtsp.kernels.translate import needs_tree

        warm_up(by_formula=needs_tree(problem))
        super().prepare(problem)
        if self.operators or self.initial:
            from mtsp.algorithms.pso.user_operators import prepare_user_operators

            prepare_user_operators(problem, self)

    def seconds_per_iteration(self, problem: Problem) -> float:
        return self.particles * self.seconds_per_evaluation(problem)

    def seconds_per_evaluation(self, problem: Problem) -> float:
        n = len(problem.instance)
        return n * (5e-9 + 2e-10 * n / problem.m)


@dataclass(frozen=True)
class Hapso(Apso):
    """HAPSO (Gülcü & Örnek 2019, section 2.7): APSO from a GRASP start.

    Parameters
    ----------
    particles
        The size of the swarm.
    alpha
        The randomness of GRASP, from 0 (greedy) to 1 (random).
    grasp_iterations
        A GRASP returns the shortest of this many tours. It is `Max_Iterations` in the paper's Fig. 4.
    grasp_runs
        How many GRASPs the particles share between them. None is one for each.
    two_opt, relink, swap
        The relative weights with which a particle gets each of the paper's operators.
    operators
        Your own operators `f(walk, d, rng)`: a function or its dotted name, a list of them, or a mapping to
        their weights. An operator may also name `pbest`, `gbest`, `progress` and parameters of its own.
    operator_parameters
        The values of those parameters, as in `{"follow__share": 0.2, "follow__weight": 2}`. Each can also
        be given as a keyword of its own.
    initial
        Your own start `f(d, rng)`, which returns an order of the cities.

    Examples
    --------
    >>> from mtsp.algorithms.pso import Hapso
    >>> square = mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)])
    >>> mtsp.solve(mtsp.Problem(square, 1), Hapso(alpha=0.2), iterations=10).cost
    14.0
    """

    REVISION = Apso.REVISION

    alpha: float = 0.4
    grasp_iterations: int = optional(1)
    grasp_runs: int | None = optional(None)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("alpha", self.alpha, 0, 1)
        require_whole("grasp_iterations", self.grasp_iterations, 1, 10**6)
        if self.grasp_runs is not None:
            require_whole("grasp_runs", self.grasp_runs, 1, self.particles)
        if self.initial and self._grasp() != Grasp():
            raise InputError(
                "initial takes the place of GRASP, so grasp_iterations and grasp_runs cannot be set."
            )

    def start(self, problem: Problem, rng: np.random.Generator, clock: Clock) -> SwarmSearch:
        from mtsp.algorithms.pso.search import SwarmSearch

        return SwarmSearch(problem, rng, clock, self.particles, self.alpha, self, grasp=self._grasp())

    def prepare(self, problem: Problem) -> None:
        from mtsp.algorithms.pso.search import warm_up_grasp

        if self._grasp() != Grasp():
            warm_up_grasp()
        super().prepare(problem)

    def _grasp(self) -> Grasp:
        return Grasp(self.grasp_iterations, self.grasp_runs)


@cache
def _warn_of_unused_initial() -> None:
    log.warning("initial is not used: every particle begins at the given solution.")
