"""The genetic algorithm as a `Search`."""

import numpy as np

from mtsp.algorithms.ga.evolution import GaPopulation, Rates, evolve, populate
from mtsp.algorithms.ga.operators import CrossoverArrays
from mtsp.algorithms.ga.parameters import GaParameters
from mtsp.kernels.random import new_stream
from mtsp.kernels.translate import even_sizes, is_minmax, routes_of, space_of, valid_cost
from mtsp.kernels.two_opt import new_scratch
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.search.budget import Clock
from mtsp.search.checkpoint import State, arrays_in, refill
from mtsp.search.solver import Search


class GaSearch(Search):
    def __init__(
        self, problem: Problem, rng: np.random.Generator, clock: Clock, settings: GaParameters
    ) -> None:
        n = len(problem.instance)
        rows = (settings.population + 1, 1)
        self._problem = problem
        self._space = space_of(problem)
        self._scratch = new_scratch(n, clock.alarm)
        self._rates = Rates(
            int(settings.children), *map(float, (settings.crossover, settings.mutation, settings.two_opt))
        )
        self._bench = CrossoverArrays(
            *problem.size_range, np.zeros(n, bool), np.zeros((problem.m, 2), np.int64)
        )
        self._population = GaPopulation(
            minmax=is_minmax(problem),
            orders=np.tile(np.arange(1, n, dtype=np.uint16), rows),
            sizes=np.tile(even_sizes(problem), rows),
            costs=np.full(settings.population, np.inf),
            route=np.zeros(n + 1, np.uint16),
            stream=new_stream(rng),
        )
        populate(self._space, self._population, self._scratch)

    def advance(self, iterations: int) -> int:
        return evolve(self._space, self._population, self._bench, self._scratch, self._rates, iterations)

    def best_cost(self) -> float:
        return valid_cost(self._problem, self._population.costs.min())

    def best_routes(self) -> Routes:
        best = self._population.costs.argmin()
        depots = np.cumsum([0, *self._population.sizes[best]])
        return routes_of(self._problem, np.insert(self._population.orders[best], depots, 0))

    def save_state(self) -> State:
        return arrays_in(self._population)

    def load_state(self, state: State) -> None:
        refill(arrays_in(self._population), state)
