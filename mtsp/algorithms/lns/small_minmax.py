"""The plan for min-max problems under 400 cities, with or without rules.

Their best solutions fill every route to nearly the same length, and often have a longer total than the next
best. A search that cools while the maximum is still soft nearly always ends in that next best. So here the
total counts for little, and each annealing stays warm while the maximum sharpens.
"""

from mtsp.algorithms.lns.plans import FEW_ROUTES, Planner, Stage

LONG_ROUTE = 40  # cities; with fewer, k-opt moves and the crossover add little to ruin and recreate
GROWTH = 3  # each annealing is this many times as long as the last, until one finds a valid solution
MOST_GROWTHS = 4


class SmallMinmaxPlanner(Planner):
    """Many short annealings, first from nothing and then from the best results.

    With many routes the second kind gains more, since it can mend one region and leave the others alone.
    """

    short_route_rate = 0.005

    @property
    def exploring_share(self) -> float:
        return 0.3 if self._m > FEW_ROUTES else 0.45

    @property
    def sweep_starts(self) -> float:
        if self._traits.sparse or self._traits.tight:
            return super().sweep_starts
        return 0.06 if self._route > LONG_ROUTE else 0.015

    def exploring(self, number: int, left: float, *, has_solution: bool = True) -> list[Stage]:
        if has_solution and (number + 1) % (12 if self._route > LONG_ROUTE else 100) == 0:
            return self._small_population()
        is_brief = self._m > FEW_ROUTES and not (self._traits.sparse or self._traits.tight)
        length = self._between(15, 35) if is_brief else self._between(30, 70)
        wide = self._between(0.7, 3) if is_brief else self._between(1, 5)
        growth = 1 if has_solution else GROWTH ** min(number, MOST_GROWTHS)
        return self._sharpening(True, growth * length, (self._between(1.5, 5), 0.5), wide)

    def refining(self, left: float, migrants: bool) -> list[Stage]:
        if migrants or self._rng.random() < (0.1 if self._route > LONG_ROUTE else 0.01):
            return self._recombining()
        return self._sharpening(False, 20, (self._between(0.3, 1.5), 0.3), self._between(0.03, 0.6))

    def _sharpening(self, fresh: bool, length: float, heats: tuple[float, float], wide: float) -> list[Stage]:
        """An annealing that narrows the width far more than it cools, and a cold one to end with."""
        hot, warm = (self._heat * heat for heat in heats)
        annealing = Stage(fresh, 0, self._stretch * length, hot, warm, wide, 0.025)
        return [annealing, self._polish()._replace(length=8)]
