"""Following a child's pieces, to find its routes and subtours and their lengths."""

from mtsp.algorithms.eax.child import CUTS, DIRECTED, NO_PART, SUBTOURS, TOUCHED, Child
from mtsp.algorithms.eax.population import ROUTE, SERVED, SKEW, Individual, onward, timing
from mtsp.kernels.jit import inlined, kernel, signed, unsigned
from mtsp.kernels.rules import Rules
from mtsp.kernels.space import Space, distance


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
