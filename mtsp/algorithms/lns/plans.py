"""What `Breeding` does with its budget: one line of descent after another, each a few tasks.

Lengths are in iterations a city, and temperatures and widths in typical edges. Which route serves which
region changes only in great heat and under a very soft maximum, so the exploring lines begin there.
"""

import math
from typing import NamedTuple

import numpy as np

from mtsp.algorithms.lns.parameters import LnsParameters, is_large
from mtsp.algorithms.lns.pricing import SHORT_ROUTE_RATE
from mtsp.model.problem import Problem

BREEDING_COST = 5  # of a member
FEW_ROUTES = 7  # up to this many, a population finds better regions for them than annealing does
TIGHT_HEAT = 5.0  # also with many forbidden edges
FIRM_HEAT = 10.0  # under costly rules, and with many depots
ONE_WAY_LENGTH = 10  # of a first member's annealing, since its 2-opt tour ignores the directions
LAST_LINE = 40  # with less left, a population would be too small, so the routes are only evened out


class Stage(NamedTuple):
    """One annealing if `members` is 0. Otherwise one for each member, and then their breeding."""

    fresh: bool  # or from the task before
    members: int
    length: float
    hot: float
    cold: float
    wide: float
    narrow: float

    @property
    def cost(self) -> float:
        return self.members * (self.length + BREEDING_COST) or self.length


class Traits(NamedTuple):
    """What decides the plan, beside the problem's size."""

    balanced: bool  # min-max or a rule ties the routes' sizes to each other
    tight: bool  # the windows, more than the places, decide the order of the cities
    costly_rules: bool  # min-sum with many routes, where bending a rule saves a trip from the depot
    one_way: bool  # turning a piece of a route round changes its length
    sparse: bool  # many short edges are forbidden, so few cities can be taken out or put in


