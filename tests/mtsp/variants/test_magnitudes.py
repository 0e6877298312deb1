"""Huge numbers beside ordinary ones: a stand-in for a missing road, and a salesman's cost."""

import numpy as np
import pytest

import mtsp
from mtsp.bounds import proves

pytest.importorskip("pyscipopt")


def roads(seed, cities, missing):
    """Distances in which `missing` stands for most roads. A ring of roads keeps the problem solvable."""
    rng = np.random.default_rng(seed)
    points = rng.integers(0, 500, (cities, 2))
    matrix = np.rint(np.linalg.norm(points[:, None] - points, axis=2))
    closed = np.triu(rng.random(matrix.shape) < 0.7, 2)
    closed[0] = False
    return mtsp.Instance.from_matrix(np.where(closed | closed.T, missing, matrix))


@pytest.mark.parametrize(("start", "pricing"), [(300, "auto"), (0, "never"), (300, "always")])
@pytest.mark.parametrize("missing", [1e8, 1e12])
def test_exact_proves_the_optimum_that_forbidden_roads_give(missing, start, pricing, capfd):
    for seed in range(3):
        truth = mtsp.solve(mtsp.Problem(roads(seed, 22, np.inf), 2), "exact", start_iterations=300)
        problem = mtsp.Problem(roads(seed, 22, missing), 2)
        result = mtsp.solve(problem, "exact", start_iterations=start, pricing=pricing)
        assert truth.optimal and (result.cost, result.lower_bound) == (truth.cost, truth.cost)
    assert "ERROR" not in capfd.readouterr().err


def test_a_huge_cost_that_every_solution_pays_proves_nothing():
    instance = roads(0, 22, np.inf)
    optimum = mtsp.solve(mtsp.Problem(instance, 2), "exact", start_iterations=300).cost
    problem = mtsp.Problem(instance, 2, salesman_cost=1e11)
    result = mtsp.solve(problem, "exact", start_iterations=300)
    assert result.optimal and result.cost == 2e11 + optimum
    assert not proves(mtsp.bound(problem, 0.2), result.cost + 100)
    matrix = np.array(roads(0, 22, 900).matrix)
    matrix[5] = matrix[:, 5] = 1e12  # no solution avoids these
    unavoidable = mtsp.solve(mtsp.Problem(mtsp.Instance.from_matrix(matrix), 2), "exact", start_iterations=0)
    assert not unavoidable.optimal and 1.99e12 < unavoidable.lower_bound < 2e12 + 1000


@pytest.mark.parametrize("cost", [1e6, 1e9])
def test_pyvrp_finds_the_same_routes_however_dear_a_salesman_is(cost):
    pytest.importorskip("pyvrp")
    problem = mtsp.Problem(mtsp.read_instance("berlin52"), 8, min_cities=0, max_cities=15, salesman_cost=cost)
    result = mtsp.solve(problem, "pyvrp", iterations=1000)
    assert result.cost - 4 * cost == pytest.approx(8713, rel=0.02)  # what it finds at a cost of 100
