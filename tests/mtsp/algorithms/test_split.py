"""Cutting a giant tour, against every way to cut it."""

from itertools import combinations_with_replacement

import numpy as np
import pytest

from mtsp.algorithms.split import best_sizes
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
