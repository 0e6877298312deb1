"""A lower bound on the longest route: someone has to go to the farthest city, and perhaps back."""

import numpy as np

from mtsp.kernels.translate import MATRIX_CITIES
from mtsp.model.feasibility import shortest_paths
from mtsp.model.metrics import TRIANGULAR
from mtsp.model.problem import Problem


def minmax_bound(problem: Problem) -> float:
    """Where a detour can be shorter than the direct way, shortest paths take its place. 0 if unknown."""
    if problem.objective != "minmax":
        return 0.0
    if problem.metric not in TRIANGULAR and len(problem.instance) > MATRIX_CITIES:
        return 0.0
    return float(np.min([_trips(problem, depot) for depot in problem.homes], axis=0).max())


def _trips(problem: Problem, depot: int) -> np.ndarray:
    if problem.metric in TRIANGULAR:
        out = back = problem.distances(depot, problem.cities)
    else:
        out = shortest_paths(problem.matrix, depot)[problem.cities]
        back = out if problem.instance.symmetric else shortest_paths(problem.matrix.T, depot)[problem.cities]
    return out if problem.open else out + back
