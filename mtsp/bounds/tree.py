"""The Lagrangian tree bound, after Held & Karp (1971).

Without the depot, k routes are a forest of k trees, with k first and k last cities. The cheapest such thing
is a bound, under any penalties on the cities' degrees. The penalties climb on a short list of edges, but
only a forest over all edges ever counts.
"""

from typing import NamedTuple

import numpy as np

from mtsp.bounds.relaxation import MARGIN, Relaxation
from mtsp.kernels import space as kinds
from mtsp.kernels.jit import alarm_is_set, entry, inlined, unsigned
from mtsp.kernels.space import Space, distance
from mtsp.kernels.translate import space_of
from mtsp.search.budget import Clock

NEAREST = 4
STEPS = 15  # a city, up to MOST_STEPS
MOST_STEPS = 30_000
FIRST_STEP = 0.5  # this and the next are in mean edges of the first tree
LAST_STEP = 1e-4
MOMENTUM = 0.9


# Minimum spanning trees under penalties on the cities. Cities are numbered without the depots.


class Tree(NamedTuple):
    """n - 1 edges."""

    tails: np.ndarray
    heads: np.ndarray
    lengths: np.ndarray  # without the penalties


def new_tree(cities: int) -> Tree:
    return Tree(np.zeros(cities - 1, np.uint32), np.zeros(cities - 1, np.uint32), np.zeros(cities - 1))


@entry
def span_all(space: Space, penalties: np.ndarray, tree: Tree, keys: np.ndarray, alarm: np.ndarray) -> bool:
    """Prim's algorithm over every edge. Returns whether it got to the end before the alarm."""
    tails, heads, lengths = tree
    for k in range(len(heads)):
        heads[k] = k
        keys[k] = np.inf
    newest = unsigned(len(heads))
    for last in range(len(heads) - 1, -1, -1):  # the cities outside the tree are heads[: last + 1]
        if alarm_is_set(alarm):
            return False
        nearest = unsigned(0)
        lowest = np.inf
        for k in range(unsigned(0), unsigned(last + 1)):
            key = _length(space, newest, heads[k]) + penalties[newest] + penalties[heads[k]]
            if key < keys[k]:
                keys[k] = key
                tails[k] = newest
            if keys[k] < lowest:
                nearest = k
                lowest = keys[k]
        newest = heads[nearest]
        tail = tails[nearest]
        heads[nearest] = heads[last]
        tails[nearest] = tails[last]
        keys[nearest] = keys[last]
        heads[last] = newest
        tails[last] = tail
        lengths[last] = _length(space, newest, tail)
    return True


@entry
def span_listed(edges: Tree, order: np.ndarray, tree: Tree, roots: np.ndarray) -> None:
    """Kruskal's algorithm over these edges, which hold a tree, in this order."""
    count = 0
    for city in range(len(roots)):
        roots[city] = city
    for edge in order:
        a = _root(roots, edges.tails[edge])
        b = _root(roots, edges.heads[edge])
        if a != b:
            roots[a] = b
            tree.tails[count] = edges.tails[edge]
            tree.heads[count] = edges.heads[edge]
            tree.lengths[count] = edges.lengths[edge]
            count += 1


@inlined
def _root(roots: np.ndarray, city: int) -> int:
    while roots[city] != city:
        roots[city] = roots[roots[city]]
        city = roots[city]
    return city


@inlined
def _length(space: Space, a: int, b: int) -> float:
    length = distance(space, a + space.depots, b + space.depots)
    return length if space.symmetric else min(length, distance(space, b + space.depots, a + space.depots))


