"""A user's operator and class, written against commit ba6c522."""

from dataclasses import dataclass

import numpy as np
from steps import STRIDE

import mtsp
from mtsp.model.problem import Problem
from mtsp.search.solver import Search


def turn(walk, d, rng):
    walk[1:3] = walk[2:0:-1].copy()


class Dealt(Search):
    def __init__(self, problem: Problem, rng):
        self.problem = problem
        self.routes = np.array_split(np.roll(rng.permutation(problem.cities), STRIDE), problem.m)

    def advance(self, iterations):
        pass

    def best_cost(self):
        return self.problem.cost(self.routes)

    def best_routes(self):
        return self.routes


@dataclass(frozen=True)
class Dealer(mtsp.Algorithm):
    default_budget = mtsp.Budget(iterations=1)

    def start(self, problem, rng, clock):
        return Dealt(problem, rng)
