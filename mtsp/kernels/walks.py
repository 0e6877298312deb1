"""A solution as one array: city 0, a route, city 0, the next route, ..., city 0."""

import numpy as np

from mtsp.kernels.jit import inlined
from mtsp.kernels.space import Space, distance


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
