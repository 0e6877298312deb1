"""What `lns` does with its budget: one attempt after another, each a few phases.

The first attempts explore: they start from new tours. The later ones refine the best results. `plan_for`
chooses among four plans, and `python -m benchmarks.ablation` measures what each choice gains.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from mtsp.algorithms.lns.annealer import Goal
from mtsp.algorithms.lns.budget_share import BudgetShare
from mtsp.algorithms.lns.parameters import (
    LnsParameters,
    expected_routes,
    has_many_routes,
    has_rules,
    is_large,
    may_breed,
)
from mtsp.algorithms.lns.pricing import FIRST_MULTIPLIER
from mtsp.algorithms.lns.set_up import Traits
from mtsp.model.problem import Problem

ONWARD, FRESH, STRICT = range(3)  # the kinds of a phase


class Phase(NamedTuple):
    """One annealing; or one for each individual of a population, and then their breeding."""

    kind: int  # FRESH starts from a new tour. The others go on from the last phase, STRICT within the rules.
    length: float  # in iterations a city
    hot: float  # the first temperature; this and the next three are in typical edges
    cold: float  # the last one
    wide: float  # the first width of the smooth maximum and of the soft rules
    narrow: float  # the last one
    has_multipliers: bool = False  # whether the bounds on cities are met by `adapted_multipliers`
    individuals: int = 0
    groups: int = 1  # of routes, which one annealing is divided into
    workers: int = 1  # so many tasks take no more of the budget than one; see `BudgetShare`

    @property
    def cost(self) -> float:
        """In iterations a city."""
        if self.individuals:
            return math.ceil(self.individuals / self.workers) * (self.length + self.breeding_cost)
        return self.length * math.ceil(self.groups / self.workers) / self.groups

    @property
    def breeding_cost(self) -> float:
        return TOTAL_BREEDING_COST if self.narrow == math.inf else BREEDING_COST

    def within(self, budget: float) -> "Phase":
        """Shortened, or with fewer individuals, if it costs more."""
        if self.individuals:
            affordable = self.workers * max(1, int(budget / (self.length + self.breeding_cost)))
            return self._replace(individuals=min(self.individuals, max(2, affordable)))
        return self._replace(length=self.length * budget / self.cost) if self.cost > budget else self


# Nearly a local search. It makes the first solution good, and mends the rules that a round leaves broken.
DESCENT = Phase(STRICT, length=1.5, hot=0.05, cold=0.02, wide=0.3, narrow=0.1)
# `Lns` has the parameters for its length and temperatures.
ROUND = Phase(FRESH, length=math.inf, hot=LnsParameters.hot, cold=LnsParameters.cold, wide=6, narrow=0.15)
# Routes trade whole regions only in great heat and under a very soft maximum. That takes few iterations, so
# another attempt gains more than a greater length does.
SOFT_ANNEALING = Phase(FRESH, length=450, hot=40, cold=0.06, wide=math.inf, narrow=0.15)
# Under a firm penalty a solution recovers slowly, so this one is cooler and longer.
FIRM_ANNEALING = Phase(FRESH, length=3000, hot=7, cold=0.06, wide=2, narrow=0.15)
# With multipliers the bounds on cities stay soft until the end, so that cities can pass between full routes.
LAGRANGIAN_ANNEALING = Phase(
    FRESH, length=3000, hot=20, cold=0.03, wide=math.inf, narrow=math.inf, has_multipliers=True
)
# These two stay warm while the maximum sharpens, so that the routes end nearly equal and not merely short.
SHORT_ANNEALING = Phase(FRESH, length=45, hot=2.7, cold=0.5, wide=2.2, narrow=0.025)
SHORT_REHEATING = Phase(ONWARD, length=20, hot=0.7, cold=0.3, wide=0.13, narrow=0.025)
# Under non-metric distances good solutions lie far apart, and only a slow cooling reaches one.
SLOW_ANNEALING = Phase(FRESH, length=250, hot=1.2, cold=0.4, wide=2.2, narrow=0.06)
SLOW_REHEATING = Phase(ONWARD, length=100, hot=0.6, cold=0.45, wide=0.35, narrow=0.06)
SHORT_POLISH = Phase(ONWARD, length=8, hot=0.1, cold=0.004, wide=0.05, narrow=0.003)
# Brief and very hot: the individuals need only rough routes, and must stay unlike each other.
NEW_INDIVIDUALS = Phase(FRESH, length=2, hot=30, cold=3, wide=math.inf, narrow=3, individuals=10_000)
# For the total length alone a tour needs no annealing, or one that only joins its routes to the depots. Which
# cities those joins take is luck in each population, so a second attempt gains more than more tours do.
PLAIN_TOURS = NEW_INDIVIDUALS._replace(length=0, narrow=math.inf)
JOINED_TOURS = PLAIN_TOURS._replace(length=1, individuals=100)
# A first population ends under a soft maximum, with routes that are still uneven.
EVENING_OUT = Phase(ONWARD, length=80, hot=1, cold=0.06, wide=math.inf, narrow=0.15)
# Copies of one solution are shaken apart, and the crossover keeps the best part of each.
RECOMBINING = Phase(ONWARD, length=4, hot=5, cold=1.25, wide=2, narrow=1, individuals=25)
POLISH = Phase(ONWARD, length=40, hot=0.2, cold=0.01, wide=3, narrow=0.05)
# For the total length alone the crossover leaves little to polish, too little for a team to wait for.
BRIEF_POLISH = POLISH._replace(length=2)

BREEDING_COST = 4  # of an individual, in iterations a city
TOTAL_BREEDING_COST = 2.5  # for the total length alone; if it takes more, individuals are dropped
BREEDING_FROM = 15  # iterations a city in the budget; with fewer, a population would be too small
MOST_LINKS = 20_000_000  # individuals times cities; each takes 12 bytes on every member of a team
GROUP_CITIES = 2500  # the arrays of a much larger group of routes do not stay in the processor's cache
FEWEST_GROUP_CITIES = 200  # a smaller group is done before the merge has paid
GROUP_ROUTES = 5  # the fewest; with fewer, routes too seldom meet their neighbours
BRIEF_DESCENT = 0.5  # its length where no phase goes on from it, so that it only serves an early stop
BRIEF_SHARE = 0.01  # and the most of a budget that it then takes
DESCENT_SHARE = 0.15  # the most of a budget that a descent takes
K_OPT_RATE_IN_DESCENT = 1.5  # searches an iteration; only they remove the long edges of a first tour
K_OPT_RATE_WITH_MULTIPLIERS = 0.1  # more gain no more than the iterations that they displace
K_OPT_RATE_IF_NON_METRIC = 1.0  # since removing a city then mostly leaves a long or forbidden edge


@dataclass(frozen=True)
class Plan(ABC):
    """`left` is always the rest of the budget, in iterations a city."""

    problem: Problem
    goal: Goal
    traits: Traits
    settings: LnsParameters
    islands: int  # how many cores the search is divided for
    workers: int  # see `Phase`

    EXPLORING_SHARE = 0.6  # of the budget
    K_OPT_RATE = 0.2  # k-opt searches an iteration
    SOFTENS = True  # whether a broken rule has a price that grows with the square of the excess
    FEWEST_ADAPTATIONS = 0  # steps of the penalty in an annealing; with fewer epochs, each takes several

    @cached_property
    def has_rules(self) -> bool:
        return has_rules(self.problem) or self.goal.limit < math.inf

    @cached_property
    def groups(self) -> int:
        """Into how many groups of routes an annealing is divided: a multiple of the islands, if possible.

        Under min-max the routes are entangled and groups slow the search down, so only a team gets any.
        """
        cities = self.problem.city_count
        most = min(expected_routes(self.problem) // GROUP_ROUTES, cities // FEWEST_GROUP_CITIES)
        if most < 2 or self.problem.objective_type.has_front:
            return 1
        an_island = 1 if self.goal.minmax else max(1, cities // (GROUP_CITIES * self.islands))
        return min(an_island * self.islands, most - most % self.islands or most)

    @cached_property
    def is_firm(self) -> bool:
        """Whether a penalty adapts all along, because a broken rule would be hard to mend later."""
        return self.traits.tight

    def k_opt_rate(self, phase: Phase) -> float:
        if phase.kind == STRICT:
            return K_OPT_RATE_IN_DESCENT
        if self.traits.non_metric:
            return K_OPT_RATE_IF_NON_METRIC
        return K_OPT_RATE_WITH_MULTIPLIERS if phase.has_multipliers else self.K_OPT_RATE

    def opening(self, left: float) -> list[Phase]:
        """The first attempt, which begins with a descent from the first solution."""
        return [DESCENT._replace(length=min(BRIEF_DESCENT, BRIEF_SHARE * left)), *self.exploring(left)]

    @abstractmethod
    def exploring(self, left: float) -> list[Phase]:
        """An attempt from a new tour."""

    @abstractmethod
    def refining(self, left: float) -> list[Phase]:
        """An attempt from an earlier result."""

    def tuned(self, *phases: Phase) -> list[Phase]:
        """The parameters of `Lns` scale every phase by their ratio to their defaults."""
        settings = self.settings
        most = min(settings.population, MOST_LINKS // len(self.problem.instance))
        most = most - most % self.workers or most  # so that no worker waits
        tuned = []
        for phase in phases:
            hot = phase.hot * settings.hot / LnsParameters.hot
            cold = min(hot, phase.cold * settings.cold / LnsParameters.cold)
            stretch = 1 if phase.individuals else settings.round_length / LnsParameters.round_length
            size = min(math.ceil(phase.individuals / self.workers) * self.workers, most)
            scaled = phase._replace(length=stretch * phase.length, hot=hot, cold=cold, individuals=size)
            tuned.append(scaled._replace(groups=1 if size else self.groups, workers=self.workers))
        return tuned


class RoundsPlan(Plan):
    """Annealings of about n² iterations under an adaptive penalty. It suits any problem and any budget."""

    K_OPT_RATE = 0.1
    SOFTENS = False
    FEWEST_ADAPTATIONS = 40
    FEWEST_CITIES = 100  # a smaller problem gets rounds as long, for each city, as one of this size
    REHEAT_FROM = 0.35  # the share of a round that is skipped when it starts from a good solution
    FULL_HEAT = 1000  # iterations a city; with fewer, a solution has no time to recover from the full heat
    LATEST_START = 0.9  # the most of a round that is skipped

    @cached_property
    def is_firm(self) -> bool:
        return True

    def opening(self, left: float) -> list[Phase]:
        descent = _descent(left)
        return [descent, *self._round(ONWARD, 0.0, left - descent.length)]

    def exploring(self, left: float) -> list[Phase]:
        return self._round(FRESH, 0.0, left)

    def refining(self, left: float) -> list[Phase]:
        return self._round(ONWARD, self.REHEAT_FROM, left)

    def _round(self, kind: int, skipped: float, left: float) -> list[Phase]:
        if kind == ONWARD:
            skipped = max(skipped, min(self.LATEST_START, 1 - math.log(max(left, 1), self.FULL_HEAT)))
        (whole,) = self.tuned(ROUND)
        descent = _descent(left)
        length = self.settings.round_length * max(len(self.problem.instance), self.FEWEST_CITIES)
        hot = between(whole.hot, whole.cold, skipped)
        rest = whole._replace(
            kind=kind, length=length, hot=hot, wide=between(whole.wide, whole.narrow, skipped)
        )
        return [rest.within(left - descent.length), descent]


class ShortAnnealingsPlan(Plan):
    """For small min-max problems, whose best solution is a matter of luck in each annealing."""

    EXPLORING_SHARE = 0.45
    K_OPT_RATE = 0.04  # on short routes, k-opt moves add little to ruin and recreate

    def exploring(self, left: float) -> list[Phase]:
        return self.tuned(SLOW_ANNEALING if self.traits.non_metric else SHORT_ANNEALING, SHORT_POLISH)

    def refining(self, left: float) -> list[Phase]:
        return self.tuned(SLOW_REHEATING if self.traits.non_metric else SHORT_REHEATING, SHORT_POLISH)


class LongAnnealingPlan(Plan):
    """For large problems whose 2-opt tours would make poor individuals: one annealing, and then a
    breeding."""

    SOFT_WIDTH = 0.4  # this and the next two are in routes
    LAGRANGIAN_WIDTHS = 0.25, 0.1
    RECOMBINING_WIDTH = 0.03

    @cached_property
    def is_firm(self) -> bool:
        """Under min-sum with many routes, bending a rule saves whole trips from the depot."""
        problem = self.problem
        return self.traits.tight or (has_rules(problem) and not self.goal.minmax and has_many_routes(problem))

    def exploring(self, left: float) -> list[Phase]:
        return [*self.tuned(self._long_annealing), *self.refining(left)]

    def refining(self, left: float) -> list[Phase]:
        if not _is_balanced(self.problem, self.goal):
            return self.tuned(RECOMBINING._replace(wide=math.inf, narrow=math.inf), self._total_polish)
        wide = max(RECOMBINING.wide, self.RECOMBINING_WIDTH * self._route)
        return self.tuned(RECOMBINING._replace(wide=wide), POLISH)

    @property
    def _long_annealing(self) -> Phase:
        if not self.is_firm:
            return SOFT_ANNEALING._replace(wide=self.SOFT_WIDTH * self._route)
        if self.problem.features & {"windows", "max_length"} or self.goal.limit < math.inf:
            return FIRM_ANNEALING
        # Under too soft a penalty it pays to empty a route and save its trip. So a city counts as more than a
        # typical edge where the routes' first multipliers differ by more.
        city = max(1.0, FIRST_MULTIPLIER * self.traits.trip_spread / self._route)
        wide, narrow = (width * self._route / city**2 for width in self.LAGRANGIAN_WIDTHS)
        return LAGRANGIAN_ANNEALING._replace(wide=wide, narrow=narrow)

    @property
    def _total_polish(self) -> Phase:
        """Only an annealing in groups keeps all workers busy."""
        return BRIEF_POLISH if self.groups < self.workers else POLISH

    @property
    def _route(self) -> float:
        """About its length, in typical edges."""
        return self.problem.city_count / expected_routes(self.problem)


class PopulationPlan(LongAnnealingPlan):
    """A population of 2-opt tours takes the place of the long annealing."""

    WHOLE_SHARE = 0.95  # of the budget, for a population that need not balance its routes
    BALANCED_SHARE = 0.6  # and for one that does, since more phases follow it
    EVENING_FIRST = 20  # iterations a city, kept for those phases; they gain more than a few individuals do
    BALANCED_COST = 1200  # iterations a city; past this, another attempt gains more than more individuals do
    EVENING_WIDTH = 0.1  # in routes

    def exploring(self, left: float) -> list[Phase]:
        if not _is_balanced(self.problem, self.goal):
            population = JOINED_TOURS if expected_routes(self.problem) > 1 else PLAIN_TOURS
            population, polish = self.tuned(population, self._total_polish)
            rest = (1 - self.WHOLE_SHARE) * left * min(1, self.groups / self.workers)
            return [population.within(self.WHOLE_SHARE * left), polish.within(rest)]
        budget = min(self.BALANCED_SHARE * max(0.0, left - self.EVENING_FIRST), self.BALANCED_COST)
        evening = EVENING_OUT._replace(wide=self.EVENING_WIDTH * self._route)
        population, evening = self.tuned(NEW_INDIVIDUALS._replace(wide=self._route), evening)
        return [population.within(budget), *fitted([evening, *self.refining(left)], left - budget)]


def plan_for(
    problem: Problem, goal: Goal, traits: Traits, settings: LnsParameters, share: BudgetShare
) -> Plan:
    budget = share.expected * share.workers / len(problem.instance)  # in iterations a city
    kind: type[Plan] = PopulationPlan
    if not is_large(problem) and problem.m > 1 and (goal.minmax or goal.limit < math.inf):
        kind = ShortAnnealingsPlan
    elif budget < BREEDING_FROM or not may_breed(problem, settings):
        kind = RoundsPlan
    elif traits.tight or (_is_balanced(problem, goal) and has_many_routes(problem)):
        kind = LongAnnealingPlan
    return kind(problem, goal, traits, settings, share.islands, share.workers)


def fitted(phases: list[Phase], left: float) -> list[Phase]:
    """Shrunk to fit what is left."""
    scale = min(1.0, left / (sum(phase.cost for phase in phases) or 1))
    return [phase.within(scale * phase.cost) if scale < 1 else phase for phase in phases]


def between(first: float, last: float, progress: float) -> float:
    """On a logarithmic scale."""
    return first * (last / first) ** progress


def _is_balanced(problem: Problem, goal: Goal) -> bool:
    """Whether min-max or a rule ties the routes to each other."""
    return has_rules(problem) or goal.limit < math.inf or (goal.minmax and problem.m > 1)


def _descent(left: float) -> Phase:
    return DESCENT._replace(length=min(DESCENT.length, DESCENT_SHARE * left))
