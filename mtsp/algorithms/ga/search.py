"""The genetic algorithm as a `Search`."""

import math

import numpy as np

from mtsp.algorithms.ga.evolution import GaPopulation, Rates, evolve, populate
from mtsp.algorithms.ga.operators import CrossoverArrays
from mtsp.algorithms.ga.parameters import GaParameters
from mtsp.kernels.diversity import diversity_of, sampled_members
from mtsp.kernels.improvements import new_log, take_entries
from mtsp.kernels.random import new_stream
from mtsp.kernels.translate import even_sizes, is_minmax, routes_of, space_of, valid_cost, walk_of
from mtsp.kernels.two_opt import new_scratch
from mtsp.model.check import checked_cost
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
        self._bench = CrossoverArrays(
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
            self._space, self._population, self._bench, self._scratch, self._rates, wanted, self._log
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
