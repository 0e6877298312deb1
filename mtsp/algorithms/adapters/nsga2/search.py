"""One run of pymoo's NSGA-II, through its ask-and-tell interface."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.termination import NoTermination

from mtsp.algorithms.lns.descent import Descent
from mtsp.algorithms.lns.start import nearest_neighbour_tour
from mtsp.kernels.translate import depot_first, routes_of, space_of, walk_of
from mtsp.model.check import checked_front, checked_lengths, violation
from mtsp.model.definition import Routes
from mtsp.model.front import FRONT_SIZE, FrontPoint, cost_of, nondominated, thinned
from mtsp.model.problem import Problem
from mtsp.search.budget import Clock
from mtsp.search.solver import FrontSearch

NEIGHBOURS = 8
LONGEST_PIECE = 10  # of a move that takes cities elsewhere


# The two-part chromosome of Carter & Ragsdale (2006): a giant tour, and then each route's size.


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
        if sizes.sum() != self._count:
            for r in self._rng.permutation(len(sizes)):
                sizes[r] = np.clip(sizes[r] + self._count - sizes.sum(), least[r], most)
        return sizes


class _Crossover(Crossover):
    def __init__(self, cross: Callable[..., np.ndarray], share: float) -> None:
        super().__init__(2, 1, prob=share)
        self._cross = cross

    def _do(self, _problem: Any, parents: np.ndarray, *_: Any, **__: Any) -> np.ndarray:
        return np.array([list(map(self._cross, *parents))])


class _Mutation(Mutation):
    def __init__(self, mutate: Callable[..., np.ndarray]) -> None:
        super().__init__()
        self._mutate = mutate

    def _do(self, _problem: Any, children: np.ndarray, *_: Any, **__: Any) -> np.ndarray:
        return np.array(list(map(self._mutate, children)))


class Nsga2Search(FrontSearch):
    def __init__(
        self,
        problem: Problem,
        rng: np.random.Generator,
        clock: Clock,
        settings: tuple[int, float, float],
        start: Routes,
    ) -> None:
        super().__init__(problem)
        size, crossover, self._local_search = settings
        self._has_rules = bool(problem.features & {"windows", "max_length", "forbidden_edges"})
        self._rng = rng
        self._clock = clock
        self._chromosomes = chromosomes = Chromosomes(problem, rng)
        self._descent = Descent(problem, clock.alarm)
        self._points: list[FrontPoint] = []
        first = np.array([chromosomes.draw() for _ in range(size)])
        if len(start):
            first[0] = chromosomes.of(start)
        self._nsga2 = NSGA2(
            size,
            sampling=first,
            crossover=_Crossover(chromosomes.cross, crossover),
            mutation=_Mutation(chromosomes.mutate),
            eliminate_duplicates=False,
        )
        shape = PymooProblem(n_var=first.shape[1], n_obj=2, n_ieq_constr=int(self._has_rules), vtype=int)
        self._nsga2.setup(shape, termination=NoTermination(), seed=int(rng.integers(2**31)))
        self._breed()

    def advance(self, iterations: int) -> int:
        for done in range(iterations):
            if self._clock.expired:
                return done
            self._breed()
        return iterations

    def best_cost(self) -> float:
        return cost_of(self._points, self.problem.m)

    def front(self) -> list[Routes]:
        return [point.routes for point in self._points]

    def _breed(self) -> None:
        """A child with the values of a member would take a place and add nothing, so it is ranked last."""
        children = self._nsga2.ask()
        members = self._nsga2.pop
        known = (
            {tuple(values) for values in members.get("F")} if members is not None and len(members) else set()
        )
        points: list[FrontPoint] = []
        done = 0
        for child in children:
            if done and self._clock.expired:
                break
            done += 1
            routes, excess = self._improved(self._chromosomes.routes_in(child.X))
            child.X = self._chromosomes.of(routes)
            child.F = np.zeros(2)
            if self._has_rules:
                child.G = np.array([excess])
            if not excess:
                points += checked_front(self.problem, [routes])
                child.F = np.array(values := points[-1][:2]) * (2 if values in known else 1)
                known.add(values)
        self._nsga2.tell(infills=children[:done])
        self._points = thinned(nondominated([*self._points, *points]), FRONT_SIZE)

    def _improved(self, routes: Routes) -> tuple[Routes, float]:
        """One evaluation: the routes, perhaps after the local search, and how far they break the rules."""
        problem = self.problem
        self._clock.evaluations.add(1)
        excess = violation(problem, routes) if self._has_rules else 0.0
        if self._rng.random() >= self._local_search:
            return routes, excess
        longest = np.inf if excess else max(checked_lengths(problem, routes))
        routes = routes_of(problem, self._descent.within(walk_of(problem, routes).astype(np.uint32), longest))
        return routes, violation(problem, routes) if self._has_rules else 0.0
