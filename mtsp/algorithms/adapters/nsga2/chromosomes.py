"""The two-part chromosome of Carter & Ragsdale (2006): a giant tour, and then each route's size."""

import numpy as np

from mtsp.algorithms.lns.start import nearest_neighbour_tour
from mtsp.kernels.translate import depot_first, space_of
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem

NEIGHBOURS = 8
LONGEST_PIECE = 10  # of a move that takes cities elsewhere


class Chromosomes:
    """Making and changing them. Every one visits each city once, and keeps the bounds on a route's size."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem = problem
        self._rng = rng
        self._count = problem.city_count
        space = space_of(problem)
        order = depot_first(problem)
        self._near = order[space.near[np.argsort(order), :NEIGHBOURS]]
        tour = nearest_neighbour_tour(space, np.zeros(1, np.uint8))[0]
        self._first_tour = order[tour[tour >= space.depots]]

    def of(self, routes: Routes) -> np.ndarray:
        return np.concatenate([*routes, list(map(len, routes))]).astype(int)

    def routes_in(self, chromosome: np.ndarray) -> list[np.ndarray]:
        return np.split(chromosome[: self._count], np.cumsum(chromosome[self._count : -1]))

    def draw(self) -> np.ndarray:
        """A nearest-neighbour tour from a random city on, cut anywhere from evenly to very unevenly."""
        rng = self._rng
        shares = rng.dirichlet(np.full(self._problem.m, 10 ** rng.uniform(-1.5, 2)))
        sizes = self._within_bounds(rng.multinomial(self._count, shares))
        return np.append(np.roll(self._first_tour, rng.integers(self._count)), sizes)

    def cross(self, mother: np.ndarray, father: np.ndarray) -> np.ndarray:
        """Order crossover (Davis 1985), with the mother's sizes."""
        i, j = np.sort(self._rng.integers(self._count + 1, size=2))
        rest = father[: self._count][~np.isin(father[: self._count], mother[i:j])]
        return np.concatenate([rest[:i], mother[i:j], rest[i:], mother[self._count :]])

    def mutate(self, chromosome: np.ndarray) -> np.ndarray:
        """Join a city to a near one, by turning or by moving a piece; or move cities to the next route."""
        rng = self._rng
        tour = chromosome[: self._count].copy()
        sizes = chromosome[self._count :].copy()
        i = int(rng.integers(self._count))
        j = int(np.argmax(tour == rng.choice(self._near[tour[i]])))
        owner = np.repeat(np.arange(len(sizes)), sizes)
        if (kind := rng.integers(3)) == 0:
            low, high = sorted((i, j))
            tour[low + 1 : high + 1] = tour[low + 1 : high + 1][::-1]
        elif kind == 1:
            places = np.arange(self._count, dtype=float)
            piece = np.flatnonzero(owner == owner[i])
            piece = piece[(piece >= i) & (piece <= i + rng.integers(LONGEST_PIECE))]
            places[piece] = j + 0.5
            owner[piece] = owner[j]
            tour = tour[np.argsort(places, kind="stable")]
            sizes = np.bincount(owner, minlength=len(sizes))
        else:
            moved = rng.integers(sizes[owner[i]]) // rng.integers(1, 10) + 1
            sizes[owner[i]] -= moved
            sizes[(owner[i] + rng.choice([-1, 1])) % len(sizes)] += moved
        return np.append(tour, self._within_bounds(sizes))

    def _within_bounds(self, sizes: np.ndarray) -> np.ndarray:
        fewest, most = self._problem.size_range
        least = np.full(len(sizes), fewest)
        least[np.argsort(-sizes, kind="stable")[: self._problem.min_salesmen]] = max(1, fewest)
        sizes = np.clip(sizes, least, most)
        for r in self._rng.permutation(len(sizes)) if sizes.sum() != self._count else ():
            sizes[r] = np.clip(sizes[r] + self._count - sizes.sum(), least[r], most)
        return sizes
