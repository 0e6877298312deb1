"""What the crossover minimises: the total length, or a smooth stand-in for m times the longest route."""

import math

import numpy as np

from mtsp.algorithms.eax.rules import RouteRules
from mtsp.kernels.jit import entry, kernel, signed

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


@kernel
def penalised_fitness(
    rules: RouteRules, lengths: np.ndarray, sizes: np.ndarray, warps: np.ndarray, width: float
) -> float:
    """`fitness`, and a penalty on the rules that is as soft as the maximum. Annealing repairs what is
    left."""
    value = fitness(lengths, width if rules.minmax else np.inf)
    for r in range(len(lengths) if rules.variant else 0):
        size = signed(sizes[r])
        outside = max(0, size - rules.max_cities) + max(0, rules.min_cities - size)
        over = rules.edge * outside + max(0.0, lengths[r] - rules.max_length) + warps[r]
        value += over * (rules.firmness + 0.5 * over / width)
    return value


@entry
def penalised_fitness_of_each(
    rules: RouteRules,
    lengths: np.ndarray,
    sizes: np.ndarray,
    warps: np.ndarray,
    width: float,
    values: np.ndarray,
) -> None:
    for row in range(len(lengths)):
        values[row] = penalised_fitness(rules, lengths[row], sizes[row], warps[row], width)


@entry
def fitness_of_each(lengths: np.ndarray, width: float, values: np.ndarray) -> None:
    for row in range(len(lengths)):
        values[row] = fitness(lengths[row], width)


@kernel
def _fading(x: float) -> float:
    return math.exp(-x) if x < 30 else 0.0
