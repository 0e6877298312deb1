"""Loading or compiling the kernels that a problem needs, by short searches on a toy problem."""

from functools import cache
from pathlib import Path

import numpy as np

from mtsp.algorithms.lns.annealer import Annealer
from mtsp.algorithms.lns.archive import add_points, new_archive, points_in
from mtsp.algorithms.lns.breeding import Breeding
from mtsp.algorithms.lns.budget_share import BudgetShare
from mtsp.algorithms.lns.geometry import with_timely_neighbours
from mtsp.algorithms.lns.parameters import LnsParameters
from mtsp.algorithms.lns.start import first_walk
from mtsp.kernels.cache import compiling
from mtsp.kernels.translate import space_of
from mtsp.model.instance import Instance
from mtsp.model.problem import Problem
from mtsp.search.budget import Budget, Clock

BREEDING_ITERATIONS = 1000
_FOLDER = Path(__file__).parent


def toy_problem(case: str) -> Problem:
    points = [(i, i * i % 7) for i in range(14)]
    instance = Instance.from_coordinates(points, windows=[(0, 999)] * 14 if case == "timed" else None)
    return Problem(instance, 1, open=case != "plain")


@cache
def warm_up_annealing(case: str) -> None:
    """`case` is "plain", "variant" or "timed"."""
    toy = toy_problem(case)
    alarm = np.zeros(1, np.uint8)
    with compiling(_FOLDER, case):
        space = space_of(toy)
        annealer = Annealer(
            toy, space, LnsParameters(), first_walk(toy, space, alarm), np.zeros(1, np.uint64), alarm
        )
        annealer.run(1)
        annealer.sweep(1)
        annealer.soft_cost()
        annealer.present_walk()
        if case != "plain":
            add_points(archive := new_archive(2, 1), points_in(archive), 0.0)


@cache
def warm_up_breeding(case: str) -> None:
    toy = toy_problem(case)
    with compiling(_FOLDER.with_name("eax"), case), Clock(Budget(BREEDING_ITERATIONS)) as clock:
        settings = LnsParameters(population=4)
        Breeding(toy, np.random.default_rng(0), BudgetShare(clock, 1), settings).advance(BREEDING_ITERATIONS)
        with_timely_neighbours(toy, space_of(toy), clock.alarm)
