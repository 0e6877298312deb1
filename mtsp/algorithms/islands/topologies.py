"""Who hears from whom: from the islands' best costs to the source of each island's migrant."""

from collections.abc import Callable, Sequence

import numpy as np

Topology = Callable[[Sequence[float], np.random.Generator], Sequence[int]]


def _ring(costs: Sequence[float], _: np.random.Generator) -> list[int]:
    return [(island - 1) % len(costs) for island in range(len(costs))]


def _complete(costs: Sequence[float], _: np.random.Generator) -> list[int]:
    """The best of the other islands."""
    ranking = sorted(range(len(costs)), key=costs.__getitem__)
    return [ranking[island == ranking[0] and len(costs) > 1] for island in range(len(costs))]


def _random(costs: Sequence[float], rng: np.random.Generator) -> list[int]:
    """A ring in a new order each time."""
    order = rng.permutation(len(costs))
    return np.roll(order, 1)[np.argsort(order)].tolist()


TOPOLOGIES: dict[str, Topology] = {
    "ring": _ring,
    "complete": _complete,
    "random": _random,
    "none": lambda costs, _: [],
    "self": lambda costs, _: range(len(costs)),
}
