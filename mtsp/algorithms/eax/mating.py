"""A mother gives way to the child that gains most for the diversity that it costs.

A mating reads the population and does not change it, so the matings of a generation can be done in any
order and in any process.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from mtsp.algorithms.eax.ab_cycles import Cycles, find_cycles, index_by_city, new_cycles, span
from mtsp.algorithms.eax.child import (
    CUTS,
    DIRECTED,
    EDITS,
    SUBTOURS,
    Child,
    begin,
    exchange,
    new_child,
    new_stamp,
    replace_parent,
    undo,
)
from mtsp.algorithms.eax.population import (
    Individual,
    Population,
    Softness,
    new_individual,
    penalised_fitness,
    slot_of,
    unfold,
)
from mtsp.algorithms.eax.subtours import join_subtours, list_lesser_parts, time_routes, trace
from mtsp.kernels.jit import alarm_is_set, entry, inlined, kernel, signed
from mtsp.kernels.random import shuffle
from mtsp.kernels.rules import Rules
from mtsp.kernels.space import Space, distance

LONGEST_CYCLE = 600  # edges; tracing takes time in their square
PATIENCE = 4  # times as many children while none improves
CUT_COST = 16  # in tracing a child, a cut takes as long as so many cities take in describing an individual
DIFFERING, LOOKED_AT, TAKEN, CHILDREN = range(4)  # the columns of `Offspring.counts`


class MatingArrays(NamedTuple):
    mother: Individual
    father: Individual  # for the directed form only
    cycles: Cycles
    child: Child
    order: np.ndarray  # of the cycles
    chosen: np.ndarray  # the cycles that give the best children, the best first
    scores: np.ndarray  # of those children
    changed: np.ndarray  # per city: a stamp, if the child that is kept has changed its links
    applied: np.ndarray  # per cycle: a stamp, if it is in the child
    balance_penalties: np.ndarray  # per route
    entropy: np.ndarray  # per count of an edge: what one more adds to the population's entropy


class Matings(NamedTuple):
    pairs: np.ndarray  # rows of a mother and a father
    streams: np.ndarray  # per pair: the state of its random stream
    cycles: int  # the most that a mother takes over from a father
    children: int  # that are tried for each of those
    blocks: bool  # whether a cycle brings along the smaller ones that touch its subtours
    directed: bool
    softness: Softness


class Offspring(NamedTuple):
    """The children that take their mothers' places."""

    counts: np.ndarray  # per pair: differing edges, cities looked at, cycles taken over, children tried
    routes: np.ndarray  # per pair and route, as in `Population`
    changes: np.ndarray  # see `relink`


def new_mating_arrays(space: Space, rules: Rules) -> MatingArrays:
    n = len(space.near)
    m = len(rules.salesmen)
    mother, father = (new_individual(n, rules, space.depots) for _ in range(2))
    order, chosen, changed, applied = np.zeros((4, n + m), np.int64)
    parts = mother, father, new_cycles(n, m), new_child(n, m)
    return MatingArrays(*parts, order, chosen, np.zeros(n + m), changed, applied, np.zeros(m), _entropy())


def offspring_of(
    space: Space, population: Population, arrays: MatingArrays, matings: Matings, alarm: np.ndarray
) -> Offspring:
    mothers = matings.pairs[:, 0]
    room = np.empty((len(mothers) * len(space.near), 4), np.uint32)  # only the pages in use take memory
    offspring = Offspring(np.zeros((len(mothers), 4), np.int64), population.routes[mothers], room)
    written = _mate(space, population, arrays, matings, offspring, alarm)
    return offspring._replace(changes=room[:written].copy())


@cache
def _entropy() -> np.ndarray:
    """Not by `numpy.log`, whose last digit depends on the processor."""
    return -np.diff([count * math.log(count or 1) for count in range(2**16 + 1)])