class Planner:
    """Chooses the stages of each line, and the settings that hold for all of them."""

    short_route_rate = SHORT_ROUTE_RATE

    def __init__(
        self, problem: Problem, settings: LnsParameters, rng: np.random.Generator, traits: Traits
    ) -> None:
        self._traits = traits
        self._settings = settings
        self._rng = rng
        self._m = problem.m
        self._depots = len(problem.homes)
        self._balanced = traits.balanced
        self.small = not is_large(problem)
        self._route = problem.city_count / problem.m  # its length, roughly
        self._heat = settings.hot / LnsParameters.hot
        self._stretch = settings.round_length / LnsParameters.round_length

    @property
    def exploring_share(self) -> float:
        """The share of the budget for lines from nothing."""
        return 0.6 if self._balanced else 0.9

    @property
    def sweep_starts(self) -> float:
        """How many k-opt searches start for each iteration."""
        if self._traits.sparse:
            return 0.5
        return 0.15 if self.small else 0.1 if self._traits.tight else 0.2

    def explores(self, spent: float, last: float) -> bool:
        """`last` is the share of the budget that the last line took."""
        return spent + last / 2 < self.exploring_share

    def exploring(self, number: int, left: float, *, has_solution: bool = True) -> list[Stage]:
        """A line from nothing, after `number` others. `has_solution` is whether any found a valid one."""
        if (self._traits.tight or self._traits.sparse) and not self.small:
            return [
                self._anneal(True, min(0.8 * left, 3000), TIGHT_HEAT, 6),
                self._breed(20, 3, 0.01),
                self._polish(),
            ]
        if self._traits.costly_rules:
            return [
                self._anneal(True, min(0.75 * left, 3000), FIRM_HEAT, 1),
                self._breed(20, 5, 0.01),
                self._polish(),
            ]
        if not self._balanced:
            return [self._founding(0.9 * left, float(self._m > 1), math.inf), self._polish()]
        if self.small and (number + 1) % 20:
            scout = self._anneal(True, self._between(35, 140), self._between(2, 40), self._between(0.03, 4))
            return [scout._replace(narrow=0.03), self._polish()]
        if self.small:
            return self._small_population()
        if self._depots > FEW_ROUTES:  # here a very soft maximum can settle on regions that are 5% worse
            regions = [self._anneal(True, min(0.6 * left, 3000), FIRM_HEAT, 2)]
        elif (number % 3 == 2) == (self._m > FEW_ROUTES):
            founding = self._founding(min(0.6 * left, 1200), 2, self._route)
            regions = [founding, self._anneal(False, 80, 1, 0.1 * self._route)]
        else:
            regions = [self._anneal(True, min(max(0.6 * left, 100), 450), 40, 0.4 * self._route)]
        return [*regions, self._breed(20, 5, 0.03), self._polish()]

    def refining(self, left: float, migrants: bool) -> list[Stage]:
        """A line from an earlier result. Migrants join its breeding."""
        if self._balanced and not self.small and left < LAST_LINE:
            return [Stage(False, 0, left, 0.1 * self._heat, self._settings.cold, 0.05, 0.005)]
        luck = 1.0 if migrants or not self._balanced else self._rng.random()
        if self.small and luck < 0.8:
            reheat = self._anneal(False, 40, self._between(0.2, 3), self._between(0.05, 3))
            return [reheat._replace(narrow=0.02), self._polish()]
        if left > 400 and luck < 0.3:
            hot = self._between(1, 20)
            reheat = self._anneal(False, 150, hot, 0.02 * hot * self._route)
            return [reheat, self._breed(20, 2, 0.01), self._polish()]
        return self._recombining()

    def sliding(self) -> list[Stage]:
        """For a front: a cool annealing, during which the limit on a route's length moves."""
        hot = self._between(0.05, 0.6)
        width = self._between(0.3, 3)
        return [Stage(False, 0, 30 * self._stretch, self._heat * hot, self._heat * hot / 3, width, width)]

    def _small_population(self) -> list[Stage]:
        return [self._founding(400, 2, self._between(1, 10)), self._polish()]

    def _recombining(self) -> list[Stage]:
        return [self._breed(40, self._between(1.5, 15), self._between(0.01, 0.2)), self._polish()]

    def _founding(self, budget: float, length: float, wide: float) -> Stage:
        hot = self._heat * (5 if self._traits.one_way else 30)
        length = ONE_WAY_LENGTH if self._traits.one_way else length
        members = max(2, min(int(budget / (length + BREEDING_COST)), self._settings.population))
        narrow = min(3.0, wide / 10) if self._balanced else wide
        return Stage(True, members, length, hot, hot / 10, wide, narrow)

    def _breed(self, members: int, hot: float, width: float) -> Stage:
        """`width` is a share of a route."""
        widths = (max(2.0, width * self._route), 1.0) if self._balanced else (math.inf, math.inf)
        members = min(members, self._settings.population)
        hot = self._heat * hot
        return Stage(False, members, 4, hot, hot / 4, *widths)

    def _anneal(self, fresh: bool, length: float, hot: float, wide: float) -> Stage:
        return Stage(fresh, 0, self._stretch * length, self._heat * hot, 3 * self._settings.cold, wide, 0.15)

    def _polish(self) -> Stage:
        cold = self._settings.cold
        if self.small:
            return Stage(False, 0, 12, 0.1 * self._heat, cold / 5, 0.05, 0.003)
        return Stage(False, 0, 40, 0.2 * self._heat, cold / 2, 3.0, 0.05)

    def _between(self, low: float, high: float) -> float:
        return low * (high / low) ** self._rng.random()


def fitted(tasks: list[Stage], left: float) -> list[Stage]:
    """Shrunk to fit what is left."""
    scale = min(1.0, left / (sum(task.cost for task in tasks) or 1))
    return [
        task._replace(members=max(2, int(task.members * scale)))
        if task.members
        else task._replace(length=task.length * scale)
        for task in tasks
    ]
