"""The best way to cut a long giant tour under min-max, by a bisection on the longest route.

Without windows, the route from the place i to the place j is opening[i] + closing[j] long. So one sliding
minimum tells where a salesman can end under a limit, and a trial takes time in the cities times the salesmen.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy.ndimage import minimum_filter1d

from mtsp.kernels.rules import rules_of
from mtsp.kernels.translate import forbidden_cost
from mtsp.model.instance import service_of
from mtsp.model.problem import Problem
from mtsp.model.tolerances import SAME

CLOSE = 1e-5  # once the bounds are this close, each trial asks for any cut that beats the best one


def best_minmax_sizes(problem: Problem, tour: np.ndarray) -> list[int] | None:
    """As `best_sizes`, for a problem with no windows and no least number of salesmen."""
    cuts = _Cuts(problem, tour)
    best = cuts.under(min(rules_of(problem).max_length, forbidden_cost(problem)))
    low = 0.0
    while best and best[0] > 0:
        is_close = low >= (1 - CLOSE) * best[0]
        limit = (1 - SAME) * best[0] if is_close else (low + best[0]) / 2
        better = cuts.under(limit)
        if better and better[0] < best[0]:
            best = better
        elif is_close:
            break
        else:
            low = limit
    return best and best[1]


class _Cuts:
    def __init__(self, problem: Problem, tour: np.ndarray) -> None:
        self._problem = problem
        self._rules = rules_of(problem)
        self._legs = np.append(0.0, problem.distances(tour[:-1], tour[1:]))
        self._work = service_of(problem.instance)[tour] * problem.by_duration
        self._outward = lru_cache(16)(lambda depot: problem.distances(depot, tour))
        self._homeward = lru_cache(16)(
            lambda end: np.zeros(len(tour)) if problem.open else problem.distances(tour, end)
        )

    def under(self, limit: float) -> tuple[float, list[int]] | None:
        """The longest route and the sizes of a cut that has no route past the limit, if there is one."""
        count = len(self._legs)
        fewest = max(1, self._rules.min_cities)
        most = self._rules.max_cities
        covers = [np.arange(count + 1) == 0]  # for r salesmen: the numbers of cities that they can cover
        for opening, closing in self._terms(range(self._problem.m), limit):
            least = _sliding_minimum(np.where(covers[-1][:-1], opening, np.inf), most - fewest + 1)
            lengths = least[: count + 1 - fewest] + closing[fewest - 1 :]
            can_end = np.append(np.zeros(fewest, bool), (lengths <= limit) & (lengths < np.inf))
            covers.append(can_end if self._rules.min_cities else can_end | covers[-1])
        if not covers[-1][count]:
            return None
        longest = 0.0
        sizes = []
        backwards = range(self._problem.m - 1, -1, -1)
        for r, (opening, _) in zip(backwards, self._terms(backwards, limit), strict=True):
            first = count
            if self._rules.min_cities or not covers[r][count]:
                window = slice(max(0, count - most), count + 1 - fewest)
                first = window.start + int(np.where(covers[r][window], opening[window], np.inf).argmin())
                longest = max(longest, self._length(r, slice(first, count)))
            sizes.append(count - first)
            count = first
        return longest, sizes[::-1]

    def _length(self, r: int, places: slice) -> float:
        """Added up leg by leg, since a difference of running sums may have lost digits."""
        outward = self._outward(self._problem.depots[r])[places.start]
        homeward = self._homeward(self._problem.ends[r])[places.stop - 1]
        distance = outward + self._legs[places][1:].sum() + homeward
        return float(self._rules.salesmen["rate"][r] * distance + self._work[places].sum())

    def _terms(self, salesmen: range, limit: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """A leg past the limit counts as just that much, since a huge one would spoil the running sum."""
        problem = self._problem
        kind = None
        for r in salesmen:
            rate = self._rules.salesmen["rate"][r]
            if kind != (kind := (problem.depots[r], problem.ends[r], rate)):
                reach = np.cumsum(np.minimum(rate * self._legs, 2 * limit or math.ulp(0)) + self._work)
                opening = rate * self._outward(problem.depots[r]) + self._work - reach
                closing = reach + rate * self._homeward(problem.ends[r])
            yield opening, closing


def _sliding_minimum(values: np.ndarray, width: int) -> np.ndarray:
    """Of each value and the `width` - 1 before it."""
    return minimum_filter1d(values, width, mode="constant", cval=np.inf, origin=(width - 1) // 2)
