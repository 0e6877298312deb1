"""2-opt on one route (section 2.5 of the paper), for symmetric distances.

It makes exactly the moves of the textbook loop: go through all pairs of edges (i, j) in order, make each
move that improves, and repeat until none does. It only finds them sooner.

A move compares the sum of its two new edges with the sum of its two old ones, and takes no difference.
Rounding keeps the order of two such sums, so every move truly improves, and the loop ends at any magnitude.
"""

import operator
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from mtsp.kernels.jit import alarm_is_set, inlined, kernel, signed
from mtsp.kernels.space import MATRIX, Space, distance

LANES = 4
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)
LONG_ROUTE = 100  # on a shorter route, scanning is quicker than the neighbour lists
PATIENCE = 8  # fruitless rows before the lists are asked
_1, _2, _3, _4 = np.arange(1, 5, dtype=np.uint32)  # unsigned, so that an index needs no check


# Four floats that a kernel adds, subtracts or compares in one instruction, where the processor has one.
#
# numba vectorises no loop that reads a matrix at scattered places. Each lane rounds as a lone float does.


class _Vector(types.Type):
    """numba's name for the vector."""


_TYPE = _Vector("lanes")


register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


@intrinsic
def vector(_typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _VECTOR(ir.Undefined)
        for lane, value in enumerate(values):
            vector = builder.insert_element(vector, value, _INDEX(lane))
        return vector

    return _TYPE(*[types.float64] * LANES), generate


@intrinsic
def pushed(_typing: Any, value: Any, vector: Any) -> Any:
    """`value`, and then all lanes of `vector` but the last."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, vector = arguments
        moved = builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, LANES)([0, *range(LANES - 1)]))
        return builder.insert_element(moved, value, _INDEX(0))

    return _TYPE(types.float64, _TYPE), generate


@intrinsic
def bits_below(_typing: Any, vector: Any, limits: Any) -> Any:
    """A bit for each lane that is below its limit."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", *arguments), ir.IntType(LANES))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(_TYPE, _TYPE), generate


def _define(symbol: Any, instruction: str) -> None:
    @intrinsic
    def apply(_typing: Any, a: Any, b: Any) -> Any:
        return _TYPE(a, b), lambda context, builder, signature, both: getattr(builder, instruction)(*both)

    @overload(symbol, inline="always")
    def for_lanes(a: Any, b: Any) -> Any:
        def applied(a: Any, b: Any) -> Any:
            return apply(a, b)

        return applied if a == b == _TYPE else None


_define(operator.add, "fadd")


_define(operator.sub, "fsub")


class Scratch(NamedTuple):
    edges: np.ndarray  # edges[i] joins route[i] and route[i + 1]
    place: np.ndarray  # each city's index in the route
    alarm: np.ndarray


def new_scratch(cities: int, alarm: np.ndarray) -> Scratch:
    return Scratch(np.zeros(cities + 1), np.zeros(cities, np.uint32), alarm)


@kernel
def two_opt(space: Space, route: np.ndarray, scratch: Scratch) -> float:
    """Bring `route`, whose two ends stay, to a local optimum. Returns its length."""
    return two_opt_inlined(space, route, scratch)


@inlined
def two_opt_inlined(space: Space, route: np.ndarray, scratch: Scratch) -> float:
    count = len(route) - 1
    edges = scratch.edges[:count]
    rows = count - 2
    for i in range(count):
        edges[i] = distance(space, route[i], route[i + 1])
    i = 0
    fruitless = 0
    patience = PATIENCE
    # One full round with no move proves the optimum.
    while fruitless < rows and not alarm_is_set(scratch.alarm):
        if fruitless == patience and count > LONG_ROUTE and route[0] == route[-1] == 0:
            ahead = _rows_to_next_move(space, route, scratch, i)
            if ahead == rows:
                break
            i = (i + ahead) % rows
            patience = PATIENCE if ahead > 4 * PATIENCE else 2 * patience  # asking did not pay: ask less
        partner = i + 2
        if space.kind == MATRIX and i + LANES <= count <= LONG_ROUTE:
            clear, partner = _first_move(space, route, edges, i)
            fruitless = fruitless + min(clear, rows - i)
            i = i + clear
            if clear == LANES:
                i = i if i < rows else 0
                continue
        fruitless = 0 if _improve_row(space, route, edges, i, partner) else fruitless + 1
        i = i + 1 if i + 1 < rows else 0
    length = 0.0
    for edge in edges:
        length += edge
    return length


