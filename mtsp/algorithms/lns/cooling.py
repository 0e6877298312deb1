"""How the temperature and the prices change in the course of one annealing."""

import math
from typing import NamedTuple

from mtsp.algorithms.lns.annealer import Annealer
from mtsp.algorithms.lns.plans import STRICT, Plan, Stage, between

ENFORCING_FROM = 0.6  # the share of an annealing after which a valid solution is due


class Cooling(NamedTuple):
    """All that a member of a team needs to know of the plan. See `Plan` for the last six fields."""

    stage: Stage
    is_last: bool  # whether no stage of the attempt follows
    epoch: int  # iterations
    epochs: int
    sweeps: float
    has_rules: bool
    is_firm: bool
    softens: bool
    is_tight: bool
    fewest_adaptations: int

    @classmethod
    def of(cls, plan: Plan, stages: list[Stage], epoch: int) -> "Cooling":
        """For the first of the stages."""
        stage = stages[0]
        is_annealed = stage.length > 0 or not stage.members
        epochs = max(1, round(stage.length * len(plan.problem.instance) / epoch)) if is_annealed else 0
        rules = plan.has_rules, plan.is_firm, plan.SOFTENS, plan.traits.tight, plan.FEWEST_ADAPTATIONS
        return cls(stage, len(stages) == 1, epoch, epochs, plan.sweeps(stage), *rules)

    def is_due(self, progress: float) -> bool:
        """Whether the annealing must find valid solutions by now."""
        return self.is_last or (not self.stage.members and progress > ENFORCING_FROM)

    def keeps_groups_valid(self, progress: float) -> bool:
        """Whether a group of routes hands back a valid solution, in place of its present one. A group cannot
        pass its excess on to another."""
        return self.is_due(progress) or (self.has_rules and self.is_firm)

    def begin_epoch(self, annealer: Annealer, progress: float) -> None:
        """Set the temperature and the prices for this share of the annealing, and make the k-opt moves."""
        stage = self.stage
        width = annealer.edge * (stage.wide if stage.members else between(stage.wide, stage.narrow, progress))
        annealer.set_heat(annealer.edge * between(stage.hot, stage.cold, progress), width)
        if self.has_rules:
            self._price_rules(annealer, progress, width)
        annealer.sweep(int(self.sweeps * self.epoch))

    def _price_rules(self, annealer: Annealer, progress: float, width: float) -> None:
        """The rules are as soft as the maximum. Where a valid solution is due, a penalty adapts on top."""
        is_strict = self.stage.kind == STRICT
        is_due = self.is_due(progress)
        if is_strict:
            annealer.insist_on_rules()
        elif self.is_firm or is_due:
            annealer.adapt_penalty(self.epoch, max(1.0, self.fewest_adaptations / self.epochs))
        else:
            annealer.set_penalty(0.0)
        if self.softens:
            annealer.soften_rules(math.inf if self.is_tight else width)
        may_defer = self.softens and not self.is_tight and (not is_due or annealer.best_cost < math.inf)
        annealer.choose_timing(may_defer=may_defer and not is_strict)
