"""Cutting a giant tour, against every way to cut it."""

from itertools import combinations_with_replacement

import numpy as np
import pytest

import mtsp
from mtsp.algorithms.split import best_sizes
from mtsp.algorithms.split_minmax import best_minmax_sizes
from tests.support.variants import cost_or_infinity, larger_variant, variant_problems


def test_the_best_cut_is_the_best_of_all_that_the_check_accepts():
    outcomes = []
    problems = [*variant_problems(range(300)), *(larger_variant(seed, 13) for seed in range(20))]
    for seed, problem in enumerate(problems):
        tour = np.random.default_rng(seed).permutation(problem.cities)
        every_cut = combinations_with_replacement(range(len(tour) + 1), problem.m - 1)
        best = min(cost_or_infinity(problem, np.split(tour, cuts)) for cuts in every_cut)
        sizes = best_sizes(problem, tour)
        cost = np.inf if sizes is None else problem.cost(np.split(tour, np.cumsum(sizes)[:-1]))
        assert cost == pytest.approx(best)
        outcomes.append(best < np.inf)
    assert 100 < sum(outcomes) < len(outcomes) - 20


def cost_of(problem, tour, sizes):
    return np.inf if sizes is None else problem.cost(np.split(tour, np.cumsum(sizes)[:-1]))


def test_the_bisection_for_long_tours_finds_the_same_cost_as_the_table():
    costs = []
    for seed, problem in enumerate(
        [*variant_problems(range(500)), *(larger_variant(k, 90) for k in range(40))]
    ):
        if problem.instance.windows is None and (problem.min_cities or problem.min_salesmen == 1):
            problem.salesman_cost = 0
            problem.objective = "minmax"
            tour = np.random.default_rng(seed).permutation(problem.cities)
            costs.append(cost_of(problem, tour, best_sizes(problem, tour)))
            assert cost_of(problem, tour, best_minmax_sizes(problem, tour)) == pytest.approx(
                costs[-1], rel=1e-9
            )
    assert 100 < np.isfinite(costs).sum() < len(costs) - 5


@pytest.mark.parametrize("scale", [1e-12, 1.0])
def test_the_bisection_is_exact_beside_a_huge_edge(scale):
    rng = np.random.default_rng(0)
    matrix = scale * rng.random((60, 60))
    matrix[5, 6] = 1e12
    problem = mtsp.Problem(mtsp.Instance.from_matrix(matrix), 4, objective="minmax")
    tour = np.arange(1, 60)
    best = cost_of(problem, tour, best_sizes(problem, tour))
    assert cost_of(problem, tour, best_minmax_sizes(problem, tour)) == pytest.approx(best, rel=1e-9, abs=0)


def test_a_long_tour_along_a_line_is_cut_in_the_middle():
    """The depot is in the middle of the line, so each half is one route."""
    places = np.append(0, np.delete(np.arange(-20_000, 20_001), 20_000))
    problem = mtsp.Problem(mtsp.Instance.from_coordinates(np.outer(places, [1, 0])), 2, objective="minmax")
    assert list(map(len, mtsp.operators.split(problem, np.arange(1, 40_001)))) == [20_000, 20_000]
