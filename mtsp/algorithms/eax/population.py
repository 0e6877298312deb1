"""Solutions as the crossover reads them, their fitness, and how often each edge occurs among them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mtsp.kernels.jit import entry, inlined, kernel, signed, unsigned
from mtsp.kernels.rules import Rules
from mtsp.kernels.schedule import appended, joined, route_end, route_start
from mtsp.kernels.space import Space, distance

PLACE = 2  # this and the next are the columns of `cities` after the two neighbours
ROUTE = 3
SKEW, SERVED = range(2)  # the rows of `sums`
# `length` is the route's measure, and `first` is 0 for an empty route.
ROUTE_SUMMARY = np.dtype([("first", "u4"), ("size", "u4"), ("length", "f8"), ("warp", "f8")])
SHORT_ROUTE_RATE = 0.05  # what a unit of length costs on a route well below the longest


class Population(NamedTuple):
    """An individual is its links and its routes' first cities, so that a few rows describe a change to it."""

    links: np.ndarray  # per individual and city: its two neighbours, the lower first, with 0 for a depot
    routes: np.ndarray  # per individual and route
    edges: np.ndarray  # counts, by a hash of the edge. A collision only blurs the choice among children.
    rules: Rules


class Individual(NamedTuple):
    """One individual in full; see `unfold`."""

    walk: np.ndarray  # see `mtsp.kernels.walks`
    cities: np.ndarray  # per city: the cities before and after it, its place in the walk and its route
    reach: np.ndarray  # per place: the walk's distance up to it
    starts: np.ndarray  # the places of the depot
    sums: np.ndarray  # for a variant, per place: the walk's extra length backwards, and its work
    lengths: np.ndarray  # per route: its measure
    warps: np.ndarray  # per route


def new_individual(n: int, rules: Rules, terminals: int) -> Individual:
    m = len(rules.salesmen)
    places = n - terminals + m + 1
    return Individual(
        walk=np.zeros(places, np.uint32),
        cities=np.zeros((n, 4), np.uint32),
        reach=np.zeros(places),
        starts=np.zeros(m + 1, np.uint32),
        sums=np.zeros((2, places)),
        lengths=np.zeros(m),
        warps=np.zeros(m),
    )


def new_population(space: Space, rules: Rules, walks: Sequence[np.ndarray]) -> Population:
    n = len(space.near)
    population = Population(
        links=np.zeros((len(walks), n, 2), np.uint32),
        routes=np.zeros((len(walks), len(rules.salesmen)), ROUTE_SUMMARY),
        edges=np.zeros(1 << (32 * n).bit_length(), np.uint16),
        rules=rules,
    )
    individual = new_individual(n, rules, space.depots)
    for row, walk in enumerate(walks):
        individual.walk[:] = walk
        _take_in(space, population, row, individual)
    return population


@entry
def _take_in(space: Space, population: Population, row: int, individual: Individual) -> None:
    describe(space, population.rules, individual)
    for city in range(space.depots, len(individual.cities)):
        _link(population, row, city, individual.cities[city, 0], individual.cities[city, 1])
    for r, route in enumerate(population.routes[row]):
        route.first = individual.walk[individual.starts[r] + 1]
        route.size = individual.starts[r + 1] - individual.starts[r] - 1
        route.length = individual.lengths[r]
        route.warp = individual.warps[r]


@entry
def relink(population: Population, changes: np.ndarray) -> None:
    """Each row of `changes` is an individual, a city and its two new neighbours."""
    for change in changes:
        row = signed(change[0])
        city = signed(change[1])
        _count_edges(population, row, city, -1)
        _link(population, row, city, change[2], change[3])


@entry
def forget(space: Space, population: Population, rows: np.ndarray) -> None:
    """The edges of these individuals no longer count."""
    for row in rows:
        for city in range(space.depots, len(space.near)):
            _count_edges(population, row, city, -1)


@inlined
def _link(population: Population, row: int, city: int, a: int, b: int) -> None:
    population.links[row, city, 0] = min(a, b)
    population.links[row, city, 1] = max(a, b)
    _count_edges(population, row, city, 1)


@inlined
def _count_edges(population: Population, row: int, city: int, step: int) -> None:
    """An edge is counted at its higher city."""
    for other in population.links[row, city]:
        if other < city:
            population.edges[slot_of(population, city, other)] += step


@entry
def unfold_individual(space: Space, population: Population, row: int, individual: Individual) -> None:
    unfold(space, population, row, individual)


@kernel
def unfold(space: Space, population: Population, row: int, individual: Individual) -> None:
    """Fill `individual` with the one in this row."""
    links = population.links[row]
    place = unsigned(1)
    for route in population.routes[row]:
        before = unsigned(0)
        city = route.first
        while city:
            individual.walk[place] = city
            before, city = city, unsigned(links[city, 0] ^ links[city, 1] ^ before)  # the other neighbour
            place = unsigned(place + 1)
        individual.walk[place] = 0
        place = unsigned(place + 1)
    describe(space, population.rules, individual)


@inlined
def slot_of(population: Population, a: int, b: int) -> np.uint64:
    key = (np.uint64(min(a, b)) << np.uint64(20)) + np.uint64(max(a, b))
    return (key * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(36)) & np.uint64(len(population.edges) - 1)


