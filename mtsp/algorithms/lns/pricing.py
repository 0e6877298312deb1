"""How the prices follow the search."""

import numpy as np

from mtsp.algorithms.lns.solution import Prices
from mtsp.model.check import TOLERANCE
from mtsp.model.problem import Problem

VALID_SHARE = 0.4  # of the time within the bounds; the paper's cap leaves too little slack to stay inside
PENALTY_STEP = 1.15
PENALTY_RANGE = 1e-2, 1e6  # in typical edges
SHORT_ROUTE_RATE = 0.05  # min-max: what a unit of length costs on a route well below the longest


def first_prices(problem: Problem, edge: float) -> Prices:
    """A route may pass its limit by less than the check allows, so that an exact fit is valid."""
    limit = np.inf if problem.max_length is None else problem.max_length * (1 + TOLERANCE / 2)
    rules = problem.salesman_cost, limit, 0 if problem.min_cities else problem.min_salesmen
    kind = "windows" in problem.features, problem.is_variant
    return Prices(problem.min_cities, problem.size_range[1], edge, 1.0, 0.0, 0.0, 1.0, *rules, *kind)


def with_penalty_adapted(prices: Prices, valid_share: float, edge: float) -> Prices:
    penalty = prices.per_city * (PENALTY_STEP if valid_share < VALID_SHARE else 1 / PENALTY_STEP)
    penalty = min(max(penalty, PENALTY_RANGE[0] * edge), PENALTY_RANGE[1] * edge)
    return prices._replace(per_city=penalty, per_unit=penalty / edge)


def with_soft_maximum(prices: Prices, lengths: np.ndarray, width: float) -> Prices:
    """A smooth stand-in for m times the longest route.

    A route's marginal price rises by 1 for each `width` past the target, and the target is set so that the
    marginal prices average 1. The true maximum would give no reason to shorten any route but the longest.
    """
    m = len(lengths)
    longest_first = np.cumsum(np.sort(lengths)[::-1])
    target = ((longest_first - m * (1 - SHORT_ROUTE_RATE) * width) / np.arange(1, m + 1)).max()
    return prices._replace(per_length=SHORT_ROUTE_RATE, target=float(target), curvature=0.5 / width)
