"""How much of a budget is gone."""

import math

from mtsp.algorithms.lns.parameters import SECONDS_PER_ITERATION
from mtsp.search.budget import Clock

TIME_LEEWAY = 0.1  # of the time, when there is a limit on iterations or evaluations too
SETTLED = 0.03  # the share of the time after which the pace so far is trusted


class BudgetShare:
    """`sharers` searches take turns on the clock, or one search is divided into `islands` for a team of
    `members`.

    `workers` of its tasks take no more of the budget than one does. A budget in iterations is one for each
    island, and one in seconds is one for each member. Evaluations and processor time count all tasks.
    """

    def __init__(self, clock: Clock, sharers: int = 1, islands: int = 1, members: int = 1) -> None:
        self.clock = clock
        budget = clock.budget
        self.islands = islands
        self.workers = islands if budget.iterations else members
        if budget.evaluations or (budget.cpu_seconds and not budget.iterations):
            self.workers = 1
        seconds = min(
            (budget.seconds or math.inf) / sharers, (budget.cpu_seconds or math.inf) / clock.islands
        )
        by_time = seconds / SECONDS_PER_ITERATION
        self.expected = min(budget.iterations or math.inf, budget.evaluations or math.inf, by_time)
        self.part = (0.0, 1.0)  # the shares between which the search has one goal; a front has several
        self._set_up = 0.0  # the share of a budget in time that went before the first iteration

    def share(self, iteration: int) -> float:
        budget = self.clock.budget
        by_time = self.clock.time_share
        if not (budget.iterations or budget.evaluations):
            return by_time
        by_iterations = iteration / (budget.iterations or math.inf)
        by_evaluations = self.clock.evaluations.count / (budget.evaluations or math.inf)
        # Time counts only when it is clearly ahead, so a generous limit leaves the run repeatable.
        return max(by_iterations, by_evaluations, (by_time - TIME_LEEWAY) / (1 - TIME_LEEWAY))

    def spent(self, iteration: int) -> float:
        """The share of the present part."""
        first, last = self.part
        return (self.share(iteration) - first) / max(last - first, 1e-9)

    def iterations_left(self, iteration: int) -> float:
        """Of the present part, by the pace so far, in which the time for setting up does not count."""
        share = self.share(iteration)
        if not (iteration or self.clock.budget.iterations or self.clock.budget.evaluations):
            self._set_up = share
        searched = share - self._set_up
        total = iteration / searched if iteration and searched > SETTLED else self.expected
        return max(0.0, total * (self.part[1] - share))
