"""The first position of each particle."""

import numpy as np

from mtsp.algorithms.pso.swarm import Swarm, remember, span
from mtsp.kernels.jit import alarm_is_set, entry, inlined
from mtsp.kernels.random import below, shuffle
from mtsp.kernels.space import Space, distance
from mtsp.kernels.two_opt import Scratch, two_opt
from mtsp.kernels.walks import copy, objective, path_length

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