@entry
def _mate(
    space: Space,
    population: Population,
    arrays: MatingArrays,
    matings: Matings,
    offspring: Offspring,
    alarm: np.ndarray,
) -> int:
    """Returns the number of rows written to `offspring.changes`."""
    rules = population.rules
    mother = arrays.mother
    child = arrays.child
    child.counts[DIRECTED] = matings.directed
    written = signed(0)
    for index, pair in enumerate(matings.pairs):
        if alarm_is_set(alarm):
            break
        if rules.variant and _active_routes(population, pair[0]) != _active_routes(population, pair[1]):
            continue  # their edges would not pair up at the depot
        unfold(space, population, pair[0], mother)
        father = population.links[pair[1]]
        if matings.directed:
            unfold(space, population, pair[1], arrays.father)
            father = arrays.father.cities
        stream = matings.streams[index : index + 1]
        order = arrays.order[: find_cycles(mother.cities, father, arrays.cycles, matings.directed, stream)]
        for i in range(len(order)):
            order[i] = i
        shuffle(stream, order)
        if matings.blocks:
            index_by_city(arrays.cycles, len(order))
        counts = offspring.counts[index]
        counts[DIFFERING] = arrays.cycles.bounds[len(order)] // 2
        child.counts[EDITS] = 0
        begin(mother, child)
        chosen = _choose_cycles(space, population, arrays, matings, order, counts, alarm)
        changes = offspring.changes[written:]
        count = _take_cycles(space, rules, arrays, matings, chosen, counts, changes[:, 1], alarm)
        if count:
            _write_child(mother, child, pair[0], offspring.routes[index], changes[:count])
            written += count
    return written


@kernel
def _choose_cycles(
    space: Space,
    population: Population,
    arrays: MatingArrays,
    matings: Matings,
    order: np.ndarray,
    counts: np.ndarray,
    alarm: np.ndarray,
) -> int:
    """Try one cycle at a time on the mother. Returns how many are in `arrays.chosen`."""
    mother = arrays.mother
    child = arrays.child
    rules = population.rules
    own = _fitness_of(rules, child, matings.softness)
    imbalance = _longest_total(rules, mother, own) - mother.reach[-1]
    usual = matings.children * matings.cycles
    chosen = 0
    for number in order:
        if alarm_is_set(alarm):  # with thousands of routes, one mating can take a good part of a second
            break
        cycle = arrays.cycles.cities[span(arrays.cycles, number)]
        hopeless = _added_length(space, rules, cycle, matings.directed) >= imbalance - space.tolerance
        if len(cycle) > LONGEST_CYCLE or (hopeless and not matings.blocks):
            continue
        gain = _apply_cycle(space, rules, arrays, matings, number, -1, counts)
        if gain > space.tolerance:
            lost = max(1e-6, -_recount(population, arrays, True))
            _recount(population, arrays, False)
            chosen = _rank(arrays, number, gain / lost, chosen, matings.cycles)
        begin(mother, child)
        counts[CHILDREN] += 1
        if counts[CHILDREN] >= usual and (chosen == matings.cycles or counts[CHILDREN] >= PATIENCE * usual):
            break
    return chosen


@inlined
def _rank(arrays: MatingArrays, number: int, score: float, count: int, most: int) -> int:
    """Sort a cycle into the `count` chosen ones. Returns their new number."""
    slot = count
    while slot > 0 and arrays.scores[slot - 1] < score:
        arrays.chosen[slot] = arrays.chosen[slot - 1]
        arrays.scores[slot] = arrays.scores[slot - 1]
        slot -= 1
    arrays.chosen[slot] = number
    arrays.scores[slot] = score
    return min(count + 1, most)


@kernel
def _take_cycles(
    space: Space,
    rules: Rules,
    arrays: MatingArrays,
    matings: Matings,
    chosen: int,
    counts: np.ndarray,
    changed: np.ndarray,
    alarm: np.ndarray,
) -> int:
    """Apply the chosen cycles one on top of another, and keep each that still gains.

    Writes into `changed` the cities that have new links, and returns their number.
    """
    mother = arrays.mother
    child = arrays.child
    stamp = new_stamp(child)
    first = _fitness_of(rules, child, matings.softness)
    written = traced = 0
    for number in arrays.chosen[:chosen]:
        if alarm_is_set(alarm):
            break
        if _has_stamp(arrays.changed, arrays.cycles.cities[span(arrays.cycles, number)], stamp):
            continue
        if traced * CUT_COST > len(mother.walk):  # by now, the cuts have cost more than a new description
            replace_parent(space, rules, mother, child)
            counts[LOOKED_AT] += len(mother.walk) // 8
            traced = 0
        kept = child.counts[EDITS]
        if _apply_cycle(space, rules, arrays, matings, number, stamp, counts) > space.tolerance:
            counts[TAKEN] += 1
            for edit in child.edits[kept : child.counts[EDITS]]:
                for city in edit[:2]:
                    if city and arrays.changed[city] != stamp:
                        arrays.changed[city] = stamp
                        changed[written] = city
                        written += 1
        else:
            undo(mother, child, kept)
            trace(space, rules, mother, child)
            if len(rules.stops):
                time_routes(space, rules, mother, child)
        traced += child.counts[CUTS]
    counts[TAKEN] *= _fitness_of(rules, child, matings.softness) < first  # tracing anew may swap salesmen
    return written if counts[TAKEN] else 0


