"""The same problem without the huge numbers that would swamp the tolerances of SCIP."""

import copy
from dataclasses import replace

import numpy as np

from mtsp.model.problem import Problem

HUGE = 10  # times the cost of a solution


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
