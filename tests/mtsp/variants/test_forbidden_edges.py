"""No solution uses an edge of infinite length."""

import numpy as np
import pytest

import mtsp
from tests.support.problems import optimum
from tests.support.puppets import Puppet

INF = np.inf


def sparse_problem(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(4, 8))
    d = np.where(rng.random((n, n)) < 0.25, INF, rng.integers(1, 50, (n, n)))
    instance = mtsp.Instance.from_matrix(np.maximum(d, d.T) if seed % 2 else d)
    return instance, int(rng.integers(1, 3)), str(rng.choice(["minsum", "minmax"]))


@pytest.mark.parametrize(("name", "iterations"), [("lns", 5000), ("ga", 100), ("aco", 100)])
def test_the_optimum_is_found_or_there_is_none(name, iterations):
    solved = possible = 0
    for instance, m, objective in map(sparse_problem, range(80)):
        key = mtsp.model.problem.ProblemKey(instance.digest, "explicit", 0, m, objective, 1, None)
        best = optimum(mtsp.Problem.from_key(instance, key))
        try:
            result = mtsp.solve(
                mtsp.Problem(instance, m, objective=objective, max_cities=None), name, iterations=iterations
            )
        except (mtsp.InputError, mtsp.NoSolution):
            assert best == INF or name == "aco"
        else:
            assert best <= result.cost < INF and np.isfinite(result.trace.cost).all()
            solved += result.cost == best
        possible += best < INF
    assert possible == 51 and possible - solved <= {"lns": 0, "ga": 1, "aco": 9}[name]


def test_the_check_names_the_edge_and_the_plan_the_algorithms_that_would_do():
    matrix = [[0, 1, 2, 3], [1, 0, INF, 4], [2, INF, 0, 5], [3, 4, 5, 0]]
    problem = mtsp.Problem(mtsp.Instance.from_matrix(matrix, names="ABCD"), 1)
    with pytest.raises(mtsp.InvalidSolution, match="from B to C is forbidden"):
        problem.cost([[1, 2, 3]])
    for algorithm in ("hapso", "island_apso", Puppet()):
        with pytest.raises(mtsp.InputError, match=r"does not support forbidden edges\. Use ga, aco, lns"):
            mtsp.solve(problem, algorithm)


def test_a_city_out_of_reach_is_named():
    with pytest.raises(mtsp.InputError, match="no road from C to the depot"):
        mtsp.Problem(mtsp.Instance.from_matrix([[0, 1, 2], [1, 0, 3], [INF, INF, 0]], names="ABC"), 1)
