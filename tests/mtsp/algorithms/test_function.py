"""A plain function as an algorithm."""

import itertools

import numpy as np
import pytest

import mtsp
from tests.support.variants import mixed_problems, scattered

PROBLEM = scattered(1, 20, 3, "minsum")


def sampling(objective, rng, batch=7):
    while True:
        try:
            objective(rng.random((batch, objective.dimension)))
        except Exception:
            continue


def best_split_cost(problem, order):
    try:
        return problem.cost(mtsp.operators.split(problem, np.array(problem.cities)[order]))
    except mtsp.NoSolution:
        return np.inf


def probe_of(keys, orders, seen):
    def probe(objective, rng):
        seen.extend([objective(keys), objective.tour(orders), [objective(row) for row in keys]])

    return probe


def test_keys_and_tours_cost_what_their_best_split_costs():
    for problem in mixed_problems(60):
        keys = np.random.default_rng(0).integers(0, 50, (4, problem.city_count)) / 50
        orders = keys.argsort(kind="stable")
        expected = [best_split_cost(problem, order) for order in orders]
        seen = []

        probe = probe_of(keys, orders, seen)
        if min(expected) < np.inf:
            assert mtsp.solve(problem, probe).cost == pytest.approx(min(expected))
        else:
            with pytest.raises(mtsp.NoSolution):
                mtsp.solve(problem, probe)
        assert np.allclose(seen, [expected] * 3)


@pytest.mark.parametrize("objective", ["minsum", "minmax"])
def test_every_order_gives_the_optimum(objective):
    def everything(objective, rng):
        objective.tour(list(itertools.permutations(range(objective.dimension))))

    problem = scattered(3, 7, 2, objective)
    costs = [
        problem.cost([order[:cut], order[cut:]])
        for order in itertools.permutations(range(1, 7))
        for cut in range(1, 6)
    ]
    assert mtsp.solve(problem, everything).cost == pytest.approx(min(costs))


@pytest.mark.parametrize("evaluations", [1, 7, 10, 50])
def test_the_budget_ends_a_batch_in_its_middle(evaluations):
    drawn = []

    def recorded(objective, rng):
        while True:
            drawn.extend(keys := rng.random((7, objective.dimension)))
            objective(keys)

    result = mtsp.solve(PROBLEM, recorded, evaluations=evaluations)
    assert result.evaluations == evaluations
    assert result.cost == pytest.approx(
        min(best_split_cost(PROBLEM, k.argsort()) for k in drawn[:evaluations])
    )


def test_a_function_that_catches_every_exception_still_ends():
    assert mtsp.solve(PROBLEM, sampling, iterations=5).evaluations == 35


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda objective: objective(np.zeros(3)), "shape"),
        (lambda objective: objective(np.full(19, np.nan)), "NaN"),
        (lambda objective: objective.tour([0] * 19), "each of 0 to 18 once"),
    ],
)
def test_a_bad_call_names_the_users_line(call, message):
    with pytest.raises(
        mtsp.InputError, match=f"test_function.py, line {call.__code__.co_firstlineno}.*{message}"
    ):
        mtsp.solve(PROBLEM, lambda objective, rng: call(objective))


def test_a_chain_passes_its_solution_to_a_function():
    costs = []

    def second(objective, rng):
        costs.append(objective(objective.start))

    result = mtsp.solve(PROBLEM, mtsp.Chain([sampling, second]), evaluations=100)
    assert costs == [pytest.approx(result.cost)]
