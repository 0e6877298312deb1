"""An operator without a file of its own, as a notebook has it. Run it as a script."""

import runners
from mtsp.algorithms.pso import Hapso


def flip(walk, d, rng):
    walk[2:4] = walk[3:1:-1].copy()


runners.run(
    instances=["eil51"],
    m=[2],
    runs=2,
    algorithms=[Hapso(operators=flip)],
    budget={"iterations": 5},
    output_dir="cells",
)
