"""How the temperature and the prices change in the course of one annealing."""

import math
from typing import NamedTuple

import numpy as np

from mtsp.algorithms.lns.annealer import Annealer
from mtsp.algorithms.lns.attempt import Attempt
from mtsp.algorithms.lns.plans import STRICT, Phase, Plan, between

ENFORCING_FROM = 0.6  # the share of an annealing after which a valid solution is due
# With multipliers, the width falls quickly to its last value between these two shares. That mostly makes the
# solution valid, so a penalty has little time, and must be able to cross its whole range in it.
NARROWING = 0.78, 0.92
LAST_WIDTH = 0.01  # times the phase's `narrow`
LATE_ADAPTATIONS = 1000  # see `Plan.FEWEST_ADAPTATIONS`
# The same while a valid solution is due and there is none. A short annealing would else end without one.
URGENT_ADAPTATIONS = 200


class Cooling(NamedTuple):
    """All that a member of a team needs to know of the plan.

    `Plan` explains the fields from `k_opt_rate` on.
    """

    phase: Phase
    is_last: bool  # whether no phase of the attempt follows
    epoch: int  # iterations
    epochs: int
    stride: float  # how many of those the next epoch stands for; more than 1 where time is short
    k_opt_rate: float
    has_rules: bool
    is_firm: bool
    softens: bool
    is_tight: bool
    fewest_adaptations: int
    limits: tuple[float, float] = (math.inf, math.inf)  # see `Attempt`

    @classmethod
    def of(cls, plan: Plan, attempt: Attempt, epoch: int) -> "Cooling":
        """For the attempt's present phase."""
        phase = attempt.phases[0]
        is_annealed = phase.length > 0 or not phase.individuals
        epochs = max(1, round(phase.length * len(plan.problem.instance) / epoch)) if is_annealed else 0
        is_firm = plan.is_firm and not phase.has_multipliers
        adaptations = LATE_ADAPTATIONS if phase.has_multipliers else plan.FEWEST_ADAPTATIONS
        rules = plan.has_rules, is_firm, plan.SOFTENS, plan.traits.tight, adaptations
        is_last = len(attempt.phases) == 1
        return cls(phase, is_last, epoch, epochs, 1.0, plan.k_opt_rate(phase), *rules, attempt.limits)

    def is_due(self, progress: float) -> bool:
        """Whether the annealing must find valid solutions by now."""
        if self.phase.has_multipliers:
            return progress > NARROWING[1]
        return self.is_last or (not self.phase.individuals and progress > ENFORCING_FROM)

    def keeps_groups_valid(self, progress: float) -> bool:
        """Whether a group of routes hands back a valid solution, in place of its present one. A group cannot
        pass its excess on to another."""
        return self.is_due(progress) or (self.has_rules and self.is_firm)

    def begin_epoch(self, annealer: Annealer, progress: float) -> None:
        """Set the temperature and the prices for this share of the annealing, and make the k-opt moves."""
        phase = self.phase
        first, last = self.limits
        if first != last:
            annealer.set_limit(first + (last - first) * progress)
        width = annealer.edge * self._width(progress)
        annealer.set_heat(annealer.edge * between(phase.hot, phase.cold, progress), width)
        if self.has_rules:
            self._price_rules(annealer, progress, width)
        annealer.k_opt(int(self.k_opt_rate * self.epoch))

    def _width(self, progress: float) -> float:
        phase = self.phase
        width = phase.wide if phase.individuals else between(phase.wide, phase.narrow, progress)
        if phase.has_multipliers:
            return between(width, LAST_WIDTH * phase.narrow, float(np.interp(progress, NARROWING, (0, 1))))
        return width

    def _price_rules(self, annealer: Annealer, progress: float, width: float) -> None:
        """The rules are as soft as the maximum. Where a valid solution is due, a penalty adapts on top."""
        is_strict = self.phase.kind == STRICT
        is_due = self.is_due(progress)
        if is_strict:
            annealer.insist_on_rules()
        elif self.is_firm or is_due:
            is_urgent = is_due and annealer.best_cost == math.inf
            adaptations = max(self.fewest_adaptations, URGENT_ADAPTATIONS if is_urgent else 0)
            annealer.adapt_penalty(self.epoch, max(1.0, adaptations * self.stride / self.epochs))
        else:
            annealer.set_penalty(0.0)
        if self.softens:
            annealer.soften_rules(math.inf if self.is_tight else width)
        if self.phase.has_multipliers and not is_due:
            annealer.adapt_multipliers()
        may_defer = self.softens and not self.is_tight and (not is_due or annealer.best_cost < math.inf)
        annealer.choose_timing(may_defer=may_defer and not is_strict)
