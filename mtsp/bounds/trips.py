"""A lower bound on the longest route: someone has to go to the farthest city, and perhaps back."""

from functools import reduce

import numpy as np

from mtsp.kernels.translate import MATRIX_CITIES
from mtsp.model.feasibility import shortest_paths
from mtsp.model.instance import service_of, windows_of
from mtsp.model.metrics import TRIANGULAR
from mtsp.model.problem import Problem


def minmax_bound(problem: Problem) -> float:
    """A bound on the objective, which is 0 unless that is min-max."""
    is_minmax = problem.objective_type.is_longest
    return longest_route_bound(problem) if is_minmax else 0.0


def longest_route_bound(problem: Problem) -> float:
    """Where a detour can be shorter than the direct way, shortest paths take its place. 0 if unknown."""
    if problem.metric not in TRIANGULAR and len(problem.instance) > MATRIX_CITIES:
        return 0.0
    trips = (_trips(problem, *pair, speed) for pair, speed in problem.fastest_speeds.items())
    return float(reduce(np.minimum, trips).max())


def _trips(problem: Problem, depot: int, end: int, speed: float) -> np.ndarray:
    """The least that a route through each city measures."""
    cities = problem.cities
    is_round_trip = problem.instance.symmetric and end == depot
    if problem.metric in TRIANGULAR:
        out = problem.distances(depot, cities)
        back = problem.distances(end, cities)
    else:
        out = shortest_paths(problem.matrix, depot)[cities]
        back = out if is_round_trip else shortest_paths(problem.matrix.T, end)[cities]
    if problem.open:
        back = np.zeros(len(cities))
    if not problem.by_duration:
        return out + back
    earliest = windows_of(problem.instance)[:, 0]
    until_service = np.maximum(out / speed, earliest[cities] - earliest[depot])
    return until_service + service_of(problem.instance)[cities] + back / speed
