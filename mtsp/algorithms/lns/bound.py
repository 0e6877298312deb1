"""A lower bound on the longest route: someone has to go to the farthest city and back."""

import numpy as np

from mtsp.kernels.translate import MATRIX_CITIES
from mtsp.problem import Problem

TRIANGLE_METRICS = ("real", "ceiling", "att", "geo", "great_circle")  # rounding to nearest breaks it


def minmax_bound(problem: Problem) -> float:
    """Where a detour can be shorter than the direct way, shortest paths take its place. 0 if unknown."""
    depot = problem.depot_index
    if problem.metric in TRIANGLE_METRICS:
        return 2 * float(problem.distances(depot, problem.cities).max())
    if len(problem.instance) > MATRIX_CITIES:
        return 0.0
    outward = _shortest_paths(problem.matrix, depot)
    return float(
        (
            outward + (outward if problem.instance.symmetric else _shortest_paths(problem.matrix.T, depot))
        ).max()
    )


def _shortest_paths(matrix: np.ndarray, source: int) -> np.ndarray:
    """Dijkstra's algorithm. SciPy's would take a distance of zero for a missing edge."""
    lengths, closed = matrix[source].copy(), np.zeros(len(matrix))
    for _ in range(len(matrix)):
        city = (lengths + closed).argmin()
        closed[city] = np.inf
        np.minimum(lengths, lengths[city] + matrix[city], out=lengths)
    return lengths
