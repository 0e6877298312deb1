"""The ant colony as a `Search`. Pheromone is scaled so that its upper limit is 1."""

import math

import numpy as np

from mtsp.algorithms.aco.ant import Ant, Odds
from mtsp.algorithms.aco.colony import Deposit, lay, send_ants
from mtsp.algorithms.aco.parameters import AcoParameters
from mtsp.kernels.improvements import new_log, take_entries
from mtsp.kernels.random import new_stream
from mtsp.kernels.translate import (
    depot_first,
    forbidden_length,
    is_minmax,
    routes_of,
    space_of,
    typical_length,
    valid_cost,
    walk_of,
)
from mtsp.kernels.two_opt import new_scratch
from mtsp.model.check import checked_cost
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.search.budget import Clock
from mtsp.search.checkpoint import State, refill
from mtsp.search.solver import Search

BEST_LAYS_EVERY = 5  # in the other iterations, that iteration's best ant lays the pheromone
STALE_ITERATIONS = 250  # with no improvement for this long, the trails start afresh


class AcoSearch(Search):
    def __init__(
        self, problem: Problem, rng: np.random.Generator, clock: Clock, settings: AcoParameters
    ) -> None:
        n = len(problem.instance)
        m = problem.m
        self._problem = problem
        self._settings = settings
        self._clock = clock
        self._space = space_of(problem)
        self._scratch = new_scratch(n, clock.alarm)
        cities = np.zeros(n), np.zeros(n, np.int64)
        routes = np.zeros(m, np.int64), np.zeros(m, np.int64), np.zeros(m)
        minmax = is_minmax(problem)
        self._ant = Ant(minmax, *problem.size_range, *cities, *routes, np.zeros(n), new_stream(rng))
        self._walks = np.zeros((2, n + m), np.uint16)
        self._log = new_log()
        self._closeness = self._closeness_of_steps()
        self._trails = np.ones_like(self._closeness)
        self._iteration = self._improved_at = 0
        self._best = self._since_reset = self._send_ants(1)
        lay(self._space, self._as_odds(self._trails), Deposit(self._best[1], 0.0))

    def adopt(self, routes: Routes) -> None:
        """Take a solution as the best so far, which lays pheromone until an ant beats it."""
        walk = walk_of(self._problem, routes).astype(np.uint16)
        self._best = self._since_reset = checked_cost(self._problem, routes), walk

    def advance(self, iterations: int) -> int:
        for done in range(iterations):
            ants = self._clock.evaluations.allowed(self._settings.ants)
            if self._clock.alarm[0] or not ants:
                return done
            self._iterate(ants)
            if ants < self._settings.ants:
                return done
        return iterations

    def best_cost(self) -> float:
        return valid_cost(self._problem, self._best[0])

    def best_routes(self) -> Routes:
        return routes_of(self._problem, self._best[1])

    def save_state(self) -> State:
        costs, walks = zip(self._best, self._since_reset, strict=True)
        kept = {"costs": costs, "walks": walks, "iterations": (self._iteration, self._improved_at)}
        return {"trails": self._trails, "stream": self._ant.stream} | {
            k: np.array(v) for k, v in kept.items()
        }

    def load_state(self, state: State) -> None:
        refill({"trails": self._trails, "stream": self._ant.stream}, state)
        self._best, self._since_reset = zip(state["costs"].tolist(), state["walks"], strict=True)
        self._iteration, self._improved_at = state["iterations"].tolist()

    def _iterate(self, ants: int) -> None:
        self._iteration += 1
        before = self._clock.evaluations.count
        found = self._send_ants(ants)
        if found[0] < self._since_reset[0] - self._space.tolerance:
            self._clock.note_improvements(
                (valid_cost(self._problem, cost), before + ant, self._iteration)
                for cost, ant in take_entries(self._log)
            )
            self._since_reset = found
            self._improved_at = self._iteration
            self._best = min(self._best, found, key=lambda solution: solution[0])
        walk = found[1] if self._iteration % BEST_LAYS_EVERY else self._since_reset[1]
        self._trails *= 1 - self._settings.evaporation
        lay(self._space, self._as_odds(self._trails), Deposit(walk, float(self._settings.evaporation)))
        np.clip(self._trails, 0.5 / len(self._problem.instance), 1.0, out=self._trails)
        if self._iteration - self._improved_at >= STALE_ITERATIONS:
            self._trails.fill(1.0)
            self._since_reset = math.inf, walk

    def _send_ants(self, ants: int) -> tuple[float, np.ndarray]:
        odds = self._as_odds(self._trails * self._closeness)
        self._log[0] = 0
        rate = float(self._settings.two_opt)
        cost, sent = send_ants(
            self._space, odds, self._ant, self._scratch, ants, rate, self._walks, self._log
        )
        self._clock.evaluations.add(sent)
        return cost, self._walks[0].copy()

    def _closeness_of_steps(self) -> np.ndarray:
        """One flat array in the order of `Odds`, so that an update is one operation."""
        order = depot_first(self._problem)
        distances = self._problem.distances
        space = self._space
        near = space.near_distance if space.symmetric else distances(order[:, None], order[space.near])
        lengths = np.concatenate([near.ravel(), distances(order[0], order), distances(order, order[0])])
        typical = typical_length(self._problem, space, near) or space.tolerance
        lengths = np.minimum(lengths, forbidden_length(self._problem))  # odds of zero would stall the wheel
        return (typical / (lengths + 0.01 * typical)) ** self._settings.beta

    def _as_odds(self, flat: np.ndarray) -> Odds:
        n = len(self._space.near)
        return Odds(flat[: -2 * n].reshape(n, -1), flat[-2 * n : -n], flat[-n:])
