"""Solutions as the crossover reads them, and how often each edge occurs among them."""

from typing import NamedTuple

import numpy as np

from mtsp.kernels.jit import entry, inlined, kernel, unsigned
from mtsp.kernels.space import Space, distance

PLACE = 2  # this and the next are the columns of `cities` after the two neighbours
ROUTE = 3


class Population(NamedTuple):
    """Each array but the last has one row a member."""

    walks: np.ndarray  # see `mtsp.kernels.walks`
    cities: np.ndarray  # per city: its two neighbours, its place in the walk and its route
    reach: np.ndarray  # per place: the walk's length up to it
    starts: np.ndarray  # the places of the depot
    edges: np.ndarray  # counts, by a hash of the edge. A collision only blurs the choice among children.


class Member(NamedTuple):
    walk: np.ndarray
    cities: np.ndarray
    reach: np.ndarray
    starts: np.ndarray


def new_population(space: Space, walks: np.ndarray) -> Population:
    (size, places) = walks.shape
    n = len(space.near)
    population = Population(
        walks=np.array(walks, np.uint32),
        cities=np.zeros((size, n, 4), np.uint32),
        reach=np.zeros((size, places)),
        starts=np.zeros((size, places - n + 1), np.uint32),
        edges=np.zeros(1 << (32 * n).bit_length(), np.uint16),
    )
    _take_in(space, population)
    return population


@entry
def _take_in(space: Space, population: Population) -> None:
    for row, walk in enumerate(population.walks):
        describe(space, member_at(population, row))
        for place in range(len(walk) - 1):
            population.edges[slot_of(population, walk[place], walk[place + 1])] += 1


@inlined
def member_at(population: Population, row: int) -> Member:
    return Member(
        population.walks[row], population.cities[row], population.reach[row], population.starts[row]
    )


@inlined
def slot_of(population: Population, a: int, b: int) -> np.uint64:
    key = (np.uint64(min(a, b)) << np.uint64(20)) + np.uint64(max(a, b))
    return (key * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(36)) & np.uint64(len(population.edges) - 1)


@inlined
def route_length(member: Member, r: int) -> float:
    return member.reach[member.starts[r + 1]] - member.reach[member.starts[r]]


@kernel
def describe(space: Space, member: Member) -> None:
    """Derive all else from the walk."""
    walk, cities, reach, starts = member
    route = 0
    length = 0.0
    for place in range(unsigned(1), unsigned(len(walk))):
        before = walk[place - unsigned(1)]
        city = walk[place]
        length += distance(space, before, city)
        reach[place] = length
        if city:
            cities[city, 0] = before
            cities[city, 1] = walk[place + unsigned(1)]
            cities[city, PLACE] = place
            cities[city, ROUTE] = route
        else:
            route += 1
            starts[route] = place
