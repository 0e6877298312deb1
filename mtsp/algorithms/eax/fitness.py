"""What the crossover minimises: the total length, or a smooth stand-in for m times the longest route."""

import math
from typing import NamedTuple

import numpy as np

from mtsp.kernels.jit import entry, kernel, signed
from mtsp.kernels.rules import Rules

SHORT_ROUTE_RATE = 0.05  # what a unit of length costs on a route well below the longest


class Softness(NamedTuple):
    """How far the maximum and the rules give way."""

    width: float  # of the smooth maximum; infinite for the total length with no rule to break
    edge: float = 1.0  # the length that a city outside the bounds counts as
    firmness: float = 0.0  # the price of the first unit by which a rule is broken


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
    rules: Rules, lengths: np.ndarray, sizes: np.ndarray, warps: np.ndarray, softness: Softness
) -> float:
    """`fitness`, and a penalty on the rules that is as soft as the maximum. Annealing repairs what is
    left."""
    width, edge, firmness = softness
    value = fitness(lengths, width if rules.minmax else np.inf)
    for r in range(len(lengths) if rules.variant else 0):
        size = signed(sizes[r])
        outside = max(0, size - rules.max_cities) + max(0, rules.min_cities - size)
        over = edge * outside + max(0.0, lengths[r] - rules.max_length) + warps[r]
        value += over * (firmness + 0.5 * over / width)
    return value


@entry
def penalised_fitness_of_each(
    rules: Rules,
    lengths: np.ndarray,
    sizes: np.ndarray,
    warps: np.ndarray,
    softness: Softness,
    values: np.ndarray,
) -> None:
    for row in range(len(lengths)):
        values[row] = penalised_fitness(rules, lengths[row], sizes[row], warps[row], softness)


@entry
def fitness_of_each(lengths: np.ndarray, width: float, values: np.ndarray) -> None:
    for row in range(len(lengths)):
        values[row] = fitness(lengths[row], width)


@kernel
def _fading(x: float) -> float:
    return math.exp(-x) if x < 30 else 0.0
