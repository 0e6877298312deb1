"""What `lns` finds out about a problem before it searches, and the lists that it then chooses."""

import threading
from typing import NamedTuple

import numpy as np

from mtsp.algorithms.eax.initial_tour import initial_tour
from mtsp.algorithms.lns.annealer import Annealer
from mtsp.algorithms.lns.neighbours import (
    search_space,
    with_assigned_neighbours,
    with_far_neighbours,
    with_timely_neighbours,
)
from mtsp.algorithms.lns.parameters import LnsParameters, is_large
from mtsp.algorithms.lns.start import walk_from_tour
from mtsp.kernels.space import MATRIX, Space
from mtsp.kernels.translate import (
    NEAREST,
    huge_length,
    typical_edge,
)
from mtsp.model.definition import cached_for_last_problem
from mtsp.model.problem import Problem

TIGHT_SHARE = 0.5  # the lateness and waiting of a tour that ignores the windows, over its travel and service
# A problem is non-metric if this share of the edges between a city's nearest neighbours is forbidden, or so
# many times as long as the way through that city. Streets with one-way rules stay far below.
NON_METRIC_SHARE = 0.25
NON_METRIC_FACTOR = 3
SAMPLE = 2000  # cities; enough for a standard deviation, and quick with many depots


class Traits(NamedTuple):
    tight: bool  # the windows, more than the places, decide the order of the cities
    non_metric: bool  # taking a city out of a route would often lengthen it much
    trip_spread: float  # the standard deviation of the round trip from a depot to a city, in typical edges


_lock = threading.Lock()


def space_and_traits(problem: Problem, alarm: np.ndarray) -> tuple[Space, Traits]:
    """The threads of a team work them out once. What the alarm may have cut short is not kept."""
    with _lock:
        if kept := _kept(problem):
            return kept[0]
        space = search_space(problem)
        traits = traits_of(problem, space, alarm)
        if traits.tight:
            space = with_timely_neighbours(problem, space, alarm) if is_large(problem) else space
        elif traits.non_metric:
            space = with_assigned_neighbours(problem, space, alarm)
        else:
            space = with_far_neighbours(space, alarm)
        if not alarm[0]:
            kept.append((space, traits))
        return space, traits


@cached_for_last_problem
def _kept(_problem: Problem) -> list[tuple[Space, Traits]]:
    return []


def traits_of(problem: Problem, space: Space, alarm: np.ndarray) -> Traits:
    tight = _is_tight(problem, space, alarm)
    return Traits(tight, _is_non_metric(space), _trip_spread(problem, space))


def _is_tight(problem: Problem, space: Space, alarm: np.ndarray) -> bool:
    if problem.instance.windows is None:
        return False
    rng = np.random.default_rng(0)
    walk = walk_from_tour(problem, space, *initial_tour(space, rng, alarm), rng)
    annealer = Annealer(problem, space, LnsParameters(), walk, np.zeros(1, np.uint64), alarm)
    return annealer.delay_share() > TIGHT_SHARE


def _is_non_metric(space: Space) -> bool:
    if space.kind != MATRIX:
        return False
    direct = space.matrix[space.near[:, :1], space.near[:, 1:NEAREST]]
    through = space.near_distance[:, :1] + space.near_distance[:, 1:NEAREST]
    return bool(
        (direct > NON_METRIC_FACTOR * through + space.tolerance).sum() > NON_METRIC_SHARE * direct.size
    )


def _trip_spread(problem: Problem, space: Space) -> float:
    cities = np.array(problem.cities[:: 1 + problem.city_count // SAMPLE])
    trips = np.full(len(cities), np.inf)
    for depot in set(problem.depots):
        trips = np.minimum(trips, problem.distances(depot, cities) + problem.distances(cities, depot))
    usable = trips[trips < huge_length(problem, space)]
    return float(np.std(usable / typical_edge(problem, space))) if len(usable) else 0.0
