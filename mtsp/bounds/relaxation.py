"""What the bounds keep of a problem: the total length, the number of routes, and their sizes.

The depots count as one and so do the ends, an edge costs what its cheaper direction does, and windows and
limits on length are dropped. So every solution is still one, at no higher cost.
"""

import math
from functools import cached_property

import numpy as np

from mtsp.kernels.translate import depot_first, forbidden_length, space_of
from mtsp.model.instance import service_of
from mtsp.model.metrics import EXPLICIT
from mtsp.model.problem import Problem
from mtsp.model.tolerances import TOLERANCE

MARGIN = 1e-11  # of the terms' sizes: far above what rounding can do to a sum of 100,000
RESOLUTION = 0.05  # of the median distance to a nearest neighbour: the most that a proof may leave open


class Relaxation:
    """Cities are in the kernels' order, without the depots."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.cities = depot_first(problem)[len(problem.terminals) :]
        homes = np.array(problem.homes)[:, None]
        ends = np.unique(problem.ends)[:, None]
        far = forbidden_length(problem)
        self.out = np.minimum(problem.distances(homes, self.cities).min(axis=0), far)
        self.back = np.minimum(problem.distances(self.cities, ends).min(axis=0), far) * (not problem.open)
        count = len(self.cities)
        fewest, most = problem.size_range
        self.sizes = max(1, fewest), most
        self.routes = max(problem.min_salesmen, -(-count // most)), min(problem.m, count)

    @cached_property
    def between(self) -> np.ndarray:
        """The distances among the cities."""
        matrix = self.problem.matrix[np.ix_(self.cities, self.cities)]
        return np.minimum(np.minimum(matrix, matrix.T), forbidden_length(self.problem))

    def cost_from_total(self, total: float) -> float:
        """The bound on the objective that one on the total gives."""
        return self.problem.objective_type.choose(minsum=total, minmax=total / self.routes[1])


def in_measure(problem: Problem, bound: float) -> float:
    """The bound on the objective that one on the same objective by distance gives.

    Nobody is faster than the fastest salesman, and all the service must be done.
    """
    if not problem.by_duration:
        return bound
    fastest = max(problem.speeds)
    service = float(service_of(problem.instance)[problem.cities].sum())
    travel = bound / (max(1.0, fastest) if problem.salesman_cost else fastest)
    return travel + problem.objective_type.choose(minsum=service, minmax=service / problem.m)


def has_whole_costs(problem: Problem) -> bool:
    if problem.by_duration:
        return False
    if problem.metric == EXPLICIT:
        whole = bool((problem.matrix == np.floor(problem.matrix)).all())
    else:
        whole = problem.metric not in ("real", "great_circle")
    return whole and problem.salesman_cost.is_integer()


def rounded_up(problem: Problem, bound: float) -> float:
    """Less a margin for the rounding in the check's own sums, and then up to a cost that can occur."""
    safe = max(0.0, bound * (1 - MARGIN))
    return float(math.ceil(safe)) if math.isfinite(safe) and has_whole_costs(problem) else safe


def certified(problem: Problem, bound: float) -> float:
    """The bound, lowered where `proves` would otherwise take it for a proof that it is not.

    `proves` has a relative tolerance. Beside a huge cost that every solution pays, that tolerance is larger
    than the differences between routes.
    """
    slack = TOLERANCE * bound
    nearest = space_of(problem).near_distance[:, 0]
    nearest = nearest[np.isfinite(nearest) & (nearest > 0)]
    if (
        not nearest.size
        or slack <= RESOLUTION * np.median(nearest)
        or (slack < 1 and has_whole_costs(problem))
    ):
        return bound
    return bound * (1 - 2 * TOLERANCE)
