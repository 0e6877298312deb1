"""The routes that `lns` starts from, with idle salesmen and with very many."""

import numpy as np
import pytest

import mtsp
from mtsp.kernels.translate import space_of

POINTS = np.random.default_rng(0).random((900, 2))
CITIES = mtsp.Instance.from_coordinates(POINTS)


@pytest.mark.parametrize(
    ("settings", "routes"),
    [({"max_cities": None}, 1), ({"max_cities": 300}, 3), ({"max_cities": None, "min_salesmen": 5}, 5)],
)
def test_salesmen_who_may_idle_start_with_the_fewest_routes(settings, routes):
    result = mtsp.solve(mtsp.Problem(CITIES, 80, min_cities=0, **settings), "lns", iterations=1)
    assert sum(map(bool, result.routes)) == routes


def test_idle_salesmen_cost_no_quality():
    one, many = (
        mtsp.solve(mtsp.Problem(CITIES, m, min_cities=0, max_cities=None), "lns", iterations=200_000).cost
        for m in (1, 80)
    )
    assert many <= 1.003 * one


def test_routes_that_are_shared_out_in_batches_have_every_city():
    problem = mtsp.Problem(CITIES, 250, depots=[1, 2] * 125, speeds=[1] * 49 + [2] * 201, measure="duration")
    result = mtsp.solve(problem, "lns", iterations=30_000)
    assert sorted(city for route in result.routes for city in route) == list(range(2, 900))


def test_coincident_cities_have_their_nearest_neighbours():
    points = np.random.default_rng(1).integers(0, 25, (6000, 2))
    problem = mtsp.Problem(mtsp.Instance.from_coordinates(points, metric="real"), 2)
    nearest = space_of(problem).near_distance
    for city in range(0, 6000, 97):
        expected = np.sort(np.linalg.norm(points - points[city], axis=1))[1 : nearest.shape[1] + 1]
        assert nearest[city] == pytest.approx(expected)
