"""How much of a budget is gone."""

import math

from mtsp.algorithms.lns.parameters import SECONDS_PER_ITERATION
from mtsp.search.budget import Clock

TIME_LEEWAY = 0.1  # of the seconds, when there is a limit on iterations too
SETTLED = 0.03  # the share of the time after which the pace so far is trusted


class BudgetShare:
    """`sharers` searches take turns on the clock."""

    def __init__(self, clock: Clock, sharers: int) -> None:
        self.clock = clock
        budget = clock.budget
        by_time = (budget.seconds or math.inf) / SECONDS_PER_ITERATION / sharers
        self.expected = min(budget.iterations or math.inf, by_time)

    def share(self, iteration: int) -> float:
        budget = self.clock.budget
        by_time = self.clock.elapsed / (budget.seconds or math.inf)
        if not budget.iterations:
            return by_time
        # Time counts only when it is clearly ahead, so a generous limit leaves the run repeatable.
        return max(iteration / budget.iterations, (by_time - TIME_LEEWAY) / (1 - TIME_LEEWAY))

    def iterations_left(self, iteration: int) -> float:
        share = self.share(iteration)
        total = iteration / share if iteration and share > SETTLED else self.expected
        return max(0.0, total * (1 - share))
