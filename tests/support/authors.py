"""Algorithms as a careless author writes them. A test copies this file into its folder, as `mine.py`."""

import os
import random
import time
from dataclasses import dataclass
from pathlib import Path

import numba
import numpy as np

import mtsp

random.seed(2024)
np.random.seed(2024)


@dataclass(frozen=True)
class Climber(mtsp.Algorithm):
    """Reversals of a random order. Each field but `moves` adds one bad habit."""

    moves: int = 10  # in each iteration
    luck: float = 1.0  # the chance that it starts at all
    hidden_moves: int = 0  # before each of those, by its own arithmetic and unreported
    reports: bool = False  # it scores by its own arithmetic, and reports the count
    nap: float = 0.0  # as it starts
    source: str = "rng"  # of its random numbers
    data: str = ""  # the stem of a file with the number of draws to skip after the start

    def start(self, problem, rng, clock):
        if rng.random() >= self.luck:
            raise mtsp.NoSolution("the start was unlucky.")
        time.sleep(self.nap)
        return Climb(self, problem, rng, clock)


@numba.njit
def compiled_draw(bound):
    return np.random.randint(bound)


class Climb(mtsp.Search):
    def __init__(self, settings, problem, rng, clock):
        self.settings, self.problem, self.clock = settings, problem, clock
        self.draw = {
            "rng": rng.integers,
            "random": random.randrange,
            "numpy": np.random.randint,
            "numba": compiled_draw,
            "system": random.SystemRandom().randrange,
            "clock": lambda bound: (rng.integers(bound) + int(50 * clock.time_share)) % bound,
        }[settings.source]
        self.order = rng.permutation(problem.cities)
        self.cost = problem.cost(self.best_routes())
        for _ in range(int(Path(f"{settings.data}.txt").read_text()) if settings.data else 0):
            self.draw(9)

    def advance(self, iterations):
        for _ in range(iterations * self.settings.moves):
            time.sleep(float(os.environ.get("PLODDER_PACE", 0)))
            for _ in range(self.settings.hidden_moves):
                self.move(self.own_cost)
            self.move(self.own_cost if self.settings.reports else self.problem.cost)
            self.clock.evaluations.add(self.settings.reports)

    def move(self, score):
        i, j = sorted(self.draw(len(self.order) + 1) for _ in range(2))
        order = np.concatenate([self.order[:i], self.order[i:j][::-1], self.order[j:]])
        if (cost := score(np.array_split(order, self.problem.m))) < self.cost:
            self.order, self.cost = order, cost

    def own_cost(self, routes):
        return sum(self.problem.matrix[[0, *route], [*route, 0]].sum() for route in routes)

    def best_cost(self):
        return self.cost

    def best_routes(self):
        return np.array_split(self.order, self.problem.m)

    def save_state(self):
        return {"order": self.order, "cost": self.cost}

    def load_state(self, state):
        self.order, self.cost = state["order"], float(state["cost"])


class Loosener(Climber):
    def start(self, problem, rng, clock):
        problem.max_cities = None
        return super().start(problem, rng, clock)


def reverse(walk, d, rng):
    i = random.randrange(1, 10)
    j = i + np.random.randint(2, 9)
    walk[i:j] = walk[i:j][::-1].copy()


@numba.njit
def compiled_reverse(walk, d, rng):
    i = random.randrange(1, 10)
    j = i + np.random.randint(2, 9)
    walk[i:j] = walk[i:j][::-1].copy()
