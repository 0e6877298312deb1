"""One run of pymoo's NSGA-II, through its ask-and-tell interface."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.termination import NoTermination

from mtsp.algorithms.adapters.nsga2.chromosomes import Chromosomes
from mtsp.algorithms.lns.descent import Descent
from mtsp.kernels.translate import routes_of, walk_of
from mtsp.model.check import checked_front, checked_lengths, violation
from mtsp.model.definition import Routes
from mtsp.model.front import FRONT_SIZE, FrontPoint, cost_of, nondominated, thinned
from mtsp.model.problem import Problem
from mtsp.search.budget import Clock
from mtsp.search.solver import FrontSearch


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