@inlined
def _write_child(mother: Individual, child: Child, row: int, routes: np.ndarray, changes: np.ndarray) -> None:
    """`changes` has its cities already."""
    for change in changes:
        change[0] = row
        change[2] = mother.cities[change[1], 0]
        change[3] = mother.cities[change[1], 1]
    for r, route in enumerate(routes):
        route.first = child.firsts[r]
        route.size = child.sizes[r]
        route.length = child.measures[r]
        route.warp = child.warps[r]


@kernel
def _apply_cycle(
    space: Space,
    rules: Rules,
    arrays: MatingArrays,
    matings: Matings,
    number: int,
    changed: int,
    counts: np.ndarray,
) -> float:
    """Apply one more cycle to the child. Returns the gain in fitness, which is 0 if a subtour is left.

    `changed` is the stamp of the cities whose links earlier cycles have changed.
    """
    mother = arrays.mother
    child = arrays.child
    own = _fitness_of(rules, child, matings.softness)
    edits = child.counts[EDITS]
    exchange(mother, child, arrays.cycles.cities[span(arrays.cycles, number)])
    trace(space, rules, mother, child)
    if matings.blocks and child.counts[SUBTOURS]:
        counts[LOOKED_AT] += _add_touching_cycles(arrays, number, changed) // 8
        trace(space, rules, mother, child)
    limit = _longest_total(rules, mother, own)
    counts[LOOKED_AT] += join_subtours(
        space, rules, mother, child, matings.softness, limit, arrays.balance_penalties
    )
    counts[LOOKED_AT] += 8 * (child.counts[EDITS] - edits) + len(child.measures)
    if child.counts[SUBTOURS]:
        return 0.0
    if len(rules.stops) and own - _fitness_of(rules, child, matings.softness) > space.tolerance:
        time_routes(space, rules, mother, child)
        counts[LOOKED_AT] += len(mother.walk) // (4 * len(child.measures))
    return own - _fitness_of(rules, child, matings.softness)


@inlined
def _add_touching_cycles(arrays: MatingArrays, centre: int, changed: int) -> int:
    """Apply the cycles that touch the child's subtours and are no longer than the cycle `centre`. Returns the
    number of cities looked at."""
    cycles = arrays.cycles
    child = arrays.child
    stamp = arrays.applied[centre] = new_stamp(child)
    count = list_lesser_parts(arrays.mother, child, child.listed)
    for city in child.listed[:count]:
        for number in cycles.through[city]:
            if number >= 0 and arrays.applied[number] != stamp:
                arrays.applied[number] = stamp
                cycle = cycles.cities[span(cycles, number)]
                if len(cycle) <= len(cycles.cities[span(cycles, centre)]) and not _has_stamp(
                    arrays.changed, cycle, changed
                ):
                    exchange(arrays.mother, child, cycle)
    return count


@inlined
def _fitness_of(rules: Rules, child: Child, softness: Softness) -> float:
    return penalised_fitness(rules, child.measures, child.sizes, child.warps, softness)


@inlined
def _longest_total(rules: Rules, mother: Individual, own: float) -> float:
    """About the most total distance with which a child can still be fitter than its mother's `own`
    fitness."""
    if not rules.variant:
        return own
    for length in mother.lengths:
        own -= length
    return mother.reach[-1] + own / rules.mean_rate


@inlined
def _active_routes(population: Population, row: int) -> int:
    count = 0
    for route in population.routes[row]:
        count += route.size > 0
    return count


@inlined
def _has_stamp(stamps: np.ndarray, cycle: np.ndarray, stamp: int) -> bool:
    found = False
    for city in cycle:
        found |= stamps[city] == stamp
    return found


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
