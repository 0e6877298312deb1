"""A child, as a few edits of its mother's links. Scoring it takes time in the edits, not in the cities.

The edits cut the mother's routes into pieces, which the new links join into routes and perhaps into subtours
that miss the depot. Routes are parts 0 to m - 1, and subtours the parts after them.
"""

from typing import NamedTuple

import numpy as np

from mtsp.algorithms.eax.population import PLACE, ROUTE, Individual, describe, onward, route_length
from mtsp.kernels.jit import inlined, kernel, signed, unsigned
from mtsp.kernels.rules import Rules
from mtsp.kernels.space import Space

EDITS, CUTS, TOUCHED, SUBTOURS, STAMP, DIRECTED = range(6)
LINKS_OF_A = 3  # this and the next are the first of two columns of `Child.edits`
LINKS_OF_B = 5
NO_PART = 2**32 - 1


class Child(NamedTuple):
    counts: np.ndarray
    edits: np.ndarray  # rows (a, b, c): the edge a-b goes, and b-c comes; then the links that a and b had
    cuts: np.ndarray  # sorted places, each that before a cut edge; piece i lies between cuts i and i + 1
    part_of: np.ndarray  # per piece
    piece_of: np.ndarray  # per city, if it ends a piece
    touched: np.ndarray  # the routes that are cut
    lengths: np.ndarray  # per part: its distance
    sizes: np.ndarray
    service: np.ndarray
    measures: np.ndarray  # per route. Until `time_routes`, that of a route which is cut leaves out waiting.
    warps: np.ndarray
    firsts: np.ndarray  # per route: its first city
    marks: np.ndarray  # per city: a stamp
    listed: np.ndarray  # some of its cities
    join: np.ndarray  # the alternating cycle that joins a subtour to the rest


def new_child(n: int, m: int) -> Child:
    room = 3 * (n + m)
    indices = {
        name: np.zeros(room, np.uint32)
        for name in ("cuts", "part_of", "piece_of", "touched", "sizes", "firsts")
    }
    return Child(
        counts=np.zeros(6, np.int64),
        edits=np.zeros((room, 7), np.uint32),
        lengths=np.zeros(room),
        service=np.zeros(room),
        measures=np.zeros(m),
        warps=np.zeros(m),
        marks=np.zeros(n, np.int64),
        listed=np.zeros(n, np.uint32),
        join=np.zeros(4, np.uint32),
        **indices,
    )


@inlined
def begin(mother: Individual, child: Child) -> None:
    """Make the child its mother again."""
    undo(mother, child, 0)
    child.counts[CUTS] = child.counts[TOUCHED] = child.counts[SUBTOURS] = 0
    for r in range(len(mother.starts) - 1):
        child.lengths[r] = route_length(mother, r)
        child.firsts[r] = mother.walk[mother.starts[r] + 1]
        child.sizes[r] = mother.starts[r + 1] - mother.starts[r] - 1
        child.measures[r] = mother.lengths[r]
        child.warps[r] = mother.warps[r]


@kernel
def exchange(mother: Individual, child: Child, cycle: np.ndarray) -> None:
    """Replace the even edges of an alternating cycle by its odd ones.

    In a directed child, an even edge leads forwards along the cycle, and an odd one backwards.
    """
    for i in range(0, len(cycle), 2):
        before = cycle[i - 1]
        a = cycle[i]
        b = cycle[i + 1]
        c = cycle[i + 2 - len(cycle)]
        edit = child.edits[child.counts[EDITS]]
        edit[0] = a
        edit[1] = b
        edit[2] = c
        for side in range(2):
            edit[LINKS_OF_A + side] = mother.cities[a, side]
            edit[LINKS_OF_B + side] = mother.cities[b, side]
        child.counts[EDITS] += 1
        if child.counts[DIRECTED]:
            _point(mother, a, 1, before)
            _point(mother, b, 0, c)
        else:
            _relink(mother, a, b, before)
            _relink(mother, b, a, c)
        _cut_edge(mother, child, max(a, b), min(a, b))


@inlined
def part_at(mother: Individual, child: Child, city: int) -> int:
    place = mother.cities[city, PLACE]
    cuts = child.cuts[: child.counts[CUTS]]
    low = -1
    high = len(cuts)
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if cuts[middle] < place else (low, middle)
    in_piece = low >= 0 and high < len(cuts) and mother.walk[cuts[low] + 1] != 0
    return child.part_of[low] if in_piece else mother.cities[city, ROUTE]


@inlined
def undo(mother: Individual, child: Child, kept: int) -> None:
    """Take back all but the first `kept` edits. Their cuts stay, which does no harm."""
    for number in range(child.counts[EDITS] - 1, kept - 1, -1):
        edit = child.edits[number]
        for side in range(2):
            mother.cities[edit[0], side] = edit[LINKS_OF_A + side]
            mother.cities[edit[1], side] = edit[LINKS_OF_B + side]
    child.counts[EDITS] = kept


@kernel
def replace_parent(space: Space, rules: Rules, mother: Individual, child: Child) -> None:
    """The traced child, which has no subtours, takes its mother's place."""
    place = 1
    for first in child.firsts[: len(mother.lengths)]:
        before = unsigned(0)
        city = first
        while city:
            mother.walk[place] = city
            before, city, place = city, onward(mother, city, before), place + 1
        mother.walk[place] = 0
        place += 1
    describe(space, rules, mother)
    child.counts[EDITS] = 0
    begin(mother, child)


@inlined
def new_stamp(child: Child) -> int:
    child.counts[STAMP] += 1
    return child.counts[STAMP]


@inlined
def _point(mother: Individual, city: int, side: int, new: int) -> None:
    if city:
        mother.cities[city, side] = new


@inlined
def _relink(mother: Individual, city: int, old: int, new: int) -> None:
    if city:
        mother.cities[city, 0 if mother.cities[city, 0] == old else 1] = new


@inlined
def _cut_edge(mother: Individual, child: Child, city: int, other: int) -> None:
    place = signed(mother.cities[city, PLACE])
    r = mother.cities[city, ROUTE]
    if _cut(child, signed(mother.starts[r])):
        _cut(child, signed(mother.starts[r + 1]) - 1)
        child.touched[child.counts[TOUCHED]] = r
        child.counts[TOUCHED] += 1
    _cut(child, place if mother.walk[place + 1] == other else place - 1)


@inlined
def _cut(child: Child, place: int) -> bool:
    """Returns whether the cut is new."""
    cuts = child.cuts
    slot = child.counts[CUTS]
    while slot > 0 and cuts[slot - 1] > place:
        slot -= 1
    if slot > 0 and cuts[slot - 1] == place:
        return False
    for later in range(child.counts[CUTS], slot, -1):
        cuts[later] = cuts[later - 1]
    cuts[slot] = place
    child.counts[CUTS] += 1
    return True
