"""Classes without a file of their own, as a notebook has them. Run it as a script."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from mtsp.algorithms.external import External
from mtsp.problem import Problem

import mtsp
import runners
from mtsp import driver

TABLE = pd.DataFrame({"weight": np.arange(500.0)})
TOY = Problem(mtsp.read_instance("eil51"), 2)


class Given(mtsp.Search):
    def __init__(self, problem, routes):
        self.problem = problem
        self.routes = routes

    def advance(self, iterations):
        pass

    def best_cost(self):
        return self.problem.cost(self.routes)

    def best_routes(self):
        return self.routes


@dataclass(frozen=True)
class Plain(mtsp.Algorithm):
    default_budget = mtsp.Budget(iterations=1)

    def start(self, problem, rng, clock):
        assert isinstance(problem, Problem) and driver.solve and mtsp.bound and mtsp.InputError
        return Given(problem, mtsp.operators.grasp(problem, rng))


@dataclass(frozen=True)
class Weighted(Plain):
    def start(self, problem, rng, clock):
        order = np.roll(TOY.cities, int(TABLE["weight"].iloc[250]))
        return Given(problem, np.array_split(order, problem.m))


rival = External("echo " + " ".join(map(str, [*range(2, 27), 1, *range(27, 52)])))
runners.run(instances=["eil51"], m=[2], runs=2, algorithms=[Plain(), Weighted(), rival], output_dir="cells")
