"""What `lns` finds out about a problem before it chooses a plan and its neighbour lists."""

from typing import NamedTuple

import numpy as np

from mtsp.algorithms.eax.initial_tour import initial_tour
from mtsp.algorithms.lns.annealer import Annealer
from mtsp.algorithms.lns.parameters import LnsParameters
from mtsp.algorithms.lns.start import walk_from_tour
from mtsp.kernels.space import MATRIX, Space
from mtsp.kernels.translate import NEAREST, huge_length, typical_edge
from mtsp.model.problem import Problem

TIGHT_SHARE = 0.5  # the lateness and waiting of a tour that ignores the windows, over its travel and service
ONE_WAY_SHARE = 0.03  # the mean difference between the two directions of a short edge, over its length
SPARSE_SHARE = 0.25  # of the edges between a city's nearest neighbours are forbidden or huge
SAMPLE = 2000  # cities; enough for a standard deviation, and quick with many depots


class Traits(NamedTuple):
    tight: bool  # the windows, more than the places, decide the order of the cities
    one_way: bool  # turning a piece of a route round changes its length
    sparse: bool  # taking a city out of a route would often join two cities by a forbidden edge
    trip_spread: float  # the standard deviation of the round trip from a depot to a city, in typical edges


def traits_of(problem: Problem, space: Space, alarm: np.ndarray) -> Traits:
    tight = _is_tight(problem, space, alarm)
    return Traits(tight, _is_one_way(space), _is_sparse(problem, space), _trip_spread(problem, space))


def _is_tight(problem: Problem, space: Space, alarm: np.ndarray) -> bool:
    if problem.instance.windows is None:
        return False
    rng = np.random.default_rng(0)
    walk = walk_from_tour(problem, space, *initial_tour(space, rng, alarm), rng)
    annealer = Annealer(problem, space, LnsParameters(), walk, np.zeros(1, np.uint64), alarm)
    return annealer.delay_share() > TIGHT_SHARE


def _is_one_way(space: Space) -> bool:
    if space.symmetric:
        return False
    cities = np.arange(len(space.near))[:, None]
    out = space.matrix[cities, space.near[:, :NEAREST]]
    back = space.matrix[space.near[:, :NEAREST], cities]
    return bool(np.abs(out - back).mean() > ONE_WAY_SHARE * np.minimum(out, back).mean())


def _is_sparse(problem: Problem, space: Space) -> bool:
    if space.kind != MATRIX:
        return False
    is_missing = space.matrix[space.near[:, :1], space.near[:, 1:NEAREST]] >= huge_length(problem, space)
    return bool(is_missing.sum() > SPARSE_SHARE * is_missing.size)


def _trip_spread(problem: Problem, space: Space) -> float:
    cities = np.array(problem.cities[:: 1 + problem.city_count // SAMPLE])
    trips = np.full(len(cities), np.inf)
    for depot in set(problem.depots):
        trips = np.minimum(trips, problem.distances(depot, cities) + problem.distances(cities, depot))
    usable = trips[trips < huge_length(problem, space)]
    return float(np.std(usable / typical_edge(problem, space))) if len(usable) else 0.0
