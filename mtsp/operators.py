"""The paper's operators on plain routes, for use from Python. Each checks its arguments and changes none.

Routes are 0-based positions with the depot left out, as everywhere else.
"""

from typing import Any

import numpy as np

from mtsp.algorithms.pso import OPERATORS, Apso, Hapso
from mtsp.errors import InputError
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.search.budget import Budget, Clock
from mtsp.search.registry import require_solvable

__all__ = ["grasp", "relink", "swap", "two_opt"]

Plain = list[list[int]]


def grasp(problem: Problem, rng: np.random.Generator | int | None = None, alpha: float = 0.4) -> Plain:
    """HAPSO's start (section 2.7): one GRASP tour, improved by 2-opt and cut into routes."""
    algorithm = _ready(Hapso(1, alpha), problem)
    search = algorithm.start(problem, np.random.default_rng(rng), Clock(Budget()))
    return [np.asarray(route).tolist() for route in search.best_routes()]


def two_opt(problem: Problem, routes: Routes) -> Plain:
    """Each route at a local optimum of 2-opt (section 2.5)."""
    return _once("two_opt", problem, routes, routes, 0)


def swap(problem: Problem, routes: Routes, rng: np.random.Generator | int | None = None) -> Plain:
    """A random city of each of two random routes exchanged, for better or worse (Table 4)."""
    return _once("swap", problem, routes, routes, rng)


def relink(problem: Problem, routes: Routes, target: Routes) -> Plain:
    """The best solution on the path from `routes` to `target` (Table 3). Their routes' sizes must agree."""
    return _once("relink", problem, routes, target, 0)


def _once(operator: str, problem: Problem, routes: Routes, target: Routes, rng: Any) -> Plain:
    from mtsp.algorithms.pso.single import apply_once

    _ready(Apso(), problem)
    problem.cost(routes), problem.cost(target)
    if list(map(len, routes)) != list(map(len, target)):
        raise InputError("relinking needs routes of the same sizes at both ends.")
    weights = [float(name == operator) for name in OPERATORS]
    moved, best = apply_once(problem, routes, target, weights, np.random.default_rng(rng))
    return [route.tolist() for route in (best if operator == "relink" else moved)]


def _ready(algorithm: Apso, problem: Problem) -> Apso:
    if not isinstance(problem, Problem):
        raise InputError(f"the first argument must be a Problem, not {type(problem).__name__}.")
    if problem.features:
        raise InputError("these operators take the plain problem only.")
    require_solvable(algorithm, problem, Budget())
    algorithm.prepare(problem)
    return algorithm
