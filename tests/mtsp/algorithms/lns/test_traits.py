"""The traits of a problem that decide the plan."""

import numpy as np
import pytest

import mtsp
from mtsp.algorithms.lns.traits import traits_of
from mtsp.kernels.translate import space_of
from tests.support.routes import CALM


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
