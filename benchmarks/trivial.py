"""An algorithm that does next to nothing, to expose the runner's own cost."""

from dataclasses import dataclass

import numpy as np

import mtsp


@dataclass
class Trivial(mtsp.Algorithm, mtsp.Search):
    """Random routes."""

    def start(self, problem, rng, clock):
        self.routes = np.array_split(rng.permutation(problem.cities), problem.m)
        self.cost = problem.cost(self.routes)
        return self

    def advance(self, iterations):
        pass

    def best_cost(self):
        return self.cost

    def best_routes(self):
        return self.routes
