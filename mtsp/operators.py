"""Building blocks for your own algorithm: the paper's operators, a split and a local search.

Each checks its arguments and changes none, and none counts as an evaluation. Routes are positions from 0 with
the depots left out, as everywhere else.
"""

from __future__ import annotations

import math
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from mtsp.algorithms.lns import Lns
from mtsp.algorithms.pso import Apso
from mtsp.errors import InputError, InvalidSolution, NoSolution, require_number
from mtsp.model.check import checked_cost, checked_lengths, require_each_once
from mtsp.model.definition import Routes, cached_for_last_problem
from mtsp.model.problem import Problem
from mtsp.search.budget import Budget
from mtsp.search.registry import require_solvable

if TYPE_CHECKING:
    from mtsp.algorithms.lns.descent import Descent
    from mtsp.algorithms.pso.single import SingleParticle

__all__ = ["grasp", "improve", "relink", "split", "swap", "two_opt"]

Plain = list[list[int]]


def split(problem: Problem, tour: ArrayLike) -> Plain:
    """Cut a giant tour into the best routes that keep its order.

    The first salesman gets the first piece, the second the next, and so on.

    Parameters
    ----------
    problem
        Gives the number of salesmen, the objective and the rules for a route. It may be any variant.
    tour
        Every city once, as positions from 0, without the depots.

    Raises
    ------
    InvalidSolution
        If `tour` does not hold every city once.
    NoSolution
        If no way to cut this tour obeys the rules.

    Examples
    --------
    >>> line = mtsp.Instance.from_coordinates([(0, 0), (1, 0), (2, 0), (3, 0), (-1, 0)])
    >>> mtsp.operators.split(mtsp.Problem(line, 2, max_cities=None), [1, 2, 3, 4])
    [[1, 2, 3], [4]]
    """
    from mtsp.algorithms.split import best_sizes

    _require_lns_takes(_checked(problem))
    if problem.objective_type.has_front:
        raise InputError(
            "split needs one objective, since many cuts are best under pareto. Use minsum with max_length."
        )
    cities = _as_tour(problem, tour)
    if (sizes := best_sizes(problem, cities)) is None:
        raise NoSolution("no way to cut this tour into routes obeys the rules of the problem.")
    positions = cities.tolist()
    ends = np.cumsum(sizes).tolist()
    return [positions[end - size : end] for size, end in zip(sizes, ends, strict=True)]


def improve(problem: Problem, routes: Routes) -> Plain:
    """Improve a solution by local search within and between its routes. The result is never worse.

    The moves are those of `lns`: exchanges of up to five edges, and the removal and reinsertion of nearby
    cities. The search ends after a round of them that gains nothing. The same routes give the same result.
    Under "pareto" it lowers the total length, and makes no route longer than the longest.

    Parameters
    ----------
    problem
        Gives the objective and the rules for a route. It may be any variant.
    routes
        A valid solution: one list of cities for each salesman, as positions from 0, without the depots.

    Raises
    ------
    InvalidSolution
        If `routes` breaks a rule of the problem.

    Examples
    --------
    >>> line = mtsp.Instance.from_coordinates([(0, 0), (1, 0), (2, 0), (-1, 0), (-2, 0)])
    >>> problem = mtsp.Problem(line, 2)
    >>> problem.cost(mtsp.operators.improve(problem, [[1, 3], [2, 4]]))
    8.0
    """
    from mtsp.kernels.translate import routes_of, walk_of

    descent = _descent(_checked(problem))
    lowest = checked_cost(problem, routes)
    best = routes
    start = walk_of(problem, routes).astype(np.uint32)
    has_front = problem.objective_type.has_front
    walks = (
        [descent.within(start, max(checked_lengths(problem, routes)))]
        if has_front
        else descent.walks_from(start)
    )
    for walk in reversed(walks):
        found = routes_of(problem, walk)
        cost = math.inf
        with suppress(InvalidSolution):
            cost = checked_cost(problem, found)
        if cost <= lowest:
            lowest = cost
            best = found
    return [np.asarray(route, int).tolist() for route in best]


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
    require_number("alpha", alpha, 0, 1)
    particle = _particle(_checked(problem))
    particle.seed(rng)
    return particle.grasp(float(alpha))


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
    return _particle(_checked(problem)).moved("two_opt", routes)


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
    particle = _particle(_checked(problem))
    particle.seed(rng)
    return particle.moved("swap", routes)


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
    return _particle(_checked(problem)).relinked(routes, target)


def _checked(problem: Problem) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(f"the first argument must be a Problem, not {type(problem).__name__}.")
    return problem


def _as_tour(problem: Problem, tour: ArrayLike) -> np.ndarray:
    with suppress(TypeError, ValueError):
        if (cities := np.asarray(tour)).ndim == 1 and cities.dtype.kind in "iu":
            require_each_once(problem, cities := np.array(cities, np.int64))
            return cities
    raise InvalidSolution("a tour must be one sequence of whole numbers.")


@cached_for_last_problem
def _require_lns_takes(problem: Problem) -> None:
    """`split` and `improve` take what `lns` takes."""
    require_solvable(Lns(), problem, Budget())


@cached_for_last_problem
def _descent(problem: Problem) -> Descent:
    from mtsp.algorithms.lns.descent import Descent

    _require_lns_takes(problem)
    Lns(population=0).prepare(problem)
    return Descent(problem)


@cached_for_last_problem
def _particle(problem: Problem) -> SingleParticle:
    from mtsp.algorithms.pso.single import SingleParticle

    if problem.features:
        raise InputError("the paper's operators take the plain problem only. split and improve take any.")
    require_solvable(Apso(), problem, Budget())
    Apso().prepare(problem)
    return SingleParticle(problem)
