"""The price of an insertion, at every place of random solutions of all variants."""

import numba
import numpy as np
import pytest

from mtsp.algorithms.lns.ruin_recreate import DETOUR_SHARE, _better
from mtsp.algorithms.lns.solution import price_one_more, retime, unlink
from mtsp.kernels.translate import depot_first, forbidden_length
from tests.support.routes import annealed_price, present_routes, random_annealer, rounding_of
from tests.support.variants import mixed_problems


@numba.njit
def take_out(space, solution, city):
    r = solution.nodes[city].route
    unlink(space, solution, city)
    solution.routes[r].service -= solution.service[city]
    solution.active[0] -= solution.routes[r].size == 0
    if len(solution.times):
        retime(solution, r)


@numba.njit
def predicted(space, solution, prices, city, behind):
    price_one_more(prices, solution.routes[solution.nodes[behind].route])
    return _better(space, solution, prices, city, behind, (np.inf, behind))[0]


def detour(problem, salesman, route, place, city):
    """In time."""
    stops = [problem.depots[salesman], *route, problem.ends[salesman]]
    before, after = stops[place : place + 2]
    legs = np.minimum(
        problem.distances([before, city, before], [city, after, after]), forbidden_length(problem)
    )
    if problem.open and place == len(route):
        legs[1:] = 0
    return (legs[0] + legs[1] - legs[2]) / problem.speeds[salesman]


def test_an_insertion_costs_what_was_predicted():
    tried = 0
    for seed, problem in enumerate(mixed_problems(25)):
        annealer = random_annealer(problem, seed)
        space, solution, prices = annealer._space, annealer._solution, annealer._prices
        numbers = np.argsort(depot_first(problem)).astype(np.uint32)
        city = problem.cities[seed % problem.city_count]
        routes = [route[route != city] for route in present_routes(problem, annealer)]
        take_out(space, solution, numbers[city])
        before = annealed_price(problem, prices, routes, annealer.multipliers)
        for r, route in enumerate(routes):
            for place, behind in enumerate([solution.routes["home"][r], *numbers[route]]):
                longer = [*routes[:r], np.insert(route, place, city), *routes[r + 1 :]]
                after = annealed_price(problem, prices, longer, annealer.multipliers)
                if prices.waits:  # a detour that waiting absorbs still counts for a little
                    after += DETOUR_SHARE * prices.per_length * detour(problem, r, route, place, city)
                found = predicted(space, solution, prices, numbers[city], behind)
                assert found == pytest.approx(after - before, abs=rounding_of(before, after))
                tried += 1
    assert tried > 1000
