"""The best way to cut a giant tour into routes, by dynamic programming (Beasley 1983; Prins 2004).

The salesmen take consecutive pieces of the tour in their own order. A state is the number of salesmen dealt
with, how many of them go (counted up to `min_salesmen`), and the number of cities that they cover.
"""

from typing import NamedTuple

import numpy as np

from mtsp.kernels.jit import entry, inlined
from mtsp.kernels.translate import is_minmax
from mtsp.model.check import TOLERANCE
from mtsp.model.definition import cached_for_last_problem
from mtsp.model.instance import service_of, windows_of
from mtsp.model.population import quick_distances
from mtsp.model.problem import Problem


class SplitRules(NamedTuple):
    minmax: bool
    by_duration: bool
    min_cities: int
    max_cities: int
    max_length: float
    salesman_cost: float
    outward: np.ndarray  # per salesman and city: the distance from his depot
    homeward: np.ndarray  # and that to the end of his route
    shifts: np.ndarray  # per salesman: when he leaves, when he is due at his end, and his speed
    times: np.ndarray  # per city: its earliest and latest start, and its service time


class SplitTable(NamedTuple):
    costs: np.ndarray  # of each state
    sizes: np.ndarray  # the last salesman's number of cities on the best way to it
    going: np.ndarray  # and how many went before him


def best_sizes(problem: Problem, tour: np.ndarray) -> list[int] | None:
    """Each salesman's number of cities, or None if no way to cut the tour obeys the rules."""
    needed = 0 if problem.min_cities else problem.min_salesmen
    shape = problem.m + 1, needed + 1, len(tour) + 1
    table = SplitTable(np.full(shape, np.inf), np.zeros(shape, np.int32), np.zeros(shape, np.int32))
    _fill(_rules_of(problem), tour, quick_distances(problem, tour[:-1], tour[1:]), table)
    going = needed
    covered = len(tour)
    if table.costs[-1, going, covered] == np.inf:
        return None
    sizes = []
    for salesman in range(problem.m, 0, -1):
        sizes.append(int(table.sizes[salesman, going, covered]))
        going = table.going[salesman, going, covered]
        covered -= sizes[-1]
    return sizes[::-1]


@cached_for_last_problem
def _rules_of(problem: Problem) -> SplitRules:
    """A limit may be passed by less than the check allows, so that an exact fit is valid."""
    instance = problem.instance
    everyone = np.arange(len(instance))
    depots = np.array(problem.depots)
    ends = np.array(problem.ends)
    outward = np.array(problem.distances(depots[:, None], everyone), float)
    homeward = np.array(problem.distances(everyone, ends[:, None]), float)
    times = np.column_stack([windows_of(instance), service_of(instance)])
    times[:, 1] += TOLERANCE / 2 * np.abs(times[:, 1])
    shifts = np.column_stack([times[depots, 0], times[ends, 1], problem.speeds])
    if problem.open:
        homeward[:] = 0.0
        shifts[:, 1] = np.inf
    limit = np.inf if problem.max_length is None else problem.max_length * (1 + TOLERANCE / 2)
    bounds = problem.min_cities, problem.size_range[1], limit
    return SplitRules(
        is_minmax(problem),
        problem.measure == "duration",
        *bounds,
        problem.salesman_cost,
        outward,
        homeward,
        shifts,
        times,
    )


@entry
def _fill(rules: SplitRules, tour: np.ndarray, legs: np.ndarray, table: SplitTable) -> None:
    table.costs[0, 0, 0] = 0.0
    m = len(rules.shifts)
    for salesman in range(m):
        fewest_covered = len(tour) - (m - salesman) * rules.max_cities  # or the others cannot take the rest
        for going in range(table.costs.shape[1]):
            for first in range(max(0, fewest_covered), len(tour) + 1):
                cost = table.costs[salesman, going, first]
                if cost < np.inf:
                    if rules.min_cities == 0:
                        _offer(table, (salesman + 1, going, first), cost, 0, going)
                    _extend(rules, tour, legs, table, (salesman, going, first))


@inlined
def _extend(
    rules: SplitRules, tour: np.ndarray, legs: np.ndarray, table: SplitTable, state: tuple[int, int, int]
) -> None:
    """Try every route of this salesman that begins at the first city that is not yet covered."""
    salesman, going, first = state
    before = table.costs[salesman, going, first]
    now_going = min(going + 1, table.costs.shape[1] - 1)
    length = 0.0
    now = leaves = rules.shifts[salesman, 0]
    speed = rules.shifts[salesman, 2]
    for last in range(first, min(len(tour), first + rules.max_cities)):
        city = tour[last]
        leg = legs[last - 1] if last > first else rules.outward[salesman, city]
        length += leg
        now = max(now + leg / speed, rules.times[city, 0])
        if now > rules.times[city, 1] or (now - leaves if rules.by_duration else length) > rules.max_length:
            return
        now += rules.times[city, 2]
        finish = now + rules.homeward[salesman, city] / speed
        whole = finish - leaves if rules.by_duration else length + rules.homeward[salesman, city]
        is_on_time = finish <= rules.shifts[salesman, 1]
        if last + 1 - first >= rules.min_cities and whole <= rules.max_length and is_on_time:
            cost = max(before, whole) if rules.minmax else before + whole + rules.salesman_cost
            _offer(table, (salesman + 1, now_going, last + 1), cost, last + 1 - first, going)


@inlined
def _offer(table: SplitTable, state: tuple[int, int, int], cost: float, size: int, going: int) -> None:
    if cost < table.costs[state]:
        table.costs[state] = cost
        table.sizes[state] = size
        table.going[state] = going
