"""The first position of each particle."""

from itertools import pairwise

import numpy as np

from mtsp.algorithms.pso.swarm import Swarm, remember, route_sizes, span
from mtsp.kernels.jit import alarm_is_set, entry, inlined
from mtsp.kernels.random import below, shuffle
from mtsp.kernels.space import Space, distance
from mtsp.kernels.translate import depot_first, route_ends, routes_of, walk_of
from mtsp.kernels.two_opt import Scratch, two_opt
from mtsp.kernels.walks import copy, objective, path_length
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem

RANDOM = -1.0  # in place of alpha: APSO's start


@entry
def scatter(space: Space, swarm: Swarm, scratch: Scratch, tour: np.ndarray, alpha: float) -> None:
    """Give each particle one tour of all cities, cut into routes. `tour` is room for it."""
    for particle in range(len(swarm.walks)):
        draw_tour(space, scratch, tour, alpha, swarm.stream)
        _cut(space, swarm, particle, tour)
        if alarm_is_set(scratch.alarm):
            return


@entry
def draw_tour(space: Space, scratch: Scratch, tour: np.ndarray, alpha: float, stream: np.ndarray) -> None:
    """All cities, from the first depot and back."""
    for k in range(1, len(tour) - 1):
        tour[k] = space.depots - 1 + k
    if alpha == RANDOM:
        shuffle(stream, tour[1:-1])
    else:
        _construct(space, tour, alpha, stream, scratch)
        two_opt(space, tour, scratch)


@entry
def best_tour(
    space: Space,
    scratch: Scratch,
    best: np.ndarray,
    spare: np.ndarray,
    alpha: float,
    iterations: int,
    stream: np.ndarray,
) -> int:
    """GRASP (Fig. 4): make `best` the shortest of so many tours, at least one. Returns their number."""
    shortest = np.inf
    drawn = 0
    while not drawn or (drawn < iterations and not alarm_is_set(scratch.alarm)):
        draw_tour(space, scratch, spare, alpha, stream)
        length = path_length(space, spare)
        if not drawn or length < shortest:
            shortest = length
            copy(spare, best)
        drawn += 1
    return drawn


@entry
def place(space: Space, swarm: Swarm, particle: int, tour: np.ndarray) -> None:
    """The same for one particle, from a tour that is given."""
    _cut(space, swarm, particle, tour)


@inlined
def _construct(space: Space, tour: np.ndarray, alpha: float, stream: np.ndarray, scratch: Scratch) -> None:
    """GRASP (Fig. 5): go on to a random city of the restricted candidate list."""
    costs = scratch.edges
    shortlist = scratch.place
    for step in range(1, len(tour) - 1):
        if alarm_is_set(scratch.alarm):
            return
        left = tour[step:-1]
        lowest = np.inf
        highest = 0.0
        for k in range(len(left)):
            costs[k] = distance(space, tour[step - 1], left[k])
            lowest = min(lowest, costs[k])
            highest = max(highest, costs[k])
        listed = 0
        for k in range(len(left)):
            shortlist[listed] = k
            listed += costs[k] <= lowest + alpha * (highest - lowest)  # no branch to mispredict
        chosen = shortlist[below(stream, listed)]
        left[0], left[chosen] = left[chosen], left[0]


@inlined
def _cut(space: Space, swarm: Swarm, particle: int, tour: np.ndarray) -> None:
    lengths = swarm.lengths[particle]
    for r in range(len(lengths)):
        route = swarm.walks[particle][span(swarm, particle, r)]
        for k in range(1, len(route) - 1):
            route[k] = tour[swarm.firsts[particle, r] - r + k]
        lengths[r] = path_length(space, route)
    remember(space, swarm, particle, swarm.walks[particle], objective(lengths, swarm.minmax))


# Particles for several depots, ends, open routes and idle salesmen. docs/variants.md gives each reading.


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