@inlined
def route_length(individual: Individual, r: int) -> float:
    return individual.reach[individual.starts[r + 1]] - individual.reach[individual.starts[r]]


@kernel
def describe(space: Space, rules: Rules, individual: Individual) -> None:
    """Derive all else from the walk."""
    walk = individual.walk
    cities = individual.cities
    route = 0
    length = 0.0
    for place in range(unsigned(1), unsigned(len(walk))):
        before = walk[place - unsigned(1)]
        city = walk[place]
        length += distance(space, before, city)
        individual.reach[place] = length
        if city:
            cities[city, 0] = before
            cities[city, 1] = walk[place + unsigned(1)]
            cities[city, PLACE] = place
            cities[city, ROUTE] = route
        else:
            route += 1
            individual.starts[route] = place
            individual.lengths[route - 1] = route_length(individual, route - 1)
    for r in range(route if rules.variant else 0):
        _describe_route(space, rules, individual, r)


@inlined
def onward(individual: Individual, city: int, before: int) -> int:
    return individual.cities[city, 1] if individual.cities[city, 0] == before else individual.cities[city, 0]


@kernel
def timing(space: Space, rules: Rules, individual: Individual, r: int, first: int) -> tuple[float, float]:
    """The warp and the duration of salesman r on the route that the links lead along from `first`."""
    salesman = rules.salesmen[r]
    head = route_start(salesman.leaves)
    before = unsigned(0)
    city = first
    while city:
        travel = salesman.pace * distance(space, before if before else salesman.start, city)
        head = appended(head, travel, rules.stops[city])
        before, city = city, onward(individual, city, before)
    travel = salesman.pace * distance(space, before, salesman.end)
    return joined(salesman.leaves, head, travel, route_end(salesman.due))


@inlined
def _describe_route(space: Space, rules: Rules, individual: Individual, r: int) -> None:
    """With the salesman's own start, end and speed. The routes before it are done."""
    salesman = rules.salesmen[r]
    sums = individual.sums
    first = signed(individual.starts[r])
    last = signed(individual.starts[r + 1])
    for place in range(first + 1, last + 1):
        before = individual.walk[place - 1] if place > first + 1 else salesman.start
        city = individual.walk[place] if place < last else salesman.end
        leg = distance(space, before, city) if last > first + 1 else 0.0
        is_inner = first + 1 < place < last
        individual.reach[place] = individual.reach[place - 1] + leg
        skew = distance(space, city, before) - leg if is_inner and not space.symmetric else 0.0
        sums[SKEW, place] = sums[SKEW, place - 1] + skew
        sums[SERVED, place] = sums[SERVED, place - 1] + rules.work[individual.walk[place]]
    individual.lengths[r] = (
        salesman.rate * route_length(individual, r) + sums[SERVED, last] - sums[SERVED, first]
    )
    if len(rules.stops) and last > first + 1:
        individual.warps[r], duration = timing(space, rules, individual, r, individual.walk[first + 1])
        individual.lengths[r] = duration if rules.waits else individual.lengths[r]


class Softness(NamedTuple):
    """How far the maximum and the rules give way."""

    width: float  # of the smooth maximum; infinite for the total length with no rule to break
    edge: float = 1.0  # the length that a city outside the bounds counts as
    firmness: float = 0.0  # the price of the first unit by which a rule is broken


@kernel
def fitness(lengths: np.ndarray, width: float) -> float:
    """Never below the total, and equal to it for an infinite `width` or equal lengths."""
    total = longest = weights = 0.0
    for length in lengths:
        total = total + length
        longest = max(longest, length)
    if width == np.inf:
        return total
    for length in lengths:
        weights += math.exp((length - longest) / width) if (longest - length) / width < 30 else 0.0
    soft = longest + width * math.log(weights / len(lengths))
    return SHORT_ROUTE_RATE * total + (1 - SHORT_ROUTE_RATE) * len(lengths) * soft


@kernel
def penalised_fitness(
    rules: Rules, lengths: np.ndarray, sizes: np.ndarray, warps: np.ndarray, softness: Softness
) -> float:
    """`fitness`, and a penalty on the rules that is as soft as the maximum. Annealing repairs what is
    left."""
    width, edge, firmness = softness
    value = fitness(lengths, width if rules.minmax else np.inf)
    for r in range(len(lengths) if rules.variant else 0):
        size = signed(sizes[r])
        outside = max(0, size - rules.max_cities) + max(0, rules.min_cities - size)
        over = edge * outside + max(0.0, lengths[r] - rules.max_length) + warps[r]
        value += over * (firmness + 0.5 * over / width)
    return value


@entry
def penalised_fitness_of_each(
    rules: Rules,
    lengths: np.ndarray,
    sizes: np.ndarray,
    warps: np.ndarray,
    softness: Softness,
    values: np.ndarray,
) -> None:
    for row in range(len(lengths)):
        values[row] = penalised_fitness(rules, lengths[row], sizes[row], warps[row], softness)


@entry
def fitness_of(lengths: np.ndarray, width: float) -> float:
    return fitness(lengths, width)