def tree_bound(relaxation: Relaxation, clock: Clock, share: float) -> float:
    """On the objective, within this share of the time that is left."""
    space = _space(relaxation)
    n = len(relaxation.cities)
    began = clock.elapsed
    allowed = share * clock.remaining
    penalties = np.zeros(n)
    best = _neighbours_bound(relaxation, space)
    edges = _nearest_edges(space)
    direction = np.zeros(n)
    tree = new_tree(n)
    steps = min(STEPS * n, MOST_STEPS)
    step = 0
    unit = 0.0
    while True:
        spanning = clock.elapsed
        if not span_all(space, penalties, tree, np.zeros(n), clock.alarm):
            return best
        best = max(best, _evaluate(relaxation, tree, penalties)[0])
        spanning = clock.elapsed - spanning
        climbing = allowed - 1.5 * spanning  # leaves time for the last forest over all edges
        if n == 1 or step >= steps or clock.elapsed - began >= climbing:
            return best
        edges = _joined(edges, tree)
        unit = unit or float(tree.lengths.mean())
        for _ in range(min(10 + n // 30, 10 + step)):
            progress = max((step := step + 1) / steps, (clock.elapsed - began) / climbing)
            if progress >= 1:
                break
            costs = edges.lengths + penalties[edges.tails] + penalties[edges.heads]
            span_listed(edges, np.argsort(costs), tree, np.zeros(n, np.uint32))
            direction = MOMENTUM * direction + (1 - MOMENTUM) * _evaluate(relaxation, tree, penalties)[1]
            penalties += unit * FIRST_STEP * (LAST_STEP / FIRST_STEP) ** (progress**2) * direction


def _evaluate(relaxation: Relaxation, tree: Tree, penalties: np.ndarray) -> tuple[float, np.ndarray]:
    """The bound if the tree is a cheapest one, and by how much each city's degree is above 2."""
    fewest, most = relaxation.routes
    problem = relaxation.problem
    costs = tree.lengths + penalties[tree.tails] + penalties[tree.heads]
    starts = relaxation.out + penalties + problem.salesman_cost
    ends = relaxation.back + penalties
    dearest = _lowest(-costs, most - 1)
    firsts = _lowest(starts, most)
    lasts = _lowest(ends, most)
    totals = np.cumsum(starts[firsts] + ends[lasts] - np.r_[0, costs[dearest]])  # by the number of routes
    totals += costs.sum() - 2 * penalties.sum() - MARGIN * (np.abs(costs).sum() + 4 * np.abs(penalties).sum())
    totals = problem.objective_type.choose(minsum=totals, minmax=totals / np.arange(1, most + 1))
    k = fewest + int(totals[fewest - 1 :].argmin())
    n = len(penalties)
    used = np.r_[tree.tails, tree.heads, firsts[:k], lasts[:k]]
    cut = dearest[: k - 1]
    degrees = np.bincount(used, minlength=n) - np.bincount(
        np.r_[tree.tails[cut], tree.heads[cut]], minlength=n
    )
    return float(totals[k - 1]), degrees - 2


def _lowest(values: np.ndarray, count: int) -> np.ndarray:
    """Their indices, the lowest first."""
    chosen = np.argpartition(values, count)[:count] if count < len(values) else np.arange(len(values))
    return chosen[np.argsort(values[chosen])]


def _space(relaxation: Relaxation) -> Space:
    """The kernels may round a GEO distance another way than the check. The great circle is below both."""
    space = space_of(relaxation.problem)
    is_geo = space.kind % kinds.OPEN == kinds.GEO
    return space._replace(kind=space.kind - kinds.GEO + kinds.GREAT_CIRCLE) if is_geo else space


def _neighbours_bound(relaxation: Relaxation, space: Space) -> float:
    """Each city is entered by an edge. This is all there is when the time is too short for one tree."""
    nearest = space.near_distance[space.depots :, 0] - (relaxation.problem.metric == "geo")
    return relaxation.cost_from_total(float(nearest.sum()) * (1 - MARGIN))


def _nearest_edges(space: Space) -> Tree:
    near, lengths = (array[space.depots :, :NEAREST] for array in (space.near, space.near_distance))
    tails, slots = np.nonzero(near >= space.depots)
    return Tree(tails.astype(np.uint32), near[tails, slots] - np.uint32(space.depots), lengths[tails, slots])


def _joined(edges: Tree, more: Tree) -> Tree:
    tails, heads, lengths = map(np.concatenate, zip(edges, more, strict=True))
    keys = np.minimum(tails, heads).astype(np.int64) << 32 | np.maximum(tails, heads)
    kept = np.unique(keys, return_index=True)[1]
    return Tree(tails[kept], heads[kept], lengths[kept])
