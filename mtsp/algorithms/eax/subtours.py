"""Tracing a child's routes and subtours, and joining each subtour by the cheapest exchange of two edges."""

import numpy as np

from mtsp.algorithms.eax.child import (
    CUTS,
    DIRECTED,
    NO_PART,
    SUBTOURS,
    TOUCHED,
    Child,
    exchange,
    new_stamp,
    part_at,
)
from mtsp.algorithms.eax.population import (
    ROUTE,
    SERVED,
    SKEW,
    Individual,
    Softness,
    onward,
    penalised_fitness,
    timing,
)
from mtsp.kernels.jit import inlined, kernel, signed, unsigned
from mtsp.kernels.rules import Rules
from mtsp.kernels.space import Space, distance

NEIGHBOURS = 8
# A subtour may hold half of all cities. These two keep the time for a child from growing with the instance.
REACH = 30  # places from a cut; only the cities this near are tried for a join
LARGEST_PART = 2000  # cities


@kernel
def trace(space: Space, rules: Rules, mother: Individual, child: Child) -> None:
    walk = mother.walk
    links = mother.cities
    cuts = child.cuts
    directed = child.counts[DIRECTED]
    pieces = child.counts[CUTS] - 1
    for piece in range(pieces):
        first = walk[cuts[piece] + 1]
        last = walk[cuts[piece + 1]]
        child.part_of[piece] = NO_PART if first else 0  # what lies between two cut routes is no piece
        child.piece_of[first] = child.piece_of[last] = piece
    routes = child.counts[SUBTOURS] = 0
    for end in range(2 * pieces):
        city = walk[cuts[end >> 1] + 1] if end & 1 == 0 else walk[cuts[(end >> 1) + 1]]
        if child.part_of[end >> 1] == NO_PART and (not links[city, 0] or not (directed or links[city, 1])):
            if rules.variant:
                _prefer_salesman(child, routes, links[city, ROUTE])
            _follow(space, rules, mother, child, (unsigned(0), city), signed(child.touched[routes]))
            routes += 1
    for piece in range(pieces):
        if child.part_of[piece] == NO_PART:
            city = walk[cuts[piece] + 1]
            before = links[city, 0] if directed else onward(mother, city, walk[cuts[piece] + 2])
            _follow(space, rules, mother, child, (before, city), len(child.measures) + child.counts[SUBTOURS])
            child.counts[SUBTOURS] += 1


@kernel
def time_routes(space: Space, rules: Rules, mother: Individual, child: Child) -> None:
    """This takes time in the routes' sizes, so it is done only for a child that may be better."""
    for r in child.touched[: child.counts[TOUCHED]]:
        child.warps[r], duration = timing(space, rules, mother, signed(r), child.firsts[r])
        child.measures[r] = duration if rules.waits else child.measures[r]


@inlined
def _prefer_salesman(child: Child, taken: int, salesman: int) -> None:
    """The next route goes to this salesman, unless he is among the `taken` who already have one."""
    touched = child.touched
    for slot in range(taken + 1, child.counts[TOUCHED]):
        if touched[slot] == salesman:
            touched[slot], touched[taken] = touched[taken], touched[slot]