@inlined
def _first_move(space: Space, route: np.ndarray, edges: np.ndarray, first: int) -> tuple[int, int]:
    """How many of the four rows from `first` on hold no move, and the first partner of the row after those.

    Each row has a lane. Together they share their loads, and end in one mispredicted branch instead of four.
    """
    i = np.uintp(first)
    matrix = space.matrix
    tolerance = space.tolerance
    p = route[i]
    q = route[i + _1]
    r = route[i + _2]
    s = route[i + _3]
    t = route[i + _4]
    a = matrix[p]
    b = matrix[q]
    c = matrix[r]
    d = matrix[s]
    e = matrix[t]
    limits = vector(edges[i], edges[i + _1], edges[i + _2], edges[i + _3]) - _each(tolerance)
    from_tails = _each(a[r])
    partner = 0
    begun = signed(0)
    clear = signed(2**LANES - 1)  # a bit for each row
    for j in range(i + _2, np.uintp(len(edges))):
        city = route[j + _1]
        from_heads = vector(b[city], c[city], d[city], e[city])
        begun = (2 * begun + 1) & clear  # each row begins one edge later than the one before
        improving = bits_below(from_tails + from_heads, limits + _each(edges[j])) & begun
        if improving:
            clear = (improving - 1) & ~improving  # the rows before the first of them
            partner = signed(j)
            if not clear:
                break
        from_tails = pushed(a[city], from_heads)
    return (clear & 1) + (clear >> 1 & 1) + (clear >> 2 & 1) + (clear >> 3), partner


@inlined
def _each(value: float) -> Any:
    return vector(value, value, value, value)


@inlined
def _improve_row(space: Space, route: np.ndarray, edges: np.ndarray, row: int, first: int) -> bool:
    """Exchange edge `row` with each edge from `first` on with which that improves."""
    i = np.uintp(row)
    moved = False
    tail = route[i]
    head = route[i + _1]
    limit = edges[i] - space.tolerance
    for j in range(np.uintp(first), np.uintp(len(edges))):
        from_tail = distance(space, tail, route[j])
        from_head = distance(space, head, route[j + _1])
        if from_tail + from_head < limit + edges[j]:
            head = route[j]
            limit = from_tail - space.tolerance
            moved = True
            _reverse(route, edges, i + _1, j)
            edges[i] = from_tail
            edges[j] = from_head
    return moved


@inlined
def _improves(space: Space, route: np.ndarray, edges: np.ndarray, i: int, j: int) -> bool:
    added = distance(space, route[i], route[j]) + distance(space, route[i + 1], route[j + 1])
    return added < edges[i] - space.tolerance + edges[j]


@kernel
def _rows_to_next_move(space: Space, route: np.ndarray, scratch: Scratch, row: int) -> int:
    """How many rows from `row` on hold no move.

    An improving move gives some city a nearer neighbour than the one it loses, so the lists find them all.
    """
    count = len(route) - 1
    edges = scratch.edges[:count]
    rows = count - 2
    for i in range(count):
        scratch.place[route[i]] = i
    ahead = rows
    unlisted = 0
    for i in range(count):
        for side in range(2):
            city = route[i + side]
            listed = space.near_distance[city, -1] >= edges[i]  # otherwise the list is too short: try all
            unlisted += not listed
            if unlisted > count // 8 or alarm_is_set(scratch.alarm):  # too rough a route for the lists to pay
                return 0
            for k in range(space.near.shape[1] if listed else count):
                j = k
                if listed:
                    if space.near_distance[city, k] >= edges[i]:
                        break
                    other = space.near[city, k]
                    j = count - 1 if side and other == 0 else scratch.place[other] - side
                    if not 0 <= j < count or route[j + side] != other:
                        continue
                if abs(i - j) > 1 and _improves(space, route, edges, min(i, j), max(i, j)):
                    ahead = min(ahead, (min(i, j) - row) % rows)
    return ahead


@inlined
def _reverse(route: np.ndarray, edges: np.ndarray, a: Any, b: Any) -> None:
    """The cities from index `a` to `b`, both unsigned, and the edges between them, in one loop."""
    while a < b:
        route[a], route[b] = route[b], route[a]
        b -= _1
        edges[a], edges[b] = edges[b], edges[a]
        a += _1
