"""Selection, scoring and replacement."""

from typing import NamedTuple

import numpy as np

from mtsp.algorithms.ga.operators import Chromosome, CrossoverArrays, mutate, tcx
from mtsp.kernels.improvements import note
from mtsp.kernels.jit import alarm_is_set, entry, inlined, kernel
from mtsp.kernels.random import below, shuffle, uniform
from mtsp.kernels.space import Space
from mtsp.kernels.two_opt import Scratch, two_opt
from mtsp.kernels.walks import copy, path_length


class GaPopulation(NamedTuple):
    """One row a member, and a last row for the child in the making."""

    minmax: bool
    orders: np.ndarray
    sizes: np.ndarray
    costs: np.ndarray  # the members' only
    route: np.ndarray  # room for one route
    stream: np.ndarray


class Rates(NamedTuple):
    crossover: float
    mutation: float
    two_opt: float


@entry
def populate(space: Space, population: GaPopulation, scratch: Scratch) -> None:
    for member in range(len(population.costs)):
        shuffle(population.stream, population.orders[member])
        population.costs[member] = _score(space, population, _chromosome(population, member), scratch, False)
        if alarm_is_set(scratch.alarm):
            return


@entry
def evolve(
    space: Space,
    population: GaPopulation,
    bench: CrossoverArrays,
    scratch: Scratch,
    rates: Rates,
    children: int,
    log: np.ndarray,
) -> int:
    """Returns how many of the children were made, and notes each new best cost in `log`."""
    best = np.inf
    for cost in population.costs:
        best = min(best, cost)
    stream = population.stream
    child = _chromosome(population, len(population.costs))
    for done in range(children):
        if alarm_is_set(scratch.alarm):
            return done
        mother = _chromosome(population, _tournament(population))
        if uniform(stream) < rates.crossover:
            tcx(mother, _chromosome(population, _tournament(population)), child, bench, stream)
        else:
            _clone(mother, child)
        if uniform(stream) < rates.mutation:
            mutate(child, bench, stream)
        polish = uniform(stream) < rates.two_opt and space.symmetric
        cost = _score(space, population, child, scratch, polish)
        _admit(population, child, cost, space.tolerance)
        if cost < best - space.tolerance:
            best = cost
            note(log, cost, done + 1)
    return children


@inlined
def _chromosome(population: GaPopulation, member: int) -> Chromosome:
    return Chromosome(population.orders[member], population.sizes[member])


@inlined
def _clone(source: Chromosome, target: Chromosome) -> None:
    copy(source.order, target.order)
    copy(source.sizes, target.sizes)


@inlined
def _tournament(population: GaPopulation) -> int:
    a = below(population.stream, len(population.costs))
    b = below(population.stream, len(population.costs))
    return a if population.costs[a] <= population.costs[b] else b


@kernel
def _score(
    space: Space, population: GaPopulation, chromosome: Chromosome, scratch: Scratch, polish: bool
) -> float:
    cost = 0.0
    first = 0
    for size in chromosome.sizes:
        cities = chromosome.order[first : first + size]
        route = population.route[: size + 2]
        copy(cities, route[1:])
        route[-1] = 0
        length = two_opt(space, route, scratch) if polish else path_length(space, route)
        copy(route[1:-1], cities)
        cost = max(cost, length) if population.minmax else cost + length
        first += size
    return cost


@inlined
def _admit(population: GaPopulation, child: Chromosome, cost: float, tolerance: float) -> None:
    """A cost that is already present is taken for a duplicate, which would only drain diversity."""
    worst = 0
    for member in range(len(population.costs)):
        if abs(population.costs[member] - cost) <= tolerance:
            return
        if population.costs[member] > population.costs[worst]:
            worst = member
    if cost < population.costs[worst]:
        population.costs[worst] = cost
        _clone(child, _chromosome(population, worst))
