"""How a whole walk, such as another swarm's gBest, enters this swarm."""

import numpy as np

from mtsp.algorithms.pso.swarm import Swarm, cost_of, remember, size_of, span
from mtsp.kernels.jit import entry, inlined
from mtsp.kernels.space import Space
from mtsp.kernels.walks import copy, path_length


@entry
def settle(space: Space, swarm: Swarm, walk: np.ndarray, particles: np.ndarray) -> bool:
    """Make `walk` the position and the pBest of these particles. gBest alone would steer none of them.

    Returns False, with nothing changed, if the walk would lead a kernel out of its arrays.
    """
    m = swarm.lengths.shape[1]
    ends = 0
    for city in walk:
        ends += is_end(space, city)
        if city >= max(len(space.matrix), len(space.points)):
            return False
    shared = swarm.route_at.shape[1] < len(walk)
    if ends != (m + 1 if shared else 2 * m) or not (is_end(space, walk[0]) and is_end(space, walk[-1])):
        return False
    for particle in particles:
        copy(walk, swarm.walks[particle])
        if shared:
            _lay_out_shared(swarm, particle)
        else:
            _lay_out(space, swarm, particle)
        for r in range(m):
            idle = swarm.settled[particle, r] = size_of(swarm, particle, r) == 0
            swarm.lengths[particle, r] = 0.0 if idle else path_length(space, walk[span(swarm, particle, r)])
        swarm.best_costs[particle] = np.inf
        remember(space, swarm, particle, walk, cost_of(swarm, particle))
    return True


@inlined
def is_end(space: Space, city: int) -> bool:
    return city < space.depots or city == len(space.near)


@inlined
def _lay_out(space: Space, swarm: Swarm, particle: int) -> None:
    ends = 0
    for i, city in enumerate(swarm.walks[particle]):
        swarm.route_at[particle, i] = min(ends // 2, swarm.lengths.shape[1] - 1)
        if is_end(space, city):
            (swarm.lasts if ends % 2 else swarm.firsts)[particle, ends // 2] = i
            ends += 1


@inlined
def _lay_out_shared(swarm: Swarm, particle: int) -> None:
    """Where one route's end is the next one's depot."""
    walk = swarm.walks[particle]
    route = -1
    for i in range(len(walk) - 1):
        if walk[i] == 0:
            route += 1
            swarm.firsts[particle, route] = i
        swarm.route_at[particle, i] = route
        swarm.lasts[particle, route] = i + 1
