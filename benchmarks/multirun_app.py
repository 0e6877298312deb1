"""The trivial run as a Hydra application, which saves its result in its own output folder."""

import json
from pathlib import Path

import hydra
from hydra.core.hydra_config import HydraConfig

import mtsp
from benchmarks.trivial import Trivial

PROBLEM = mtsp.Problem(mtsp.read_instance("berlin52"), 3)


@hydra.main(version_base="1.3")
def main(config):
    result = mtsp.solve(PROBLEM, Trivial(), seed=config.seed, iterations=0)
    Path(HydraConfig.get().runtime.output_dir, "result.json").write_text(
        json.dumps([result.cost, result.routes])
    )


if __name__ == "__main__":
    main()
