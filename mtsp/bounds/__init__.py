"""Lower bounds. A reader of results needs only this much; the kernels are imported on first use."""

from importlib import import_module
from importlib.util import find_spec

from mtsp.errors import InputError, require_number
from mtsp.model.definition import DURATION_FEATURES, STANDARD_FEATURES
from mtsp.model.problem import Problem
from mtsp.model.tolerances import TOLERANCE, Bound, proves

OBJECTIVES = frozenset({"minsum", "minmax"})  # this and the next are what the bounds are valid for
FEATURES = STANDARD_FEATURES | DURATION_FEATURES
LP_CITIES = 1000  # the linear program prices every edge in each round

__all__ = ["TOLERANCE", "Bound", "best_bound", "bound", "can_bound", "has_lp_solver", "proves"]


def bound(problem: Problem, seconds: float = 5) -> float:
    """Prove a lower bound: a cost that no solution of the problem is below.

    Parameters
    ----------
    problem
        What to bound. Any variant will do.
    seconds
        The most time to take. More time may give a higher bound.

    Returns
    -------
    float
        The highest bound that any of the methods has proved.

    Examples
    --------
    >>> problem = mtsp.Problem(mtsp.read_instance("berlin52"), 3)
    >>> 7000 < mtsp.bound(problem, seconds=0.5) <= 8383  # the optimum
    True
    """
    return best_bound(problem, seconds).value


def can_bound(problem: Problem) -> bool:
    return problem.objective in OBJECTIVES and problem.features <= FEATURES


def best_bound(problem: Problem, seconds: float) -> Bound:
    if not isinstance(problem, Problem):
        raise InputError("bound needs a Problem, as in mtsp.Problem(instance, m).")
    if problem.objective not in OBJECTIVES:
        raise InputError(f"no lower bound is known for the objective {problem.objective}.")
    if lacking := problem.features - FEATURES:
        raise InputError(f"no lower bound is known for a problem with {' or '.join(sorted(lacking))}.")
    require_number("seconds", seconds, 1e-6, 1e8)
    programmed = len(problem.instance) <= LP_CITIES and has_lp_solver()
    return import_module("mtsp.bounds.methods").highest(problem, seconds, programmed=programmed)


def has_lp_solver() -> bool:
    return find_spec("pyscipopt") is not None
