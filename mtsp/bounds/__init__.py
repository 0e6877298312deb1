"""Lower bounds. A reader of results needs only this much; the kernels are imported on first use."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple

from mtsp.definition import STANDARD_FEATURES
from mtsp.errors import InputError, require_number
from mtsp.problem import Problem

OBJECTIVES = frozenset({"minsum", "minmax"})  # this and the next are what the bounds are valid for
FEATURES = STANDARD_FEATURES
LP_CITIES = 1000  # the linear program prices every edge in each round
TOLERANCE = 3e-7  # relative: a bound this close to a cost proves it


class Bound(NamedTuple):
    value: float
    method: str


def bound(problem: Problem, seconds: float = 5) -> float:
    """A cost that no solution is below. It may take less than `seconds`, and more time may raise it."""
    return best_bound(problem, seconds).value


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


def proves(lower_bound: Any, cost: Any) -> Any:
    """Whether the cost is optimal. Also for arrays."""
    return lower_bound >= cost * (1 - TOLERANCE)


def has_lp_solver() -> bool:
    return find_spec("pyscipopt") is not None
