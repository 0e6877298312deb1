"""Solutions as the crossover reads them, and how often each edge occurs among them."""

from typing import NamedTuple

import numpy as np

from mtsp.kernels.jit import entry, inlined, kernel, signed, unsigned
from mtsp.kernels.rules import Rules
from mtsp.kernels.schedule import appended, joined, route_end, route_start
from mtsp.kernels.space import Space, distance

PLACE = 2  # this and the next are the columns of `cities` after the two neighbours
ROUTE = 3
SKEW, SERVED = range(2)  # the rows of `sums`


class Population(NamedTuple):
    """Each array but `edges` has one row a member."""

    walks: np.ndarray  # see `mtsp.kernels.walks`
    cities: np.ndarray  # per city: the cities before and after it, its place in the walk and its route
    reach: np.ndarray  # per place: the walk's distance up to it
    starts: np.ndarray  # the places of the depot
    sums: np.ndarray  # for a variant, per place: the walk's extra length backwards, and its work
    lengths: np.ndarray  # per route: its measure
    warps: np.ndarray  # per route
    edges: np.ndarray  # counts, by a hash of the edge. A collision only blurs the choice among children.
    rules: Rules


class Member(NamedTuple):
    walk: np.ndarray
    cities: np.ndarray
    reach: np.ndarray
    starts: np.ndarray
    sums: np.ndarray
    lengths: np.ndarray
    warps: np.ndarray


def new_population(space: Space, rules: Rules, walks: np.ndarray) -> Population:
    (size, places) = walks.shape
    n = len(space.near)
    m = len(rules.salesmen)
    population = Population(
        walks=np.array(walks, np.uint32),
        cities=np.zeros((size, n, 4), np.uint32),
        reach=np.zeros((size, places)),
        starts=np.zeros((size, m + 1), np.uint32),
        sums=np.zeros((size, 2, places * rules.variant)),
        lengths=np.zeros((size, m)),
        warps=np.zeros((size, m)),
        edges=np.zeros(1 << (32 * n).bit_length(), np.uint16),
        rules=rules,
    )
    _take_in(space, population)
    return population


@entry
def _take_in(space: Space, population: Population) -> None:
    for row, walk in enumerate(population.walks):
        describe(space, population.rules, member_at(population, row))
        for place in range(len(walk) - 1):
            population.edges[slot_of(population, walk[place], walk[place + 1])] += 1


@inlined
def member_at(population: Population, row: int) -> Member:
    return Member(
        population.walks[row],
        population.cities[row],
        population.reach[row],
        population.starts[row],
        population.sums[row],
        population.lengths[row],
        population.warps[row],
    )


@inlined
def slot_of(population: Population, a: int, b: int) -> np.uint64:
    key = (np.uint64(min(a, b)) << np.uint64(20)) + np.uint64(max(a, b))
    return (key * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(36)) & np.uint64(len(population.edges) - 1)


@inlined
def route_length(member: Member, r: int) -> float:
    return member.reach[member.starts[r + 1]] - member.reach[member.starts[r]]


@kernel
def describe(space: Space, rules: Rules, member: Member) -> None:
    """Derive all else from the walk."""
    walk = member.walk
    cities = member.cities
    route = 0
    length = 0.0
    for place in range(unsigned(1), unsigned(len(walk))):
        before = walk[place - unsigned(1)]
        city = walk[place]
        length += distance(space, before, city)
        member.reach[place] = length
        if city:
            cities[city, 0] = before
            cities[city, 1] = walk[place + unsigned(1)]
            cities[city, PLACE] = place
            cities[city, ROUTE] = route
        else:
            route += 1
            member.starts[route] = place
            member.lengths[route - 1] = route_length(member, route - 1)
    for r in range(route if rules.variant else 0):
        _describe_route(space, rules, member, r)


@inlined
def onward(member: Member, city: int, before: int) -> int:
    return member.cities[city, 1] if member.cities[city, 0] == before else member.cities[city, 0]


@kernel
def timing(space: Space, rules: Rules, member: Member, r: int, first: int) -> tuple[float, float]:
    """The warp and the duration of salesman r on the route that the links lead along from `first`."""
    salesman = rules.salesmen[r]
    head = route_start(salesman.leaves)
    before = unsigned(0)
    city = first
    while city:
        travel = salesman.pace * distance(space, before if before else salesman.start, city)
        head = appended(head, travel, rules.stops[city])
        before, city = city, onward(member, city, before)
    travel = salesman.pace * distance(space, before, salesman.end)
    return joined(salesman.leaves, head, travel, route_end(salesman.due))


@inlined
def _describe_route(space: Space, rules: Rules, member: Member, r: int) -> None:
    """With the salesman's own start, end and speed. The routes before it are done."""
    salesman = rules.salesmen[r]
    sums = member.sums
    first = signed(member.starts[r])
    last = signed(member.starts[r + 1])
    for place in range(first + 1, last + 1):
        before = member.walk[place - 1] if place > first + 1 else salesman.start
        city = member.walk[place] if place < last else salesman.end
        leg = distance(space, before, city) if last > first + 1 else 0.0
        is_inner = first + 1 < place < last
        member.reach[place] = member.reach[place - 1] + leg
        skew = distance(space, city, before) - leg if is_inner and not space.symmetric else 0.0
        sums[SKEW, place] = sums[SKEW, place - 1] + skew
        sums[SERVED, place] = sums[SERVED, place - 1] + rules.work[member.walk[place]]
    member.lengths[r] = salesman.rate * route_length(member, r) + sums[SERVED, last] - sums[SERVED, first]
    if len(rules.stops) and last > first + 1:
        member.warps[r], duration = timing(space, rules, member, r, member.walk[first + 1])
        member.lengths[r] = duration if rules.waits else member.lengths[r]
