"""The iteration of APSO and HAPSO (Figs. 8 and 9)."""

import numpy as np

from mtsp.algorithms.pso.choice import BUILT_IN, Choice, apply_own, pick
from mtsp.algorithms.pso.relink import Path, exchange, relink
from mtsp.algorithms.pso.swarm import Swarm, cost_of, going, remember, size_of, span
from mtsp.kernels.improvements import note
from mtsp.kernels.jit import alarm_is_set, entry, inlined
from mtsp.kernels.random import below
from mtsp.kernels.space import MATRIX, Space
from mtsp.kernels.two_opt import Scratch, two_opt_inlined


def iterate(
    space: Space, swarm: Swarm, path: Path, scratch: Scratch, choice: Choice, moves: int, log: np.ndarray
) -> int:
    """Apply one operator, at random, to each particle in turn, `moves` times in all.

    Returns the moves made, and notes each new gBest in `log`. From each of the two kernels the compiler drops
    the other kind of distance.
    """
    return (_by_matrix if space.kind == MATRIX else _by_formula)(
        space, swarm, path, scratch, choice, moves, log
    )


@entry
def _by_matrix(
    space: Space, swarm: Swarm, path: Path, scratch: Scratch, choice: Choice, moves: int, log: np.ndarray
) -> int:
    return _move_particles(space, swarm, path, scratch, choice, moves, log) if space.kind == MATRIX else 0


@entry
def _by_formula(
    space: Space, swarm: Swarm, path: Path, scratch: Scratch, choice: Choice, moves: int, log: np.ndarray
) -> int:
    return _move_particles(space, swarm, path, scratch, choice, moves, log) if space.kind != MATRIX else 0


@inlined
def _move_particles(
    space: Space, swarm: Swarm, path: Path, scratch: Scratch, choice: Choice, moves: int, log: np.ndarray
) -> int:
    particles = len(swarm.walks)
    best = swarm.best_costs[particles]
    for done in range(0, moves, particles):
        for particle in range(min(particles, moves - done)):
            if alarm_is_set(scratch.alarm):
                return done + particle
            operator = pick(choice, swarm.stream)
            record = swarm.best_costs[particle]
            if operator == 0:
                _optimise(space, swarm, particle, scratch)
            elif operator == 1:
                relink(space, swarm, particle, path, scratch.alarm)
            elif operator == 2:
                _swap(space, swarm, particle)
            elif not apply_own(space, swarm, particle, choice, operator - BUILT_IN):
                return done + particle
            remember(space, swarm, particle, swarm.walks[particle], cost_of(swarm, particle))
            swarm.tally[operator, 0] += 1
            swarm.tally[operator, 1] += swarm.best_costs[particle] < record
            if swarm.best_costs[particles] < best:
                best = swarm.best_costs[particles]
                note(log, best, done + particle + 1)
    return moves


@inlined
def _optimise(space: Space, swarm: Swarm, particle: int, scratch: Scratch) -> None:
    """2-opt (section 2.5) on the routes that have changed since it last ran."""
    for r in range(swarm.lengths.shape[1]):
        if not swarm.settled[particle, r]:
            swarm.lengths[particle, r] = two_opt_inlined(
                space, swarm.walks[particle][span(swarm, particle, r)], scratch
            )
            swarm.settled[particle, r] = True
            swarm.relinked[particle] = False


@inlined
def _swap(space: Space, swarm: Swarm, particle: int) -> None:
    """Table 4: exchange a random city of each of two random routes, for better or worse."""
    m = going(swarm, particle)
    if m < 2:
        return
    first = below(swarm.stream, m)
    second = (first + 1 + below(swarm.stream, m - 1)) % m
    if m < swarm.lengths.shape[1]:
        first = _route_that_goes(swarm, particle, first)
        second = _route_that_goes(swarm, particle, second)
    i = _any_index(swarm, particle, first)
    j = _any_index(swarm, particle, second)
    here, there = exchange(space, swarm.walks[particle], i, j)
    swarm.lengths[particle, first] += here
    swarm.lengths[particle, second] += there
    swarm.settled[particle, first] = swarm.settled[particle, second] = swarm.relinked[particle] = False


@inlined
def _any_index(swarm: Swarm, particle: int, route: int) -> int:
    return swarm.firsts[particle, route] + 1 + below(swarm.stream, size_of(swarm, particle, route))


@inlined
def _route_that_goes(swarm: Swarm, particle: int, number: int) -> int:
    route = -1
    while number >= 0:
        route += 1
        number -= size_of(swarm, particle, route) > 0
    return route
