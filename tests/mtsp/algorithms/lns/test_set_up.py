"""The traits of a problem that decide the plan."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import mtsp
from mtsp.algorithms.lns.neighbours import HEAD, with_far_neighbours
from mtsp.algorithms.lns.set_up import space_and_traits, traits_of
from mtsp.kernels.translate import space_of
from tests.support.routes import CALM
from tests.support.variants import stacker_crane


@pytest.mark.parametrize(("forbidden", "expected"), [(0.0, False), (0.05, False), (0.5, True)])
def test_only_many_forbidden_short_edges_make_a_problem_non_metric(forbidden, expected):
    rng = np.random.default_rng(0)
    points = rng.random((100, 2))
    matrix = np.linalg.norm(points[:, None] - points, axis=2)
    closed = np.triu(rng.random(matrix.shape) < forbidden, 1)
    for far_too in (False, True):
        matrix[closed | closed.T | (far_too & (matrix > 0.5))] = np.inf
        problem = mtsp.Problem(mtsp.Instance.from_matrix(matrix), 3)
        assert traits_of(problem, space_of(problem), CALM).non_metric == expected


@pytest.mark.parametrize("seed", range(3))
def test_the_lists_of_a_non_metric_problem_admit_a_best_assignment_which_the_nearest_cities_do_not(seed):
    matrix = stacker_crane(seed, 200)
    problem = mtsp.Problem(mtsp.Instance.from_matrix(matrix), 1)
    space, traits = space_and_traits(problem, CALM)

    def cheapest_assignment(lists):
        costs = np.full(matrix.shape, 1e6)
        np.put_along_axis(costs, lists, np.take_along_axis(matrix, lists, axis=1), axis=1)
        np.fill_diagonal(costs, 1e6)
        return costs[linear_sum_assignment(costs)].sum()

    best = cheapest_assignment(np.tile(np.arange(200), (200, 1)))
    assert traits.non_metric and best <= cheapest_assignment(space.near[:, :8].astype(int)) <= 1.005 * best
    assert cheapest_assignment(space_of(problem).near[:, :8].astype(int)) > 1.05 * best


def test_neighbour_lists_lead_out_of_a_cluster_to_the_nearest_city_beyond():
    rng = np.random.default_rng(0)
    points = np.vstack([rng.random((600, 2)), rng.random((600, 2)) + np.array([50, 0])])
    problem = mtsp.Problem(mtsp.Instance.from_coordinates(points, metric="real"), 1)
    space = with_far_neighbours(space_of(problem), CALM)
    across = problem.matrix[:600, 600:]
    left, right = np.unravel_index(across.argmin(), across.shape)
    assert 600 + right in space.near[left, :HEAD] and 600 + right not in space_of(problem).near[left]
    assert space.near_distance == pytest.approx(np.take_along_axis(problem.matrix, space.near.astype(int), 1))
    assert (np.diff(space.near_distance[:, :HEAD]) >= 0).all()
