"""Neighbour lists that lead out of a cluster."""

import numpy as np
import pytest

import mtsp
from mtsp.algorithms.lns.neighbours import HEAD, with_far_neighbours
from mtsp.kernels.translate import space_of
from tests.support.routes import CALM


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
