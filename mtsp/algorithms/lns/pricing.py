"""How the prices follow the search."""

import numpy as np

from mtsp.algorithms.eax.population import SHORT_ROUTE_RATE
from mtsp.algorithms.lns.solution import Prices
from mtsp.kernels.rules import Rules

VALID_SHARE = 0.4  # of the time within the bounds; the paper's cap leaves too little slack to stay inside
PENALTY_STEP = 1.15  # the factor by which the penalty changes after an epoch
PENALTY_RANGE = 1e-2, 1e6  # in typical edges
# A route's first multiplier, over its length for each city. With 1, the far routes empty a near one before
# the multipliers have adapted, and a route that has lost all but one city hardly grows again.
FIRST_MULTIPLIER = 2.0
MULTIPLIER_STEP = 0.4  # of the way to the route's marginal price; with a whole step, the sizes oscillate


def first_prices(rules: Rules, edge: float, *, variant: bool) -> Prices:
    return Prices(
        min_cities=rules.min_cities,
        max_cities=rules.max_cities,
        per_city=edge,
        per_length=1.0,
        target=0.0,
        curvature=0.0,
        per_unit=1.0,
        city_curvature=0.0,
        unit_curvature=0.0,
        per_absent=0.0,
        per_route=rules.salesman_cost,
        max_length=rules.max_length,
        min_salesmen=rules.min_salesmen,
        waits=rules.waits,
        timed=len(rules.stops) > 0,
        variant=variant,
    )


def with_soft_rules(prices: Prices, width: float, edge: float) -> Prices:
    """A penalty whose slope rises by 1 for each `width` by which a rule is broken. A city counts as an edge.

    The rules then bend as far as the soft maximum does, and routes can trade whole regions under them.
    """
    return prices._replace(
        city_curvature=0.5 * edge * edge / width,
        unit_curvature=0.5 / width,
        per_absent=PENALTY_RANGE[1] * edge,
    )


def with_penalty_adapted(prices: Prices, valid_share: float, edge: float, steps: float) -> Prices:
    penalty = prices.per_city * PENALTY_STEP ** (steps if valid_share < VALID_SHARE else -steps)
    penalty = min(max(penalty, PENALTY_RANGE[0] * edge), PENALTY_RANGE[1] * edge)
    return prices._replace(per_city=penalty, per_unit=penalty / edge)


def first_multipliers(routes: np.ndarray) -> np.ndarray:
    """A place on a route is worth its share of the trip, so it is dear far from the depot."""
    return FIRST_MULTIPLIER * routes["rate"] * routes["length"] / np.maximum(1, routes["size"])


def adapted_multipliers(prices: Prices, routes: np.ndarray) -> np.ndarray:
    """A step of the method of multipliers (Hestenes 1969); see `size_price`.

    A route's multiplier rises while it has too many cities. So the sizes meet their bounds on average while
    the penalty is still soft, and cities can go on passing from one full route to another.
    """
    slope = 2 * prices.city_curvature
    shifted = routes["size"] + routes["multiplier"] / slope
    marginal = slope * (shifted - np.clip(shifted, prices.min_cities, prices.max_cities))
    return routes["multiplier"] + MULTIPLIER_STEP * (marginal - routes["multiplier"])


def with_soft_maximum(prices: Prices, lengths: np.ndarray, width: float) -> Prices:
    """A smooth stand-in for m times the longest route.

    A route's marginal price is `SHORT_ROUTE_RATE` up to the target, and rises by 1 for each `width` past it.
    The target is set so that the marginal prices average 1. The true maximum would give no reason to shorten
    any route but the longest.
    """
    m = len(lengths)
    longest_first = np.cumsum(np.sort(lengths)[::-1])
    target = ((longest_first - m * (1 - SHORT_ROUTE_RATE) * width) / np.arange(1, m + 1)).max()
    return prices._replace(per_length=SHORT_ROUTE_RATE, target=float(target), curvature=0.5 / width)
