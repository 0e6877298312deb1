"""The swarm's weights, and the user's own operators, starts and migration rules."""

import numba
import numpy as np
import pytest

import mtsp
from mtsp import operators
from mtsp.kernels.two_opt import two_opt

PROBLEM = mtsp.Problem(mtsp.read_instance("eil51"), 3, depot=7)


def kick(walk, d, rng):
    i = rng.integers(1, len(walk) - 1)
    j = rng.integers(len(walk))
    if walk[i] and walk[j] and rng.random() < 0.9:
        walk[i], walk[j] = walk[j], walk[i]


def by_distance(d, rng):
    order = np.argsort(d[0], kind="mergesort")[1:]
    rng.shuffle(order[:5])
    return order


def from_the_best(costs, rng):
    sources = np.full(len(costs), costs.argmin())
    sources[costs.argmin()] = -1
    return sources


def test_the_operators_are_used_in_proportion_to_their_weights():
    details = mtsp.solve(PROBLEM, "island_apso", iterations=400, two_opt=1, relink=0, swap=3).details
    uses = [details[f"{name}_uses"][0] for name in ("two_opt", "relink", "swap")]
    assert sum(uses) == 20_000 and uses[1] == 0 and uses[2] == pytest.approx(15_000, abs=300)
    assert 0 < details["two_opt_improvements"][0] < uses[0]


def test_functions_give_the_same_run_in_python_and_under_numba():
    plain, compiled = (
        mtsp.solve(
            PROBLEM,
            "island_hapso",
            iterations=40,
            operators={wrap(kick): 2},
            initial=wrap(by_distance),
            migration=wrap(from_the_best),
        )
        for wrap in (lambda function: function, numba.njit)
    )
    assert plain.routes == compiled.routes and plain.details["kick_uses"][0] == pytest.approx(800, abs=80)
    assert len(plain.details["migration_source"]) == 3 * 9


def test_a_start_is_cut_into_the_routes():
    result = mtsp.solve(
        mtsp.Problem(PROBLEM.instance, 3), "apso", iterations=0, initial=lambda d, rng: range(1, 51)
    )
    assert result.routes == [list(range(1, 18)), list(range(18, 35)), list(range(35, 51))]


def doubles(walk, d, rng):
    walk[1] = walk[2]


def moves_a_depot(walk, d, rng):
    walk[0], walk[1] = walk[1], walk[0]


def leaves_the_map(walk, d, rng):
    walk[1] = 10**9


def overruns(walk, d, rng):
    walk[10**9] = 1


def returns(walk, d, rng):
    return walk[::-1]


@pytest.mark.parametrize(
    ("function", "compiled", "error", "message"),
    [
        (doubles, False, mtsp.InputError, "must keep each city once"),
        (moves_a_depot, False, mtsp.InputError, "must keep each city once"),
        (leaves_the_map, False, mtsp.InputError, "must keep each city once"),
        (overruns, False, IndexError, "out of bounds"),
        (overruns, True, IndexError, "out of bounds"),
        (returns, False, mtsp.InputError, "in place"),
        (returns, True, mtsp.InputError, "in place"),
    ],
)
def test_a_wrong_operator_raises(function, compiled, error, message):
    with pytest.raises(error, match=message):
        mtsp.solve(PROBLEM, "hapso", iterations=5, operators=numba.njit(function) if compiled else function)


def test_the_paper_s_operators_from_python():
    square = mtsp.Problem(mtsp.Instance.from_coordinates([(0, 0), (1, 1), (1, 0), (0, 1)]), 1)
    assert square.cost(operators.two_opt(square, [[1, 2, 3]])) == 4
    start = operators.grasp(PROBLEM, 1)
    swapped = operators.swap(PROBLEM, start, 2)
    assert sum(a != b for pair in zip(start, swapped, strict=True) for a, b in zip(*pair, strict=True)) == 2
    assert operators.relink(PROBLEM, swapped, start) == start


def test_nothing_segfaults_on_a_wrong_argument():
    for wrong in ([[10**6], [1], [2]], [], None, "abc", [[0.5]] * 3):
        with pytest.raises(mtsp.InvalidSolution):
            operators.two_opt(PROBLEM, wrong)
    with pytest.raises(TypeError, match=r"use mtsp\.operators"):
        two_opt(None, np.zeros(3), None)
    search = mtsp.search.registry.resolve("hapso", {}).start(
        PROBLEM, np.random.default_rng(0), mtsp.Clock(mtsp.Budget())
    )
    for migrant in (np.arange(3), 999 * search.emigrant()):
        with pytest.raises(mtsp.InputError, match="a migrant must be"):
            search.take(migrant, 1)
