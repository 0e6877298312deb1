"""Particles for several depots, ends, open routes and idle salesmen. docs/variants.md gives each reading."""

from itertools import pairwise

import numpy as np

from mtsp.algorithms.pso.swarm import route_sizes
from mtsp.kernels.translate import depot_first, route_ends, routes_of, walk_of
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem


def dealt_out(problem: Problem, tour: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A walk from a tour of the cities: cut for a random number of salesmen, each piece to a near depot."""
    from scipy.optimize import linear_sum_assignment

    fewest = max(problem.min_salesmen, -(-problem.city_count // problem.size_range[1]))
    going = int(rng.integers(fewest, min(problem.m, problem.city_count) + 1))
    pieces = np.split(tour, np.cumsum(route_sizes(problem, going))[:-1])
    order = depot_first(problem)
    depots = np.array(problem.depots)[:, None]
    ends = np.array(problem.ends)[:, None]
    heads, tails = (order[[piece[end] for piece in pieces]] for end in (0, -1))
    forwards = problem.distances(depots, heads) + (0 if problem.open else problem.distances(ends, tails))
    backwards = problem.distances(depots, tails) + (0 if problem.open else problem.distances(ends, heads))
    routes = [tour[:0]] * problem.m
    for r, k in zip(*linear_sum_assignment(np.minimum(forwards, backwards)), strict=True):
        routes[r] = pieces[k][::-1] if backwards[r, k] < forwards[r, k] else pieces[k]
    return _with_ends(problem, routes)


def particle_of(problem: Problem, routes: Routes) -> np.ndarray:
    """The opposite of `routes_in`."""
    if not problem.is_variant:
        return walk_of(problem, routes).astype(np.uint16)
    cities = np.argsort(depot_first(problem))
    return _with_ends(problem, [cities[np.asarray(route, int)] for route in routes])


def _with_ends(problem: Problem, routes: list[np.ndarray]) -> np.ndarray:
    parts = zip(*route_ends(problem), routes, strict=True)
    return np.concatenate([[first, *route.tolist(), last] for first, last, route in parts]).astype(np.uint16)


def routes_in(problem: Problem, walk: np.ndarray) -> list[np.ndarray]:
    """A particle's routes, as positions."""
    if not problem.is_variant:
        return routes_of(problem, walk)
    ends = np.flatnonzero((walk < len(problem.terminals)) | (walk == len(problem.instance)))
    return [depot_first(problem)[walk[first + 1 : last]] for first, last in list(pairwise(ends))[::2]]
