"""The best way to cut a giant tour into routes, by dynamic programming (Beasley 1983; Prins 2004).

The salesmen take consecutive pieces of the tour in their own order. A state is the number of salesmen dealt
with, how many of them go (counted up to `min_salesmen`), and the number of cities that they cover.
"""

from typing import NamedTuple

import numpy as np

from mtsp.kernels.jit import entry, inlined
from mtsp.kernels.rules import Rules, rules_of
from mtsp.kernels.schedule import appended, joined, route_end, route_start
from mtsp.kernels.space import Space, distance
from mtsp.kernels.translate import depot_first, forbidden_cost, space_of
from mtsp.model.problem import Problem

LONG_TOUR = 2000  # cities; the table takes time in their square, and past this a bisection is quicker


class GiantTour(NamedTuple):
    cities: np.ndarray
    legs: np.ndarray  # to each city from the one before
    homeward: np.ndarray  # from each city to the present salesman's end


class SplitTable(NamedTuple):
    costs: np.ndarray  # of each state
    sizes: np.ndarray  # the last salesman's number of cities on the best way to it
    going: np.ndarray  # and how many went before him


def best_sizes(problem: Problem, tour: np.ndarray) -> list[int] | None:
    """Each salesman's number of cities, or None if no way to cut the tour obeys the rules."""
    rules = rules_of(problem)
    if len(tour) > LONG_TOUR and rules.minmax and not len(rules.stops) and rules.min_salesmen <= 1:
        from mtsp.algorithms.split_minmax import best_minmax_sizes

        return best_minmax_sizes(problem, tour)
    going = rules.min_salesmen
    covered = len(tour)
    shape = problem.m + 1, going + 1, covered + 1
    table = SplitTable(np.full(shape, np.inf), np.zeros(shape, np.int32), np.zeros(shape, np.int32))
    cities = np.argsort(depot_first(problem))[tour]
    _fill(space_of(problem), rules, GiantTour(cities, np.zeros(covered), np.zeros(covered)), table)
    if table.costs[-1, going, covered] >= forbidden_cost(problem):
        return None
    sizes = []
    for salesman in range(problem.m, 0, -1):
        sizes.append(int(table.sizes[salesman, going, covered]))
        going = table.going[salesman, going, covered]
        covered -= sizes[-1]
    return sizes[::-1]


@entry
def _fill(space: Space, rules: Rules, tour: GiantTour, table: SplitTable) -> None:
    table.costs[0, 0, 0] = 0.0
    m = len(rules.salesmen)
    count = len(tour.cities)
    for place in range(1, count):
        tour.legs[place] = distance(space, tour.cities[place - 1], tour.cities[place])
    for r in range(m):
        for place in range(count):
            tour.homeward[place] = distance(space, tour.cities[place], rules.salesmen[r].end)
        fewest_covered = count - (m - r) * rules.max_cities  # or the others cannot take the rest
        for going in range(table.costs.shape[1]):
            for first in range(max(0, fewest_covered), count + 1):
                cost = table.costs[r, going, first]
                if cost < np.inf:
                    if rules.min_cities == 0:
                        _offer(table, (r + 1, going, first), cost, 0, going)
                    _extend(space, rules, tour, table, (r, going, first))


@inlined
def _extend(
    space: Space, rules: Rules, tour: GiantTour, table: SplitTable, state: tuple[int, int, int]
) -> None:
    """Try every route of salesman r that begins at the first city that is not yet covered."""
    r, going, first = state
    salesman = rules.salesmen[r]
    before = table.costs[r, going, first]
    now_going = min(going + 1, table.costs.shape[1] - 1)
    so_far = 0.0  # the route's measure, without waiting
    head = route_start(salesman.leaves)
    for last in range(first, min(len(tour.cities), first + rules.max_cities)):
        city = tour.cities[last]
        leg = tour.legs[last] if last > first else distance(space, salesman.start, city)
        so_far += salesman.rate * leg + rules.work[city]
        whole = so_far + salesman.rate * tour.homeward[last]
        warp = 0.0
        if len(rules.stops):
            head = appended(head, salesman.pace * leg, rules.stops[city])
            homeward = salesman.pace * tour.homeward[last]
            warp, duration = joined(salesman.leaves, head, homeward, route_end(salesman.due))
            whole = max(whole, duration) if rules.waits else whole
        if head.warp > 0 or so_far > rules.max_length:
            return
        if last + 1 - first >= rules.min_cities and whole <= rules.max_length and not warp:
            cost = max(before, whole) if rules.minmax else before + whole + rules.salesman_cost
            _offer(table, (r + 1, now_going, last + 1), cost, last + 1 - first, going)


@inlined
def _offer(table: SplitTable, state: tuple[int, int, int], cost: float, size: int, going: int) -> None:
    if cost < table.costs[state]:
        table.costs[state] = cost
        table.sizes[state] = size
        table.going[state] = going
