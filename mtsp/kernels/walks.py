"""A solution as one array: city 0, a route, city 0, the next route, ..., city 0."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from mtsp.kernels.jit import inlined
from mtsp.kernels.space import Space, distance


def routes_in(walk: np.ndarray) -> list[np.ndarray]:
    """Views, in the kernels' numbers of the cities."""
    return [walk[start + 1 : end] for start, end in pairwise(np.flatnonzero(walk == 0).tolist())]


def joined_walk(routes: Sequence[np.ndarray]) -> np.ndarray:
    """The opposite of `routes_in`."""
    depots = np.cumsum([0, *map(len, routes)])
    return np.insert(np.concatenate(routes).astype(np.uint32), depots, 0)


@inlined
def copy(source: np.ndarray, target: np.ndarray) -> None:
    """Slice assignment would check for overlap and allocate."""
    for i in range(len(source)):
        target[i] = source[i]


@inlined
def path_length(space: Space, path: np.ndarray) -> float:
    length = 0.0
    for i in range(len(path) - 1):
        length += distance(space, path[i], path[i + 1])
    return length


@inlined
def objective(lengths: np.ndarray, minmax: bool) -> float:
    cost = 0.0
    for length in lengths:
        cost = max(cost, length) if minmax else cost + length
    return cost
