"""A swarm as a `Search`."""

import numpy as np

from mtsp.algorithms.pso.flight import fly
from mtsp.algorithms.pso.migrant import settle
from mtsp.algorithms.pso.relink import new_path
from mtsp.algorithms.pso.start import RANDOM, scatter
from mtsp.algorithms.pso.swarm import new_swarm
from mtsp.budget import Clock
from mtsp.kernels.random import new_stream
from mtsp.kernels.translate import routes_of, space_of
from mtsp.kernels.two_opt import new_scratch
from mtsp.problem import Problem, Routes
from mtsp.solver import Search


class SwarmSearch(Search):
    def __init__(
        self, problem: Problem, rng: np.random.Generator, clock: Clock, particles: int, alpha: float | None
    ) -> None:
        n = len(problem.instance)
        self._problem = problem
        self._space = space_of(problem)
        self._swarm = new_swarm(problem, particles, new_stream(rng))
        self._path = new_path(self._swarm)
        self._scratch = new_scratch(n, clock.alarm)
        tour = np.zeros(n + 1, np.uint16)
        scatter(self._space, self._swarm, self._scratch, tour, RANDOM if alpha is None else float(alpha))

    def advance(self, iterations: int) -> int:
        return fly(self._space, self._swarm, self._path, self._scratch, iterations)

    def best_cost(self) -> float:
        return float(self._swarm.best_costs[-1])

    def best_routes(self) -> Routes:
        return routes_of(self._problem, self._swarm.bests[-1])

    def emigrant(self) -> np.ndarray:
        """gBest, in the form that `take` accepts."""
        return self._swarm.bests[-1].copy()

    def take(self, migrant: np.ndarray, count: int) -> None:
        """Put the migrant in place of the `count` particles whose pBest is worst."""
        worst = np.argsort(-self._swarm.best_costs[:-1], kind="stable")[:count]
        settle(self._space, self._swarm, migrant, worst)
