"""The state of a swarm. A particle is a walk (see `mtsp.kernels.walks`) whose depots never move.

With several depots or open routes, each route has two ends of its own. With idle salesmen, the particles
differ in where their depots are.
"""

from typing import NamedTuple

import numpy as np

from mtsp.kernels.jit import entry, inlined
from mtsp.kernels.space import Space
from mtsp.kernels.translate import is_minmax
from mtsp.kernels.walks import copy, objective, path_length
from mtsp.model.problem import Problem


class Swarm(NamedTuple):
    minmax: bool
    per_route: float  # what a salesman who goes costs
    firsts: np.ndarray  # per particle and route: the index of its depot
    lasts: np.ndarray  # and that of its other end
    route_at: np.ndarray  # per particle: the route of each index of its walk
    walks: np.ndarray  # one row a particle
    lengths: np.ndarray  # of each particle's routes
    settled: np.ndarray  # per route: 2-opt has nothing to find
    relinked: np.ndarray  # per particle: relinking has nothing to find
    bests: np.ndarray  # each particle's pBest, and gBest in one more row
    best_costs: np.ndarray
    tally: np.ndarray  # per operator: its uses, and those that improved a pBest
    stream: np.ndarray


def new_swarm(
    problem: Problem, particles: int, stream: np.ndarray, operators: int = 3, sizes: np.ndarray | None = None
) -> Swarm:
    shared = not problem.is_variant  # then one route's end is the next one's depot
    spans = (route_sizes(problem) if sizes is None else sizes) + (1 if shared else 2)
    width = int(spans.sum()) + shared
    ends = np.cumsum(spans)
    each = (particles, 1)
    return Swarm(
        minmax=is_minmax(problem),
        per_route=problem.salesman_cost,
        firsts=np.tile(ends - spans, each),
        lasts=np.tile(ends - (not shared), each),
        route_at=np.tile(np.repeat(np.arange(problem.m, dtype=np.uint16), spans), each),
        walks=np.zeros((particles, width), np.uint16),
        lengths=np.zeros((particles, problem.m)),
        settled=np.zeros((particles, problem.m), bool),
        relinked=np.zeros(particles, bool),
        bests=np.zeros((particles + 1, width), np.uint16),
        best_costs=np.full(particles + 1, np.inf),
        tally=np.zeros((operators, 2), np.int64),
        stream=stream,
    )


def route_sizes(problem: Problem, going: int | None = None) -> np.ndarray:
    """As in Table 2, fill each route to the cap, but leave `min_cities` for each later one."""
    m = going or problem.m
    fewest = max(problem.min_cities, bool(going))
    if problem.max_cities is None:
        return problem.city_count // m + (np.arange(m) < problem.city_count % m)
    spare = problem.city_count - m * fewest
    room = min(problem.max_cities - fewest, spare)
    return fewest + np.clip(spare - room * np.arange(m), 0, room)


@inlined
def span(swarm: Swarm, particle: int, route: int) -> slice:
    """Where a route lies in a walk, with both its ends."""
    return slice(swarm.firsts[particle, route], swarm.lasts[particle, route] + 1)


@inlined
def size_of(swarm: Swarm, particle: int, route: int) -> int:
    return swarm.lasts[particle, route] - swarm.firsts[particle, route] - 1


@inlined
def going(swarm: Swarm, particle: int) -> int:
    count = 0
    for r in range(swarm.lengths.shape[1]):
        count += size_of(swarm, particle, r) > 0
    return count


@inlined
def cost_of(swarm: Swarm, particle: int) -> float:
    cost = objective(swarm.lengths[particle], swarm.minmax)
    return cost + swarm.per_route * going(swarm, particle) if swarm.per_route else cost


@inlined
def remember(space: Space, swarm: Swarm, particle: int, walk: np.ndarray, estimate: float) -> None:
    """Update pBest and gBest. `estimate` is the walk's cost as a running sum, which keeps the rounding error
    of every huge edge that it has held. So a walk that may be a record is measured afresh."""
    if estimate >= swarm.best_costs[particle] - space.tolerance:
        return
    cost = _measured(space, swarm, particle, walk)
    for row in (particle, len(swarm.walks)):
        if cost < swarm.best_costs[row] - space.tolerance:
            swarm.best_costs[row] = cost
            copy(walk, swarm.bests[row])
            swarm.relinked[particle] = False


@inlined
def _measured(space: Space, swarm: Swarm, particle: int, walk: np.ndarray) -> float:
    """The cost of a walk whose routes have the sizes of this particle's."""
    cost = 0.0
    for r in range(swarm.lengths.shape[1]):
        length = path_length(space, walk[span(swarm, particle, r)]) if size_of(swarm, particle, r) else 0.0
        cost = max(cost, length) if swarm.minmax else cost + length
    return cost + swarm.per_route * going(swarm, particle) if swarm.per_route else cost


# How a whole walk, such as another swarm's gBest, enters this swarm.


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
