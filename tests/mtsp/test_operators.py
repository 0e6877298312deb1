"""`Problem.costs` and `mtsp.operators`, held to the check and to enumeration."""

import re
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations_with_replacement

import numpy as np
import pytest

import mtsp
from mtsp import operators
from tests.support.commands import ROOT
from tests.support.variants import cost_or_infinity, variant_problems

BERLIN = mtsp.Problem(mtsp.read_instance("berlin52"), 3)


def every_cut(problem, tour):
    for cuts in combinations_with_replacement(range(len(tour) + 1), problem.m - 1):
        yield np.split(tour, cuts)


def test_costs_equals_cost_on_every_mix_of_variants():
    rng = np.random.default_rng(0)
    finite = 0
    for problem in variant_problems(range(150)):
        solutions = [cut for _ in range(3) for cut in every_cut(problem, rng.permutation(problem.cities))]
        solutions.append([rng.integers(-1, len(problem.instance) + 1, len(r)) for r in solutions[-1]])
        tours = [np.concatenate(routes) for routes in solutions]
        costs = problem.costs(tours, [list(map(len, routes)) for routes in solutions])
        assert costs.tolist() == pytest.approx([cost_or_infinity(problem, r) for r in solutions], rel=1e-12)
        finite += np.isfinite(costs).sum()
    assert finite > 300


def test_split_finds_the_best_of_all_cuts_on_every_mix_of_variants():
    rng = np.random.default_rng(0)
    outcomes = []
    for problem in variant_problems(range(250)):
        tour = rng.permutation(problem.cities)
        best = min(cost_or_infinity(problem, routes) for routes in every_cut(problem, tour))
        outcomes.append(best < np.inf)
        if best == np.inf:
            with pytest.raises(mtsp.NoSolution):
                operators.split(problem, tour)
        else:
            routes = operators.split(problem, tour)
            assert [city for route in routes for city in route] == tour.tolist()
            assert problem.cost(routes) == pytest.approx(best, rel=1e-12)
    assert 50 < sum(outcomes) < len(outcomes) - 20


def test_improve_is_never_worse_and_mostly_better_on_every_mix_of_variants():
    rng = np.random.default_rng(0)
    gains = []
    for problem in variant_problems(range(200)):
        for routes in every_cut(problem, rng.permutation(problem.cities)):
            if (before := cost_or_infinity(problem, routes)) < np.inf:
                gains.append(before - problem.cost(operators.improve(problem, routes)))
                break
    assert min(gains) >= 0 and np.count_nonzero(gains) > len(gains) / 2


@pytest.mark.parametrize("objective", ["minsum", "minmax"])
def test_improve_moves_cities_between_routes_and_repeats(objective):
    problem = mtsp.Problem(BERLIN.instance, 3, objective=objective)
    start = operators.split(problem, np.random.default_rng(0).permutation(problem.cities))
    improved = operators.improve(problem, start)
    assert problem.cost(improved) < 0.8 * problem.cost(operators.two_opt(problem, start))
    operators.improve(problem, improved)
    assert operators.improve(problem, start) == improved


def test_the_operators_keep_no_state_between_calls_or_threads():
    problem = mtsp.Problem(BERLIN.instance, 3, max_cities=None, depot=7)

    def results(seed):
        rng = np.random.default_rng(seed)
        cuts = np.sort(rng.choice(np.arange(1, 51), 2, replace=False))
        a, b = (np.split(rng.permutation(problem.cities), cuts) for _ in range(2))
        moved = (
            operators.swap(problem, a, seed),
            operators.two_opt(problem, a),
            operators.relink(problem, a, b),
        )
        assert all(list(map(len, routes)) == list(map(len, a)) for routes in moved)
        assert problem.cost(moved[2]) <= problem.cost(b)
        return moved, operators.grasp(problem, seed), operators.improve(problem, a)

    expected = [results(seed) for seed in range(30)]
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(results, reversed(range(30)))) == expected[::-1]


@pytest.mark.parametrize("function", [operators.two_opt, operators.swap, operators.improve])
@pytest.mark.parametrize(
    ("routes", "words"),
    [
        ([[1, 1], [3]], "visited 2 times"),
        ([[1, 0], [3]], "depot"),
        ([[1, 9], [3]], "not a position"),
        ([[1, -2], [3]], "not a position"),
        ([[1.0, 2], [3]], "whole numbers"),
        ([[1, 2, 3], []], "cities"),
        ([[1, 2, 3]], "1 routes"),
        ([[1], [2]], "never visited"),
        (None, "whole numbers"),
    ],
)
def test_invalid_routes_are_refused_for_their_cause(function, routes, words):
    problem = mtsp.Problem(mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)]), 2)
    with pytest.raises(mtsp.InvalidSolution, match=words):
        function(problem, routes)


def test_the_manual_s_memetic_algorithm_beats_hapso():
    result = mtsp.solve(BERLIN, memetic_class()(), evaluations=30)
    assert result.evaluations == 30 and result.cost < mtsp.solve(BERLIN, "hapso").cost


def memetic_class():
    page = (ROOT / "docs/adding-an-algorithm.md").read_text()
    names = {"__name__": "memetic"}
    exec(re.search(r"`memetic.py`:\s*```python\n(.*?)```", page, re.DOTALL)[1], names)
    return names["Memetic"]
