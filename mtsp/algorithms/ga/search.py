"""The search of `ga`: selection, variation and replacement."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mtsp.kernels.diversity import diversity_of, sampled_members
from mtsp.kernels.improvements import new_log, note, take_entries
from mtsp.kernels.jit import alarm_is_set, entry, inlined, kernel
from mtsp.kernels.random import below, new_stream, shuffle, uniform
from mtsp.kernels.space import Space
from mtsp.kernels.translate import even_sizes, is_minmax, routes_of, space_of, valid_cost, walk_of
from mtsp.kernels.two_opt import Scratch, new_scratch, two_opt
from mtsp.kernels.walks import copy, path_length
from mtsp.model.check import checked_cost
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.search.budget import Clock
from mtsp.search.checkpoint import State, arrays_in, refill
from mtsp.search.solver import Search

if TYPE_CHECKING:
    from mtsp.algorithms.ga import Ga

# Variation of a two-part chromosome: an order of the cities, and how many each salesman takes.


class Chromosome(NamedTuple):
    order: np.ndarray
    sizes: np.ndarray


class CrossoverArrays(NamedTuple):
    fewest: int  # the bounds on a size
    most: int
    kept: np.ndarray  # per city: it comes from the mother
    segments: np.ndarray  # per salesman: the start and the length of the segment kept


@kernel
def tcx(
    mother: Chromosome, father: Chromosome, child: Chromosome, arrays: CrossoverArrays, stream: np.ndarray
) -> None:
    """Each route keeps a segment of the mother's; the other cities are dealt out in the father's order."""
    for city in mother.order:
        arrays.kept[city] = False
    first = 0
    for r in range(len(mother.sizes)):
        length = 1 + below(stream, mother.sizes[r])
        start = first + below(stream, mother.sizes[r] - length + 1)
        arrays.segments[r, 0] = start
        arrays.segments[r, 1] = length
        for city in mother.order[start : start + length]:
            arrays.kept[city] = True
        first += mother.sizes[r]
    _draw_sizes(child.sizes, len(child.order), arrays, stream)
    written = read = 0
    for r in range(len(child.sizes)):
        for k in range(child.sizes[r]):
            if k < arrays.segments[r, 1]:
                child.order[written] = mother.order[arrays.segments[r, 0] + k]
            else:
                while arrays.kept[father.order[read]]:
                    read += 1
                child.order[written] = father.order[read]
                read += 1
            written += 1


@inlined
def _draw_sizes(sizes: np.ndarray, cities: int, arrays: CrossoverArrays, stream: np.ndarray) -> None:
    """A random share of the other cities for each salesman, such that all can stay within the bounds."""
    spare = cities
    room = 0
    for r in range(len(sizes)):
        sizes[r] = max(arrays.fewest, arrays.segments[r, 1])
        spare -= sizes[r]
        room += arrays.most - sizes[r]
    for r in range(len(sizes)):
        room -= arrays.most - sizes[r]
        low = max(0, spare - room)
        high = min(spare, arrays.most - sizes[r])
        extra = low + below(stream, high - low + 1)
        sizes[r] += extra
        spare -= extra


@kernel
def mutate(child: Chromosome, arrays: CrossoverArrays, stream: np.ndarray) -> None:
    """Swap two cities, reverse a stretch, move a city, or pass one place to another salesman."""
    order, sizes = child
    a = below(stream, len(order))
    b = below(stream, len(order))
    kind = below(stream, 4)
    if kind == 0:
        order[a], order[b] = order[b], order[a]
    elif kind == 1:
        for k in range((abs(a - b) + 1) // 2):
            i = min(a, b) + k
            j = max(a, b) - k
            order[i], order[j] = order[j], order[i]
    else:
        step = 1 if b > a else -1
        for k in range(a, b, step):
            order[k], order[k + step] = order[k + step], order[k]
        giver = _salesman_at(sizes, a)
        taker = _salesman_at(sizes, b)
        if kind == 3 and sizes[giver] > arrays.fewest and sizes[taker] < arrays.most:
            sizes[giver] -= 1
            sizes[taker] += 1


@inlined
def _salesman_at(sizes: np.ndarray, index: int) -> int:
    r = 0
    while index >= sizes[r]:
        index -= sizes[r]
        r += 1
    return r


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
    arrays: CrossoverArrays,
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
            tcx(mother, _chromosome(population, _tournament(population)), child, arrays, stream)
        else:
            _clone(mother, child)
        if uniform(stream) < rates.mutation:
            mutate(child, arrays, stream)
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


class GaSearch(Search):
    def __init__(self, problem: Problem, rng: np.random.Generator, clock: Clock, settings: "Ga") -> None:
        n = len(problem.instance)
        members = max(1, clock.evaluations.allowed(settings.population))
        rows = (members + 1, 1)
        self._evaluations = clock.evaluations
        self._clock = clock
        self._log = new_log()
        self._children = int(settings.children)
        self._problem = problem
        self._space = space_of(problem)
        self._scratch = new_scratch(n, clock.alarm)
        self._rates = Rates(*map(float, (settings.crossover, settings.mutation, settings.two_opt)))
        self._arrays = CrossoverArrays(
            *problem.size_range, np.zeros(n, bool), np.zeros((problem.m, 2), np.int64)
        )
        self._population = GaPopulation(
            minmax=is_minmax(problem),
            orders=np.tile(np.arange(1, n, dtype=np.uint16), rows),
            sizes=np.tile(even_sizes(problem), rows),
            costs=np.full(members, np.inf),
            route=np.zeros(n + 1, np.uint16),
            stream=new_stream(rng),
        )
        populate(self._space, self._population, self._scratch)
        self._evaluations.add(int(np.isfinite(self._population.costs).sum()))

    def adopt(self, routes: Routes) -> None:
        """Put a solution in place of the worst member."""
        walk = walk_of(self._problem, routes)
        worst = self._population.costs.argmax()
        self._population.orders[worst] = walk[walk > 0]
        self._population.sizes[worst] = list(map(len, routes))
        self._population.costs[worst] = checked_cost(self._problem, routes)

    def advance(self, iterations: int) -> int:
        wanted = self._evaluations.allowed(iterations * self._children)
        made = evolve(
            self._space, self._population, self._arrays, self._scratch, self._rates, wanted, self._log
        )
        before = self._evaluations.count
        self._evaluations.add(made)
        earlier = (before - len(self._population.costs)) // self._children
        self._clock.note_improvements(
            (valid_cost(self._problem, cost), before + child, earlier + math.ceil(child / self._children))
            for cost, child in take_entries(self._log)
        )
        return made // self._children

    def best_cost(self) -> float:
        return valid_cost(self._problem, self._population.costs.min())

    def best_routes(self) -> Routes:
        best = self._population.costs.argmin()
        depots = np.cumsum([0, *self._population.sizes[best]])
        return routes_of(self._problem, np.insert(self._population.orders[best], depots, 0))

    def edge_diversity(self) -> float | None:
        members = sampled_members(len(self._population.costs))
        orders = self._population.orders[members]
        routes = (
            np.arange(orders.shape[1])[:, None] >= self._population.sizes[members].cumsum(1)[:, None]
        ).sum(2)
        walks = np.zeros((len(members), orders.shape[1] + self._problem.m + 1), np.uint16)
        np.put_along_axis(walks, 1 + np.arange(orders.shape[1]) + routes, orders, 1)
        return diversity_of(walks, len(self._problem.instance), bool(self._space.symmetric))

    def save_state(self) -> State:
        return arrays_in(self._population)

    def load_state(self, state: State) -> None:
        refill(arrays_in(self._population), state)
