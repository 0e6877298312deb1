"""Joining a child's loops to its routes, each by the cheapest exchange of two edges."""

import numpy as np

from mtsp.algorithms.eax.child import CUTS, LOOPS, STAMP, Child, exchange, part_at, trace
from mtsp.algorithms.eax.fitness import fitness
from mtsp.algorithms.eax.population import Member
from mtsp.kernels.jit import inlined, kernel, signed
from mtsp.kernels.space import Space, distance

NEIGHBOURS = 8


@kernel
def join_loops(
    space: Space, mother: Member, child: Child, width: float, limit: float, tolls: np.ndarray
) -> int:
    """Stops early once the total length would pass `limit`. Returns the number of cities looked at."""
    m = len(mother.starts) - 1
    work = 0
    while child.counts[LOOPS]:
        loop = m
        room = limit
        for part in range(m + child.counts[LOOPS]):
            room -= child.lengths[part]
            loop = part if part > m and child.sizes[part] < child.sizes[loop] else loop
        work += child.sizes[loop]
        if not _find_join(space, mother, child, loop, (room, width), tolls):
            break
        exchange(mother, child, child.walk[1:5])
        trace(space, mother, child)
    return work


@kernel
def mark_lesser_parts(mother: Member, child: Child) -> tuple[int, int]:
    """The loops, or for a single route all parts but the largest. Returns the stamp, and how many bear it."""
    m = len(mother.starts) - 1
    stamp = _new_stamp(child)
    count = 0
    parts = m + child.counts[LOOPS]
    largest = 0
    for part in range(m, parts if m == 1 else m):
        largest = part if child.sizes[part] > child.sizes[largest] else largest
    for part in range(m if m > 1 else 0, parts):
        if part != largest:
            _mark(mother, child, part, stamp)
            count += child.sizes[part] // 8
    return stamp, count


@inlined
def _find_join(
    space: Space, mother: Member, child: Child, loop: int, terms: tuple[float, float], tolls: np.ndarray
) -> bool:
    """Leaves the join, as an alternating cycle, in `child.walk[1:5]`."""
    (best, width) = terms
    links = mother.cities
    stamp = _new_stamp(child)
    _mark(mother, child, loop, stamp)
    room = best
    for r in range(len(tolls)):
        tolls[r] = np.nan
    for piece in range(child.counts[CUTS] - 1):
        for a in mother.walk[_places(child, piece, loop)]:
            for k in range(min(NEIGHBOURS, space.near.shape[1])):
                c = space.near[a, k]
                if child.marks[c] == stamp or c == 0:
                    continue
                for j in range(2):
                    d = links[c, j]
                    opened = space.near_distance[a, k] - distance(space, c, d)
                    for i in range(2):
                        b = links[a, i]
                        cost = opened + distance(space, b, d) - distance(space, a, b)
                        if cost < best and width < np.inf:
                            cost += _toll(child, loop, part_at(mother, child, c), width, tolls)
                        if cost < best:
                            best = cost
                            child.walk[1] = a
                            child.walk[2] = b
                            child.walk[3] = d
                            child.walk[4] = c
    return best < room


@kernel
def _toll(child: Child, loop: int, part: int, width: float, tolls: np.ndarray) -> float:
    """What the balance loses if the loop joins this part and not the shortest route."""
    lengths = child.lengths[: len(tolls)]
    if part >= len(tolls):
        return 0.0
    if np.isnan(tolls[part]):
        shortest = 0
        for r in range(len(lengths)):
            shortest = r if lengths[r] < lengths[shortest] else shortest
        added = child.lengths[loop]
        tolls[part] = _fitness_with(lengths, part, added, width) - _fitness_with(
            lengths, shortest, added, width
        )
    return tolls[part]


@inlined
def _fitness_with(lengths: np.ndarray, r: int, added: float, width: float) -> float:
    before = lengths[r]
    lengths[r] += added
    value = fitness(lengths, width)
    lengths[r] = before
    return value


@inlined
def _new_stamp(child: Child) -> int:
    child.counts[STAMP] += 1
    return child.counts[STAMP]


@kernel
def _mark(mother: Member, child: Child, loop: int, stamp: int) -> None:
    for piece in range(child.counts[CUTS] - 1):
        for city in mother.walk[_places(child, piece, loop)]:
            child.marks[city] = stamp


@inlined
def _places(child: Child, piece: int, part: int) -> slice:
    """Those of the piece if it belongs to the part, else none."""
    first = signed(child.cuts[piece]) + 1
    return slice(first, signed(child.cuts[piece + 1]) + 1 if child.part_of[piece] == part else first)
