"""A user's operator and classes, written against commit 5dfa7b1."""

from dataclasses import dataclass

import numpy as np

import mtsp


def turn(walk, d, rng):
    walk[1:3] = walk[2:0:-1].copy()


class Dealt(mtsp.Search):
    def __init__(self, problem, rng):
        self.problem = problem
        self.routes = np.array_split(rng.permutation(problem.cities), problem.m)
        self.cost = problem.cost(self.routes)

    def advance(self, iterations):
        pass

    def best_cost(self):
        return self.cost

    def best_routes(self):
        return self.routes


@dataclass(frozen=True)
class Dealer(mtsp.Algorithm):
    luck: float = 1.0

    def start(self, problem, rng, clock):
        if rng.random() > self.luck:
            raise mtsp.NoSolution("the start was unlucky.")
        return Dealt(problem, rng)
