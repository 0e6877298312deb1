"""A mother gives way to the child that gains most for the diversity that it costs."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from mtsp.algorithms.eax.child import DIRECTED, EDITS, LOOPS, Child, begin, exchange, new_child, succeed
from mtsp.algorithms.eax.cycles import Cycles, find_cycles, new_cycles
from mtsp.algorithms.eax.fitness import Softness, penalised_fitness
from mtsp.algorithms.eax.loops import join_loops, mark_lesser_parts
from mtsp.algorithms.eax.population import Member, Population, member_at, slot_of
from mtsp.algorithms.eax.tracing import time_routes, trace
from mtsp.kernels.jit import alarm_is_set, entry, inlined, kernel
from mtsp.kernels.random import shuffle
from mtsp.kernels.rules import Rules
from mtsp.kernels.space import Space, distance

LONGEST_CYCLE = 600  # edges; tracing takes time in their square
PATIENCE = 4  # times as many children while none improves


class MatingArrays(NamedTuple):
    cycles: Cycles
    child: Child
    order: np.ndarray  # of the cycles
    tolls: np.ndarray  # per route
    entropy: np.ndarray  # per count of an edge: what one more adds to the population's entropy


class Matings(NamedTuple):
    pairs: np.ndarray  # rows of a mother and a father
    children: int  # the most that a pair has
    blocks: bool  # whether a cycle brings along the smaller ones that touch its loops
    directed: bool
    softness: Softness
    stream: np.ndarray
    alarm: np.ndarray
    outcomes: np.ndarray  # per pair: the differing edges, the cities looked at, 1 if replaced, the children


def new_mating_arrays(n: int, m: int) -> MatingArrays:
    return MatingArrays(new_cycles(n, m), new_child(n, m), np.zeros(n + m, np.int64), np.zeros(m), _entropy())


@cache
def _entropy() -> np.ndarray:
    """Not by `numpy.log`, whose last digit depends on the processor."""
    return -np.diff([count * math.log(count or 1) for count in range(2**16 + 1)])


@entry
def mate(space: Space, population: Population, arrays: MatingArrays, matings: Matings) -> None:
    rules = population.rules
    arrays.child.counts[DIRECTED] = matings.directed
    for index, pair in enumerate(matings.pairs):
        if alarm_is_set(matings.alarm):
            return
        mother = member_at(population, pair[0])
        outcome = matings.outcomes[index]
        father = member_at(population, pair[1])
        if rules.variant and _going(mother) != _going(father):  # their edges would not pair up at the depot
            continue
        count = find_cycles(mother, father, arrays.cycles, matings.directed, matings.stream)
        order = arrays.order[:count]
        for i in range(count):
            order[i] = i
        shuffle(matings.stream, order)
        begin(mother, arrays.child)
        own = _fitness_of(rules, arrays.child, matings.softness)
        chosen, work, born = _best_cycle(space, population, mother, arrays, matings, order, own)
        outcome[0] = arrays.cycles.bounds[count] // 2
        outcome[1] = work
        outcome[2] = chosen >= 0
        outcome[3] = born
        if chosen >= 0:
            _bear(space, rules, mother, arrays, matings, order, chosen, _longest_total(rules, mother, own))
            _recount(population, arrays, True)
            succeed(space, rules, mother, arrays.child)


@kernel
def _best_cycle(
    space: Space,
    population: Population,
    mother: Member,
    arrays: MatingArrays,
    matings: Matings,
    order: np.ndarray,
    own: float,
) -> tuple[int, int, int]:
    """The cycle that gives the best child, or -1; the work done; and the number of children."""
    child = arrays.child
    rules = population.rules
    limit = _longest_total(rules, mother, own)
    imbalance = limit - mother.reach[-1]
    chosen = -1
    best = 0.0
    born = 0
    work = 0
    for number in order:
        cycle = arrays.cycles.cities[_span(arrays.cycles, number)]
        hopeless = _added_length(space, rules, cycle, matings.directed) >= imbalance - space.tolerance
        if len(cycle) > LONGEST_CYCLE or (hopeless and not matings.blocks):
            continue
        work += _bear(space, rules, mother, arrays, matings, order, number, limit)
        work += 8 * child.counts[EDITS] + len(child.measures)
        gain = own - _fitness_of(rules, child, matings.softness)
        if len(rules.stops) and not child.counts[LOOPS] and gain > space.tolerance:
            time_routes(space, rules, mother, child)
            work += len(mother.walk) // (4 * len(child.measures))
            gain = own - _fitness_of(rules, child, matings.softness)
        if not child.counts[LOOPS] and gain > space.tolerance:
            lost = max(1e-6, -_recount(population, arrays, True))
            _recount(population, arrays, False)
            if gain / lost > best:
                chosen = number
                best = gain / lost
        begin(mother, child)
        born += 1
        if born >= matings.children and (chosen >= 0 or born >= PATIENCE * matings.children):
            break
    return chosen, work, born


@kernel
def _bear(
    space: Space,
    rules: Rules,
    mother: Member,
    arrays: MatingArrays,
    matings: Matings,
    order: np.ndarray,
    number: int,
    limit: float,
) -> int:
    """Make the child of one cycle. Returns the number of cities looked at."""
    cycles = arrays.cycles
    child = arrays.child
    work = 0
    centre = cycles.cities[_span(cycles, number)]
    exchange(mother, child, centre)
    trace(space, rules, mother, child)
    if matings.blocks and child.counts[LOOPS]:
        stamp, work = mark_lesser_parts(mother, child)
        for other in order:
            cycle = cycles.cities[_span(cycles, other)]
            if other != number and len(cycle) <= len(centre) and _is_marked(child, cycle, stamp):
                exchange(mother, child, cycle)
        trace(space, rules, mother, child)
    return work + join_loops(space, rules, mother, child, matings.softness, limit, arrays.tolls)


@inlined
def _fitness_of(rules: Rules, child: Child, softness: Softness) -> float:
    return penalised_fitness(rules, child.measures, child.sizes, child.warps, softness)


@inlined
def _longest_total(rules: Rules, mother: Member, own: float) -> float:
    """About the most total distance with which a child can still be fitter than its mother's `own`
    fitness."""
    if not rules.variant:
        return own
    for length in mother.lengths:
        own -= length
    return mother.reach[-1] + own / rules.mean_rate


@inlined
def _going(member: Member) -> int:
    count = 0
    for r in range(len(member.lengths)):
        count += member.starts[r + 1] > member.starts[r] + 1
    return count


@inlined
def _is_marked(child: Child, cycle: np.ndarray, stamp: int) -> bool:
    marked = False
    for city in cycle:
        marked |= child.marks[city] == stamp
    return marked


@inlined
def _span(cycles: Cycles, number: int) -> slice:
    return slice(cycles.bounds[number], cycles.bounds[number + 1])


@inlined
def _added_length(space: Space, rules: Rules, cycle: np.ndarray, directed: bool) -> float:
    """Minus infinity where that depends on which salesman gets which route."""
    added = 0.0
    for i in range(0, len(cycle), 2):
        a = cycle[i]
        if rules.own_ends and not (a and cycle[i + 1]):
            return -np.inf
        change = distance(space, a, cycle[i - 1]) - distance(space, a, cycle[i + 1])
        if not (directed or space.symmetric):
            change = (change + distance(space, cycle[i - 1], a) - distance(space, cycle[i + 1], a)) / 2
        added += change
    return added


@kernel
def _recount(population: Population, arrays: MatingArrays, keep: bool) -> float:
    """Count the child's edges in place of its mother's, or undo that. Returns the change in entropy."""
    counts = population.edges
    edits = arrays.child.edits[: arrays.child.counts[EDITS]]
    change = 0.0
    for edit in edits:
        slot = slot_of(population, edit[1], edit[2 if keep else 0])
        change += arrays.entropy[counts[slot]]
        counts[slot] += 1
    for edit in edits:
        slot = slot_of(population, edit[1], edit[0 if keep else 2])
        counts[slot] -= 1
        change -= arrays.entropy[counts[slot]]
    return change
