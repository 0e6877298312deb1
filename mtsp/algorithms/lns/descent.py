"""The moves of `lns` as a local search: at temperature 0, and never through a solution that breaks a rule."""

import math
import threading

import numpy as np

from mtsp.algorithms.lns.annealer import Annealer, Goal
from mtsp.algorithms.lns.neighbours import search_space
from mtsp.algorithms.lns.parameters import LnsParameters
from mtsp.algorithms.lns.start import first_walk
from mtsp.model.problem import Problem
from mtsp.model.tolerances import SAME

SETTINGS = LnsParameters(removed=6)
K_OPT_STARTS = 2  # a city, in each round
ITERATIONS = 0.5  # of ruin and recreate a city, in each round
FEWEST = 50  # of either
WIDTHS = 3.0, 0.3, 0.01  # min-max: how soft the maximum is in turn, in typical edges


class Descent(threading.local):
    """The arrays for one problem, which each thread has for itself."""

    def __init__(self, problem: Problem, alarm: np.ndarray | None = None) -> None:
        self._stream = np.zeros(1, np.uint64)
        self._space = search_space(problem)
        self._cities = problem.city_count
        self._widths = problem.objective_type.choose(minsum=(math.inf,), minmax=WIDTHS, pareto=(math.inf,))
        self._alarm = alarm = np.zeros(1, np.uint8) if alarm is None else alarm
        walk = first_walk(problem, self._space, alarm)
        self._annealer = Annealer(problem, self._space, SETTINGS, walk, self._stream, alarm)
        self._annealer.insist_on_rules()

    def within(self, walk: np.ndarray, longest: float) -> np.ndarray:
        """For a front: the least total found with no route longer than this."""
        self._annealer.aim_at(Goal(False, longest * (1 + SAME)))
        self._annealer.insist_on_rules()
        return self.walks_from(walk)[1]

    def walks_from(self, walk: np.ndarray) -> list[np.ndarray]:
        """The last solution of the descent and its best one. Under min-max they may differ.

        The moves are tried in a pseudo-random order that depends on nothing but the walk.
        """
        annealer = self._annealer
        self._stream[0] = 0
        annealer.begin(walk)
        for width in self._widths:
            price = math.inf
            while not self._alarm[0]:
                annealer.set_heat(0.0, width * annealer.edge)
                annealer.k_opt(max(FEWEST, K_OPT_STARTS * self._cities))
                annealer.run(max(FEWEST, int(ITERATIONS * self._cities)))
                if (now := annealer.soft_cost()) > price - self._space.tolerance:
                    break
                price = now
        return [annealer.present_walk(), annealer.best_walk()]
