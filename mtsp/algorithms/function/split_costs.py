"""The cost of the best split of many giant tours, in time proportional to the cities times the salesmen.

Without windows or a limit on length, the route over the places from i to j measures opening[i] + closing[j].
So a salesman's best first place follows from a queue or a stack of candidates (Vidal 2016), and not from
trying all.
"""

from typing import Any

import numpy as np

from mtsp.kernels.jit import entry, inlined
from mtsp.kernels.rules import rules_of
from mtsp.kernels.space import Space, distance
from mtsp.kernels.translate import depot_first, space_of
from mtsp.model.problem import Problem

UNSORTED = -1  # from the kernel: two keys are equal, or one is NaN
_LEGS, _OPENING, _CLOSING, _FIRST_LAYER = range(4)  # the rows of the table


def is_served(problem: Problem) -> bool:
    rules = rules_of(problem)
    is_capped = rules.max_cities < problem.city_count - (problem.m - 1) * rules.min_cities
    has_limits = bool(problem.features & {"windows", "max_length", "forbidden_edges", "min_salesmen"})
    return not has_limits and not (rules.minmax and is_capped)


class SplitCosts:
    """An order is a permutation of the places in `problem.cities`."""

    def __init__(self, problem: Problem) -> None:
        rules = rules_of(problem)
        count = problem.city_count
        numbers = np.argsort(depot_first(problem))[problem.cities]
        self._rules = rules
        self._table = np.zeros((_FIRST_LAYER + problem.m + 1, count + 1))
        self._arguments: tuple[Any, ...] = (
            space_of(problem),
            np.array([numbers, numbers, numbers], np.int64),
            np.array([rules.salesmen[name] for name in ("start", "end", "rate")], float),
            np.array(rules.work, float),
            self._table,
            bool(rules.minmax),
            int(rules.min_cities),
            int(rules.max_cities),
            float(rules.salesman_cost),
        )

    def fill(self, costs: np.ndarray, orders: np.ndarray, keys: np.ndarray) -> bool:
        """With any rows of `keys`, it stops and returns False unless they rise strictly in these orders."""
        return _fill(costs, orders, keys, *self._arguments) != UNSORTED

    def sizes(self, order: np.ndarray) -> list[int]:
        """Each salesman's number of cities.

        The table of each is made again, as far as him, from the last back.
        """
        space, numbers, salesmen, *others = self._arguments
        rules = self._rules
        sizes = []
        end = len(order)
        kind = None
        for r in range(salesmen.shape[1], 0, -1):
            if salesmen[:, r - 1].tolist() != kind:
                kind = salesmen[:, r - 1].tolist()
                own = np.ascontiguousarray(salesmen[:, :r])
                _fill(np.zeros(1), order[None], np.zeros((0, 0)), space, numbers, own, *others)
            before = self._table[_FIRST_LAYER + r - 1]
            firsts = np.arange(max(0, end - rules.max_cities), end + 1 - max(1, rules.min_cities))
            lengths = self._table[_OPENING, firsts] + self._table[_CLOSING, end]
            costs = np.maximum(before[firsts], lengths) if rules.minmax else before[firsts] + lengths
            is_idle = not rules.min_cities and before[end] <= costs.min(initial=np.inf)
            sizes.append(0 if is_idle else end - int(firsts[costs.argmin()]))
            end -= sizes[-1]
        return sizes[::-1]


