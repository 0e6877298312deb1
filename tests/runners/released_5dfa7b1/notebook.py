"""A class without a file of its own, as a notebook has it. Run it as a script."""

import numpy as np

import mtsp
import runners


class Cut(mtsp.Search):
    def __init__(self, problem, rng):
        self.routes = np.array_split(rng.permutation(problem.cities), problem.m)
        self.cost = problem.cost(self.routes)

    def advance(self, iterations):
        pass

    def best_cost(self):
        return self.cost

    def best_routes(self):
        return self.routes


class Cutter(mtsp.Algorithm):
    def start(self, problem, rng, clock):
        return Cut(problem, rng)


runners.run(
    instances=["eil51"], m=[2], runs=2, algorithms=[Cutter()], budget={"iterations": 5}, output_dir="cells"
)
