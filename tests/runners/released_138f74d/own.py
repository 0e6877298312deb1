"""A user's plug-in, written against the module paths of commit 138f74d."""

from dataclasses import dataclass

import numpy as np
from mtsp.budget import Budget
from mtsp.problem import FEATURES, Problem
from mtsp.solver import Algorithm, Search

from mtsp.algorithms.pso import Hapso


class Shuffle(Search):
    def __init__(self, problem: Problem, rng):
        self.problem = problem
        self.routes = np.array_split(rng.permutation(problem.cities), problem.m)

    def advance(self, iterations):
        pass

    def best_cost(self):
        return self.problem.cost(self.routes)

    def best_routes(self):
        return self.routes


@dataclass(frozen=True)
class Mine(Algorithm):
    FEATURES = FEATURES
    default_budget = Budget(1)

    def start(self, problem, rng, clock):
        return Shuffle(problem, rng)


@dataclass(frozen=True)
class Greedier(Hapso):
    alpha: float = 0.1


def turn(walk, d, rng):
    walk[1:3] = walk[2:0:-1].copy()
