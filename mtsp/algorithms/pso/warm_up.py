"""Loading or compiling a swarm's two large kernels."""

from functools import cache
from pathlib import Path

import numpy as np

from mtsp.algorithms.pso.choice import new_choice
from mtsp.algorithms.pso.iteration import iterate
from mtsp.algorithms.pso.relink import new_path
from mtsp.algorithms.pso.start import best_tour, place, scatter
from mtsp.algorithms.pso.swarm import new_swarm
from mtsp.kernels.cache import compiling
from mtsp.kernels.improvements import new_log
from mtsp.kernels.space import MATRIX, REAL, Space
from mtsp.kernels.translate import space_of
from mtsp.kernels.two_opt import new_scratch
from mtsp.model.instance import Instance
from mtsp.model.problem import Problem
from mtsp.support.helpers import side_by_side


@cache
def warm_up(*, by_formula: bool) -> None:
    toy = _toy()
    swarm = new_swarm(toy, 1, np.zeros(1, np.uint64))
    scratch = new_scratch(9, np.zeros(1, np.uint8))

    def move() -> None:
        """No move is made, so only the types of the space's arrays matter."""
        lists = np.zeros((9, 1), np.uint32), np.zeros((9, 1))
        space = Space(REAL if by_formula else MATRIX, toy.matrix, np.zeros((0, 3)), *lists, True, 0.0, 0.0, 1)
        iterate(
            space, swarm, new_path(swarm), scratch, new_choice([1.0] * 3, swarm.walks.shape[1]), 0, new_log()
        )

    def start() -> None:
        scatter(space_of(toy), swarm, scratch, np.zeros(10, np.uint16), 0.5)

    with compiling(Path(__file__).parent, "formula" if by_formula else "plain") as is_cold:
        side_by_side([move, start], is_cold=is_cold)


@cache
def warm_up_grasp() -> None:
    """The kernels that only `grasp_iterations` and `grasp_runs` need."""
    toy = _toy()
    swarm = new_swarm(toy, 1, np.zeros(1, np.uint64))
    tour, spare = np.zeros((2, 10), np.uint16)
    with compiling(Path(__file__).parent, "grasp"):
        best_tour(space_of(toy), new_scratch(9, np.zeros(1, np.uint8)), tour, spare, 0.5, 1, swarm.stream)
        place(space_of(toy), swarm, 0, tour)


def _toy() -> Problem:
    return Problem(Instance.from_coordinates([(i, i * i % 7) for i in range(9)]), 2)
