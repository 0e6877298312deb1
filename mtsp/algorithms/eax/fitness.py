"""What the crossover minimises: the total length, or a smooth stand-in for m times the longest route."""

import math

import numpy as np

from mtsp.kernels.jit import entry, kernel

SHORT_ROUTE_RATE = 0.05  # what a unit of length costs on a route well below the longest


@kernel
def fitness(lengths: np.ndarray, width: float) -> float:
    """Never below the total, and equal to it for an infinite `width` or equal lengths."""
    total = longest = weights = 0.0
    for length in lengths:
        total = total + length
        longest = max(longest, length)
    if width == np.inf:
        return total
    for length in lengths:
        weights += _fading((longest - length) / width)
    soft = longest + width * math.log(weights / len(lengths))
    return SHORT_ROUTE_RATE * total + (1 - SHORT_ROUTE_RATE) * len(lengths) * soft


@entry
def fitness_of_each(lengths: np.ndarray, width: float, values: np.ndarray) -> None:
    for row in range(len(lengths)):
        values[row] = fitness(lengths[row], width)


@kernel
def _fading(x: float) -> float:
    return math.exp(-x) if x < 30 else 0.0