@inlined
def _follow(
    space: Space, rules: Rules, mother: Individual, child: Child, edge: tuple[int, int], part: int
) -> None:
    """One part, from the edge by which it is entered."""
    walk = mother.walk
    before, city = edge
    first = city
    length = 0.0
    skew = 0.0  # how much longer the part is backwards
    service = 0.0
    size = 0
    agreement = 0  # edges in the mother's direction, less those against it
    while city and child.part_of[child.piece_of[city]] == NO_PART:
        piece = child.piece_of[city]
        low = signed(child.cuts[piece]) + 1
        high = signed(child.cuts[piece + 1])
        is_forwards = walk[low] == city
        child.part_of[piece] = part
        leg = distance(space, before, city) if before or not rules.variant else 0.0
        length += leg + mother.reach[high] - mother.reach[low]
        size += high - low + 1
        if rules.variant:
            own = mother.sums[SKEW, high] - mother.sums[SKEW, low]
            length += 0.0 if is_forwards else own
            skew += own if is_forwards else -own
            skew += distance(space, city, before) - leg if before and not space.symmetric else 0.0
            service += mother.sums[SERVED, high] - mother.sums[SERVED, low - 1]
            agreement += high - low if is_forwards else low - high
        if low < high:
            before, city = (walk[high - 1], walk[high]) if is_forwards else (walk[low + 1], walk[low])
        before, city = city, onward(mother, city, before)
    child.sizes[part] = size
    child.service[part] = service
    if city:  # a subtour
        child.lengths[part] = length if child.counts[DIRECTED] else length + min(0.0, skew)
    elif rules.variant:
        _close(space, rules, child, part, (first, before), (length, skew, agreement))
    else:
        child.firsts[part] = first
        child.lengths[part] = child.measures[part] = length + distance(space, before, 0)


@inlined
def _close(
    space: Space,
    rules: Rules,
    child: Child,
    r: int,
    outer: tuple[int, int],
    path: tuple[float, float, int],
) -> None:
    """Add the salesman's start and end. The route runs the shorter way, or under windows mostly as before."""
    first, last = outer
    length, skew, agreement = path
    salesman = rules.salesmen[r]
    forwards = distance(space, salesman.start, first) + length + distance(space, last, salesman.end)
    backwards = distance(space, salesman.start, last) + length + skew + distance(space, first, salesman.end)
    turns = not child.counts[DIRECTED] and (agreement < 0 if len(rules.stops) else backwards < forwards)
    child.firsts[r] = last if turns else first
    child.lengths[r] = backwards if turns else forwards
    child.measures[r] = salesman.rate * child.lengths[r] + child.service[r]
    child.warps[r] = 0.0


@kernel
def join_subtours(
    space: Space,
    rules: Rules,
    mother: Individual,
    child: Child,
    softness: Softness,
    limit: float,
    balance_penalties: np.ndarray,
) -> int:
    """Stops early once the total length would pass `limit`. Returns the number of cities looked at."""
    m = len(mother.starts) - 1
    work = 0
    while child.counts[SUBTOURS]:
        subtour = m
        room = limit
        for part in range(m + child.counts[SUBTOURS]):
            room -= child.lengths[part]
            subtour = part if part > m and child.sizes[part] < child.sizes[subtour] else subtour
        cities = child.listed[: _list_ends(mother, child, subtour)]
        work += len(cities)
        if not _find_join(space, rules, mother, child, subtour, cities, (room, softness), balance_penalties):
            break
        exchange(mother, child, child.join)
        trace(space, rules, mother, child)
    return work


@kernel
def list_lesser_parts(mother: Individual, child: Child, cities: np.ndarray) -> int:
    """Write the cities of the subtours, or for a single route those of all parts but the largest.

    Returns their number. A part of over `LARGEST_PART` cities is left out.
    """
    m = len(mother.starts) - 1
    parts = m + child.counts[SUBTOURS]
    largest = 0
    for part in range(m, parts if m == 1 else m):
        largest = part if child.sizes[part] > child.sizes[largest] else largest
    count = 0
    for piece in range(child.counts[CUTS] - 1):
        part = child.part_of[piece]
        if part != largest and (m == 1 or part >= m) and child.sizes[part] <= LARGEST_PART:
            for city in mother.walk[child.cuts[piece] + 1 : child.cuts[piece + 1] + 1]:
                cities[count] = city
                count += 1
    return count


