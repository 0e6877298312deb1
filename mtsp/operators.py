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
    """HAPSO's start (section 2.7 of the paper): one GRASP tour, improved by 2-opt and cut into routes.

    Parameters
    ----------
    problem
        A plain problem with symmetric distances.
    rng
        A NumPy generator or a seed. By default the result differs from call to call.
    alpha
        From 0, which is greedy, to 1, which is random.

    Examples
    --------
    >>> problem = mtsp.Problem(mtsp.read_instance("berlin52"), 3)
    >>> [len(route) for route in mtsp.operators.grasp(problem, rng=0)]
    [18, 18, 15]
    """
    algorithm = _ready(Hapso(1, alpha), problem)
    search = algorithm.start(problem, np.random.default_rng(rng), Clock(Budget()))
    return [np.asarray(route).tolist() for route in search.best_routes()]


def two_opt(problem: Problem, routes: Routes) -> Plain:
    """Bring each route to a local optimum of 2-opt (section 2.5 of the paper).

    Parameters
    ----------
    problem
        A plain problem with symmetric distances.
    routes
        One list of cities for each salesman, as positions from 0, without the depots.

    Examples
    --------
    >>> square = mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)])
    >>> problem = mtsp.Problem(square, 1)
    >>> problem.cost(mtsp.operators.two_opt(problem, [[2, 1, 3]]))
    14.0
    """
    return _once("two_opt", problem, routes, routes, 0)


def swap(problem: Problem, routes: Routes, rng: np.random.Generator | int | None = None) -> Plain:
    """Exchange a random city of each of two random routes, for better or worse (Table 4 of the paper).

    Parameters
    ----------
    problem
        A plain problem with symmetric distances.
    routes
        One list of cities for each salesman, as positions from 0, without the depots.
    rng
        A NumPy generator or a seed. By default the result differs from call to call.

    Examples
    --------
    >>> problem = mtsp.Problem(mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 0)]), 2)
    >>> mtsp.operators.swap(problem, [[1], [2]])
    [[2], [1]]
    """
    return _once("swap", problem, routes, routes, rng)


def relink(problem: Problem, routes: Routes, target: Routes) -> Plain:
    """The best solution on the path from one solution to another (Table 3 of the paper).

    Parameters
    ----------
    problem
        A plain problem with symmetric distances.
    routes
        Where the path starts.
    target
        Where it ends. Each route must have as many cities as in `routes`.

    Examples
    --------
    >>> square = mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)])
    >>> mtsp.operators.relink(mtsp.Problem(square, 1), [[2, 1, 3]], [[1, 2, 3]])
    [[1, 2, 3]]
    """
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
