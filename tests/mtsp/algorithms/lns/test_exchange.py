"""Random k-opt moves on random mixes of all variants. `regroup` prices those of a variant."""

import numba
import numpy as np
import pytest

import mtsp
from mtsp.algorithms.lns.exchange import DEPTH, change_in_price, make
from mtsp.algorithms.lns.variant_exchange import measure_variant, variant_change_in_price
from mtsp.kernels.walks import joined_walk
from tests.support.routes import present_price, present_routes, random_annealer, rounding_of
from tests.support.variants import mixed_problems


@numba.njit
def predicted(space, solution, exchange, prices, k):
    for r in range(len(solution.routes)):
        measure_variant(space, solution, exchange, r)
    if prices.variant:
        return variant_change_in_price(space, solution, exchange, prices, k, np.inf)
    return change_in_price(space, solution, exchange, prices, k, np.inf)


@numba.njit
def made(space, solution, exchange, incumbent, k):
    make(space, solution, exchange, incumbent, k)


def test_a_move_changes_the_price_by_what_was_predicted():
    moves = np.zeros((2, DEPTH + 1), int)
    for seed, problem in enumerate(mixed_problems(25)):
        rng = np.random.default_rng(seed)
        annealer = random_annealer(problem, seed)
        space, solution, prices = annealer._space, annealer._solution, annealer._prices
        exchange = annealer._tools[0]
        tails = np.arange(space.depots, len(solution.nodes))
        price = present_price(problem, annealer)
        for _ in range(25):
            k = min(len(tails), int(rng.integers(2, DEPTH + 1)))
            exchange.tails[:k] = rng.choice(tails, k, replace=False)
            ends = rng.permutation(2 * k).reshape(k, 2)
            if not (prices.variant or space.symmetric):  # only `regroup` prices a piece that is turned round
                ends = np.column_stack([2 * np.arange(k), 2 * rng.permutation(k) + 1])
            exchange.joined[ends] = ends[:, ::-1]
            if (change := predicted(space, solution, exchange, prices, k)) == np.inf:
                continue
            made(space, solution, exchange, annealer._incumbent, k)
            before, price = price, present_price(problem, annealer)
            assert sorted(np.concatenate(present_routes(problem, annealer))) == problem.cities
            assert change == pytest.approx(price - before, abs=rounding_of(before, price))
            moves[int(prices.variant), k] += 1
    assert moves[:, 2:].min() > 30


def test_a_salesman_keeps_most_of_his_cities_when_two_routes_swap_their_beginnings():
    points = np.random.default_rng(0).random((21, 2))
    problem = mtsp.Problem(mtsp.Instance.from_coordinates(points, metric="real"), 2)
    annealer = random_annealer(problem, 0)
    annealer.begin(joined_walk([np.arange(1, 11), np.arange(11, 21)]).astype(np.uint32))
    space, solution, exchange = annealer._space, annealer._solution, annealer._tools[0]
    exchange.tails[:2] = 2, 12
    exchange.joined[:4] = 3, 2, 1, 0
    predicted(space, solution, exchange, annealer._prices, 2)
    made(space, solution, exchange, annealer._incumbent, 2)
    routes = [route.tolist() for route in present_routes(problem, annealer)]
    assert routes == [[11, 12, *range(3, 11)], [1, 2, *range(13, 21)]]
