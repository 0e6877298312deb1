"""An algorithm that does next to nothing, to expose the runner's own cost."""

import json
from dataclasses import dataclass
from pathlib import Path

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


def hydra_application(config):
    """The same run for Hydra's own sweeper. It saves its result in its output folder."""
    from hydra.core.hydra_config import HydraConfig

    result = mtsp.solve(PROBLEM, Trivial(), seed=config.seed, iterations=0)
    path = Path(HydraConfig.get().runtime.output_dir, "result.json")
    path.write_text(json.dumps([result.cost, result.routes]))


if __name__ == "__main__":
    import hydra

    PROBLEM = mtsp.Problem(mtsp.read_instance("berlin52"), 3)
    hydra.main(version_base="1.3")(hydra_application)()