@entry
def _fill(
    costs: np.ndarray,
    orders: np.ndarray,
    keys: np.ndarray,
    space: Space,
    numbers: np.ndarray,
    salesmen: np.ndarray,
    work: np.ndarray,
    table: np.ndarray,
    minmax: bool,
    fewest: int,
    most: int,
    salesman_cost: float,
) -> int:
    """The arguments are loose, since numba takes microseconds to look into a tuple.

    `numbers` has each city's number in `space`, room for a tour, and room for candidates. Layer r of the
    table has the cost of covering so many places by r salesmen.
    """
    count = orders.shape[1]
    m = salesmen.shape[1]
    tour = numbers[1]
    for row in range(len(orders)):
        order = orders[row]
        for place in range(1, count if len(keys) else 0):
            if not keys[row, order[place - 1]] < keys[row, order[place]]:
                return UNSORTED
        for place in range(count):
            tour[place] = numbers[0, order[place]]
        for place in range(1, count):
            table[_LEGS, place] = distance(space, tour[place - 1], tour[place])
        table[_FIRST_LAYER, 1:] = np.inf
        for r in range(m):
            if r == 0 or not _are_alike(salesmen, r - 1, r):
                _measure(space, tour, salesmen[:, r], work, table, salesman_cost)
            before = table[_FIRST_LAYER + r]
            after = table[_FIRST_LAYER + r + 1]
            if minmax:
                _longest_layer(table[_OPENING], table[_CLOSING], before, after, max(1, fewest), numbers[2])
            else:
                _total_layer(
                    table[_OPENING], table[_CLOSING], before, after, max(1, fewest), most, numbers[2]
                )
            for end in range(count + 1 if fewest == 0 else 0):
                after[end] = min(after[end], before[end])
        costs[row] = table[_FIRST_LAYER + m, count]
    return 0


@inlined
def _are_alike(salesmen: np.ndarray, a: int, b: int) -> bool:
    return (
        salesmen[0, a] == salesmen[0, b]
        and salesmen[1, a] == salesmen[1, b]
        and salesmen[2, a] == salesmen[2, b]
    )


@inlined
def _measure(
    space: Space, tour: np.ndarray, salesman: np.ndarray, work: np.ndarray, table: np.ndarray, fixed: float
) -> None:
    """The route from the place i up to the place j, which it does not have, is opening[i] + closing[j]."""
    rate = salesman[2]
    reach = 0.0
    for place, city in enumerate(tour):
        reach += rate * table[_LEGS, place]
        table[_OPENING, place] = rate * distance(space, int(salesman[0]), city) - reach + fixed
        reach += work[city]
        table[_CLOSING, place + 1] = reach + rate * distance(space, city, int(salesman[1]))


@inlined
def _total_layer(
    opening: np.ndarray,
    closing: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
    fewest: int,
    most: int,
    queue: np.ndarray,
) -> None:
    """A sliding minimum. The queue has first places, whose costs rise."""
    after[:fewest] = np.inf
    head = tail = 0
    for end in range(fewest, len(after)):
        first = end - fewest
        cost = before[first] + opening[first]
        if cost < np.inf:
            while tail > head and before[queue[tail - 1]] + opening[queue[tail - 1]] >= cost:
                tail -= 1
            queue[tail] = first
            tail += 1
        if tail > head and queue[head] < end - most:
            head += 1
        after[end] = before[queue[head]] + opening[queue[head]] + closing[end] if tail > head else np.inf


@inlined
def _longest_layer(
    opening: np.ndarray,
    closing: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
    fewest: int,
    stack: np.ndarray,
) -> None:
    """The stack has the first places that no other beats: along it the earlier routes get longer, and this
    one shorter. The best is where the two cross, which moves little from one end to the next."""
    after[:fewest] = np.inf
    size = cross = 0
    for end in range(fewest, len(after)):
        if before[end - fewest] < np.inf:
            size = _push(stack, size, end - fewest, before, opening)
        cross = min(cross, size)
        while cross > 0 and before[stack[cross - 1]] >= opening[stack[cross - 1]] + closing[end]:
            cross -= 1
        while cross < size and before[stack[cross]] < opening[stack[cross]] + closing[end]:
            cross += 1
        best = before[stack[cross]] if cross < size else np.inf
        after[end] = min(best, opening[stack[cross - 1]] + closing[end]) if cross else best


@inlined
def _push(stack: np.ndarray, size: int, first: int, before: np.ndarray, opening: np.ndarray) -> int:
    """Returns the new size. Under the triangle inequality a new place always goes on top."""
    above = size
    while above > 0 and before[stack[above - 1]] >= before[first]:
        above -= 1
    if above > 0 and opening[stack[above - 1]] <= opening[first]:
        return size
    beaten = above
    while beaten < size and opening[stack[beaten]] >= opening[first]:
        beaten += 1
    kept = size - beaten
    for k in range(kept):  # towards the top if none is beaten, so then from the top down
        shifted = k if beaten > above else kept - 1 - k
        stack[above + 1 + shifted] = stack[beaten + shifted]
    stack[above] = first
    return above + 1 + kept
