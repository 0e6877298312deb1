"""How the prices follow the search."""

import numpy as np

from mtsp.algorithms.lns.solution import Prices
from mtsp.model.check import TOLERANCE
from mtsp.model.problem import Problem

VALID_SHARE = 0.4  # of the time within the bounds; the paper's cap leaves too little slack to stay inside
PENALTY_STEP = 1.15
PENALTY_RANGE = 1e-2, 1e6  # in typical edges
SHORT_ROUTE_RATE = 0.05  # min-max: what a unit of length costs on a route well below the longest


def first_prices(problem: Problem, edge: float, *, variant: bool) -> Prices:
    timed = "windows" in problem.features
    return Prices(
        min_cities=problem.min_cities,
        max_cities=problem.size_range[1],
        per_city=edge,
        per_length=1.0,
        target=0.0,
        curvature=0.0,
        per_unit=1.0,
        city_curvature=0.0,
        unit_curvature=0.0,
        per_absent=0.0,
        per_route=problem.salesman_cost,
        max_length=length_limit(problem),
        min_salesmen=0 if problem.min_cities else problem.min_salesmen,
        waits=timed and problem.measure == "duration",
        timed=timed,
        variant=variant,
    )


def length_limit(problem: Problem) -> float:
    """A route may pass its limit by less than the check allows, so that an exact fit is valid."""
    return np.inf if problem.max_length is None else problem.max_length * (1 + TOLERANCE / 2)


def with_soft_rules(prices: Prices, width: float, edge: float) -> Prices:
    """A penalty whose slope rises by 1 for each `width` by which a rule is broken. A city counts as an edge.

    The rules then bend as far as the soft maximum does, and routes can trade whole regions under them.
    """
    return prices._replace(
        city_curvature=0.5 * edge * edge / width,
        unit_curvature=0.5 / width,
        per_absent=PENALTY_RANGE[1] * edge,
    )


def with_penalty_adapted(prices: Prices, valid_share: float, edge: float) -> Prices:
    penalty = prices.per_city * (PENALTY_STEP if valid_share < VALID_SHARE else 1 / PENALTY_STEP)
    penalty = min(max(penalty, PENALTY_RANGE[0] * edge), PENALTY_RANGE[1] * edge)
    return prices._replace(per_city=penalty, per_unit=penalty / edge)


def with_soft_maximum(prices: Prices, lengths: np.ndarray, width: float, short_route_rate: float) -> Prices:
    """A smooth stand-in for m times the longest route.

    A route's marginal price is `short_route_rate` up to the target, and rises by 1 for each `width` past it.
    The target is set so that the marginal prices average 1. The true maximum would give no reason to shorten
    any route but the longest.
    """
    m = len(lengths)
    longest_first = np.cumsum(np.sort(lengths)[::-1])
    target = ((longest_first - m * (1 - short_route_rate) * width) / np.arange(1, m + 1)).max()
    return prices._replace(per_length=short_route_rate, target=float(target), curvature=0.5 / width)