@inlined
def _find_join(
    space: Space,
    rules: Rules,
    mother: Individual,
    child: Child,
    subtour: int,
    cities: np.ndarray,
    terms: tuple[float, Softness],
    balance_penalties: np.ndarray,
) -> bool:
    """Leaves the join, as an alternating cycle, in `child.join`."""
    best, softness = terms
    links = mother.cities
    directed = child.counts[DIRECTED] > 0
    stamp = new_stamp(child)
    for city in cities:
        child.marks[city] = stamp
    room = best
    for r in range(len(balance_penalties)):
        balance_penalties[r] = np.nan
    for a in cities:
        for k in range(min(NEIGHBOURS, space.near.shape[1])):
            c = space.near[a, k]
            if child.marks[c] == stamp or c < space.depots:
                continue
            if len(cities) < child.sizes[subtour] and part_at(mother, child, c) == subtour:
                continue
            for j in range(2):
                d = links[c, j]
                if rules.own_ends and not d:
                    continue
                for i in range(2):
                    if directed and i == j:
                        continue
                    b = links[a, i]
                    if space.symmetric:
                        cost = space.near_distance[a, k] - distance(space, c, d) + distance(space, b, d)
                        cost -= distance(space, a, b)
                    else:
                        cost = _join_cost(space, (a, b, d, c) if i else (b, a, c, d), directed)
                    if cost < best and softness.width < np.inf:
                        cost += _balance_penalty(
                            rules,
                            child,
                            subtour,
                            signed(part_at(mother, child, c)),
                            softness,
                            balance_penalties,
                        )
                    if cost < best:
                        best = cost
                        join = (b, a, c, d) if directed and not i else (a, b, d, c)
                        for slot in range(4):
                            child.join[slot] = join[slot]
    return best < room


@inlined
def _join_cost(space: Space, join: tuple[int, int, int, int], directed: bool) -> float:
    """The edges a-b and d-c give way to a-c and d-b. Where no direction is known, each counts by its mean."""
    a, b, d, c = join
    cost = distance(space, a, c) + distance(space, d, b) - distance(space, a, b) - distance(space, d, c)
    if directed:
        return cost
    return (
        cost + distance(space, c, a) + distance(space, b, d) - distance(space, b, a) - distance(space, c, d)
    ) / 2


@kernel
def _balance_penalty(
    rules: Rules, child: Child, subtour: int, part: int, softness: Softness, balance_penalties: np.ndarray
) -> float:
    """What the balance and the rules lose, as a distance, if the subtour joins this part and not the best
    route."""
    if part >= len(balance_penalties):
        return 0.0
    if np.isnan(balance_penalties[part]) and rules.variant:
        least = np.inf
        for r in range(len(balance_penalties)):
            balance_penalties[r] = _fitness_with(rules, child, r, subtour, softness) / rules.mean_rate
            least = min(least, balance_penalties[r]) if child.sizes[r] else least
        for r in range(len(balance_penalties)):
            balance_penalties[r] -= least
    elif np.isnan(balance_penalties[part]):
        shortest = 0
        for r in range(len(balance_penalties)):
            shortest = r if child.measures[r] < child.measures[shortest] else shortest
        balance_penalties[part] = _fitness_with(rules, child, part, subtour, softness) - _fitness_with(
            rules, child, shortest, subtour, softness
        )
    return balance_penalties[part]


@kernel
def _fitness_with(rules: Rules, child: Child, r: int, subtour: int, softness: Softness) -> float:
    before = child.measures[r]
    child.measures[r] += rules.salesmen[r].rate * child.lengths[subtour] + child.service[subtour]
    child.sizes[r] += child.sizes[subtour]
    value = penalised_fitness(rules, child.measures, child.sizes, child.warps, softness)
    child.measures[r] = before
    child.sizes[r] -= child.sizes[subtour]
    return value


@kernel
def _list_ends(mother: Individual, child: Child, subtour: int) -> int:
    """Write into `child.listed` the cities of the subtour that are within `REACH` places of a cut."""
    count = 0
    for piece in range(child.counts[CUTS] - 1):
        if child.part_of[piece] == subtour:
            first = signed(child.cuts[piece]) + 1
            last = signed(child.cuts[piece + 1])
            place = first
            while place <= last:
                child.listed[count] = mother.walk[place]
                count += 1
                place = max(place + 1, last + 1 - REACH) if place + 1 == first + REACH else place + 1
    return count
