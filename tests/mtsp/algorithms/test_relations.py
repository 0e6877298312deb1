"""Every built-in algorithm on problems whose answers are known to be related.

Another scale, another order of the cities or an unusable huge edge must change little. More salesmen and a
larger budget must not make the answer clearly worse.
"""

import os
from functools import cache

import numpy as np
import pytest

import mtsp
from mtsp.search import registry

pytestmark = pytest.mark.slow
CITIES = 24
SEEDS = range(3)
# Each algorithm's iterations, and its objective.
OWN = {
    "apso": (300, "minsum"),
    "hapso": (300, "minmax"),
    "island_apso": (100, "minmax"),
    "island_hapso": (100, "minsum"),
    "ga": (200, "minmax"),
    "aco": (60, "minsum"),
    "lns": (5000, "minmax"),
    "island_lns": (2000, "minsum"),
    "epsilon": (20_000, "pareto"),
}
BY_LIBRARY = {
    "exact": (1, "minsum"),
    "nsga2": (15, "pareto"),
    "pyvrp": (200, "minsum"),
    "ortools": (100, "minsum"),
    "lkh": (300, "minsum"),
}
ALGORITHMS = OWN | BY_LIBRARY
LIBRARIES = {"exact": "pyscipopt", "nsga2": "pymoo", "pyvrp": "pyvrp", "ortools": "ortools"}


@pytest.fixture(params=ALGORITHMS)
def name(request):
    if request.param in LIBRARIES:
        pytest.importorskip(LIBRARIES[request.param])
    if request.param == "lkh" and not os.environ.get("LKH_BINARY"):
        pytest.skip("set LKH_BINARY to a build of LKH-3")
    return request.param


def distances(count=CITIES):
    """None is above 1."""
    points = np.random.default_rng(count).random((count, 2)) / 2**0.5
    return np.linalg.norm(points[:, None] - points, axis=2)


def solved(name, matrix, seed=0, m=3):
    iterations, objective = ALGORITHMS[name]
    problem = mtsp.Problem(mtsp.Instance.from_matrix(matrix), m, objective=objective)
    return mtsp.solve(problem, name, iterations=iterations, seed=seed)


@cache
def plain_costs(name):
    return [solved(name, distances(), seed).cost for seed in range(2 * len(SEEDS))]


def assert_as_good(name, matrix, scale=1.0):
    """The mean of a few seeds is within the spread of the plain problem's seeds, or within 1%."""
    plain = plain_costs(name)
    mean = np.mean([solved(name, matrix, seed).cost for seed in SEEDS]) / scale
    assert abs(mean - np.mean(plain)) <= max(np.ptp(plain), 0.01 * mean)


def test_every_built_in_algorithm_is_tried():
    assert set(ALGORITHMS) == set(registry.BUILT_IN)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_another_scale_changes_little(name, scale):
    assert_as_good(name, scale * distances(), scale)


@pytest.mark.parametrize("own", OWN)
def test_a_scale_that_rounds_nothing_changes_no_route(own):
    small, plain, large = (solved(own, distances() * 2.0**power).routes for power in (-40, 0, 39))
    assert small == plain == large


def test_another_order_of_the_cities_changes_little(name):
    order = np.append(0, 1 + np.random.default_rng(0).permutation(CITIES - 1))
    assert_as_good(name, distances()[np.ix_(order, order)])


@pytest.mark.parametrize("city", [0, 5])
def test_an_unusable_huge_edge_changes_little(name, city):
    matrix = distances()
    farthest = matrix[city].argmax()
    matrix[city, farthest] = matrix[farthest, city] = 1e12
    assert_as_good(name, matrix)


@pytest.mark.parametrize("huge", [999_999_999, 1e12])
def test_many_unusable_huge_edges_change_little(name, huge):
    matrix = distances()
    is_long = matrix > np.quantile(matrix, 0.8)
    is_long[0] = is_long[:, 0] = False
    assert_as_good(name, np.where(is_long, huge, matrix))


def test_an_optimum_of_zero_is_found_and_reported_as_zero(name):
    matrix = distances(7)
    ring = np.arange(7)
    matrix[ring, ring - 1] = matrix[ring - 1, ring] = matrix[0] = matrix[:, 0] = 0
    assert solved(name, matrix, m=2).cost == 0


def test_a_depot_at_no_distance_beside_large_tied_distances_ends_the_run(name):
    points = np.array([(x, y) for x in range(4) for y in range(4)]) * (1e7 / 3)
    matrix = np.pad(np.linalg.norm(points[:, None] - points, axis=2), (1, 0))
    optimum = {"minsum": 14, "minmax": 7}.get(ALGORITHMS[name][1], np.nan) * 1e7 / 3
    assert not solved(name, matrix, m=2).cost > 1.07 * optimum


@pytest.mark.parametrize(("instance", "m"), [("eil51", 12), ("pr76", 5), ("rat99", 5), ("bier127", 8)])
def test_lns_is_not_behind_hapso_at_any_budget(instance, m):
    problem = mtsp.Problem(mtsp.read_instance(instance), m)
    for per_city in (10, 40, 160):
        ours, theirs = (
            np.mean(
                [
                    mtsp.solve(problem, own, evaluations=per_city * len(problem.instance), seed=seed).cost
                    for seed in SEEDS
                ]
            )
            for own in ("lns", "hapso")
        )
        assert ours <= 1.01 * theirs


def test_more_salesmen_do_not_lengthen_the_longest_route():
    instance = mtsp.Instance.from_coordinates(np.random.default_rng(0).random((1500, 2)), metric="real")
    costs = [
        mtsp.solve(mtsp.Problem(instance, m, objective="minmax"), iterations=45_000).cost
        for m in (10, 30, 100, 300, 1000)
    ]
    assert (costs <= 1.003 * np.minimum.accumulate(costs)).all()


def clusters(seed):
    rng = np.random.default_rng(seed)
    return mtsp.Instance.from_coordinates(
        rng.random((12, 2)).repeat(10, axis=0) + 0.02 * rng.random((120, 2))
    )


def test_lns_starts_from_the_best_of_the_tours_that_its_evaluations_allow():
    gains = []
    for seed in range(5):
        results = [mtsp.solve(mtsp.Problem(clusters(seed), 4), evaluations=count) for count in (1, 140, 2000)]
        assert [result.trace_evaluations[0] for result in results] == [1, 7, 50]
        costs = [result.trace.cost[0] for result in results]
        assert costs == sorted(costs, reverse=True)
        gains.append(costs[0] / costs[-1])
    assert np.mean(gains) > 1.02
