"""A swarm of one particle, which applies one operator at a time to routes that a user passes in."""

import threading
from itertools import chain, pairwise
from typing import Any

import numpy as np

from mtsp.algorithms.pso.choice import new_choice
from mtsp.algorithms.pso.iteration import iterate
from mtsp.algorithms.pso.parameters import OPERATORS
from mtsp.algorithms.pso.relink import new_path
from mtsp.algorithms.pso.start import scatter
from mtsp.algorithms.pso.swarm import Swarm, new_swarm, route_sizes
from mtsp.errors import InputError
from mtsp.kernels.improvements import new_log
from mtsp.kernels.jit import entry
from mtsp.kernels.space import Space
from mtsp.kernels.translate import depot_first, space_of
from mtsp.kernels.two_opt import new_scratch
from mtsp.kernels.walks import objective, path_length
from mtsp.model.check import checked_lengths
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem


class SingleParticle(threading.local):
    """The arrays for one plain problem, which each thread has for itself."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._space = space_of(problem)
        self._order = depot_first(problem)  # for a plain problem this is its own inverse
        self._swarm = new_swarm(problem, 1, np.zeros(1, np.uint64))
        self._path = new_path(self._swarm)
        self._log = new_log()  # which nobody reads
        self._scratch = new_scratch(len(problem.instance), np.zeros(1, np.uint8))
        self._tour = np.zeros(problem.city_count + 2, np.uint16)
        self._size_range = problem.size_range
        self._first_sizes = route_sizes(problem).tolist()
        self._scattered = new_swarm(problem, 1, self._swarm.stream)
        self._choices = {
            name: new_choice([float(name == other) for other in OPERATORS], self._swarm.walks.shape[1])
            for name in OPERATORS
        }

    def seed(self, rng: Any) -> None:
        self._swarm.stream[0] = np.random.default_rng(rng).integers(2**64, dtype=np.uint64)

    def grasp(self, alpha: float) -> list[list[int]]:
        scatter(self._space, self._scattered, self._scratch, self._tour, alpha)
        return self._routes(self._scattered.walks[0], self._first_sizes)

    def moved(self, operator: str, routes: Routes) -> list[list[int]]:
        sizes = self._load(routes)
        iterate(self._space, self._swarm, self._path, self._scratch, self._choices[operator], 1, self._log)
        return self._routes(self._swarm.walks[0], sizes)

    def relinked(self, routes: Routes, target: Routes) -> list[list[int]]:
        swarm = self._swarm
        target_sizes = self._load(target)
        best = swarm.walks[0].copy()
        best_cost = swarm.best_costs[0]
        if (sizes := self._load(routes)) != target_sizes:
            raise InputError("relinking needs routes of the same sizes at both ends.")
        swarm.bests[:] = best
        swarm.best_costs[:] = best_cost
        iterate(self._space, swarm, self._path, self._scratch, self._choices["relink"], 1, self._log)
        return self._routes(swarm.bests[0], sizes)

    def _load(self, routes: Routes) -> list[int]:
        """Make the routes the particle's position, and return their sizes.

        The full check is slow, so it runs only where the quick one has a doubt. It then names the fault.
        """
        try:
            sizes = list(map(len, routes))
            cities = np.array(list(chain.from_iterable(routes)))
        except (TypeError, ValueError):
            sizes = []
        fewest, most = self._size_range
        is_plain = len(sizes) == self._problem.m and fewest <= min(sizes) and max(sizes) <= most
        if not (is_plain and cities.ndim == 1 and cities.dtype.kind == "i" and self._lay_out(cities, sizes)):
            checked_lengths(self._problem, routes)
            self._lay_out(np.concatenate([np.asarray(route, np.int64) for route in routes]), sizes)
        return sizes

    def _lay_out(self, cities: np.ndarray, sizes: list[int]) -> bool:
        cities = cities.astype(np.int64, copy=False)
        return _lay_out(self._space, self._swarm, self._order, cities, np.array(sizes), self._scratch.place)

    def _routes(self, walk: np.ndarray, sizes: list[int]) -> list[list[int]]:
        positions = self._order.take(walk).tolist()
        depots = [0]
        for size in sizes:
            depots.append(depots[-1] + size + 1)
        return [positions[first + 1 : last] for first, last in pairwise(depots)]


@entry
def _lay_out(
    space: Space, swarm: Swarm, order: np.ndarray, cities: np.ndarray, sizes: np.ndarray, seen: np.ndarray
) -> bool:
    """Returns whether `cities` holds every city once. Only then is the particle of any use."""
    if len(cities) != len(order) - 1:
        return False
    for city in range(len(seen)):
        seen[city] = city == 0
    walk = swarm.walks[0]
    first = 0
    for r in range(len(sizes)):
        last = first + sizes[r] + 1
        for index in range(first + 1, last):
            position = cities[index - r - 1]
            if not 0 <= position < len(order) or seen[order[position]]:
                return False
            walk[index] = order[position]
            seen[walk[index]] = True
            swarm.route_at[0, index] = r
        walk[last] = 0
        swarm.route_at[0, first] = r
        swarm.firsts[0, r] = first
        swarm.lasts[0, r] = last
        swarm.lengths[0, r] = path_length(space, walk[first : last + 1])
        swarm.settled[0, r] = False
        first = last
    swarm.relinked[0] = False
    swarm.best_costs[0] = swarm.best_costs[1] = objective(swarm.lengths[0], swarm.minmax)
    return True
