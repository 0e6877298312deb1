"""Minimum spanning trees under penalties on the cities. Cities are numbered without the depots."""

from typing import NamedTuple

import numpy as np

from mtsp.kernels.jit import alarm_is_set, entry, inlined, unsigned
from mtsp.kernels.space import Space, distance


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
