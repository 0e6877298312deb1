"""Who hears from whom: the source of each island's migrant.

The islands' best costs are behind a call, since asking for them means waiting for every member of the team.
"""

from collections.abc import Callable, Sequence

import numpy as np

Costs = Callable[[], Sequence[float]]
Topology = Callable[[int, Costs, np.random.Generator], Sequence[int]]


def _complete(islands: int, costs: Costs, _: np.random.Generator) -> list[int]:
    """The best of the other islands."""
    ranking = sorted(range(islands), key=costs().__getitem__)
    return [ranking[island == ranking[0] and islands > 1] for island in range(islands)]


def _random(islands: int, _: Costs, rng: np.random.Generator) -> list[int]:
    """A ring in a new order each time."""
    order = rng.permutation(islands)
    return np.roll(order, 1)[np.argsort(order)].tolist()


TOPOLOGIES: dict[str, Topology] = {
    "ring": lambda islands, costs, rng: [(island - 1) % islands for island in range(islands)],
    "complete": _complete,
    "random": _random,
    "none": lambda islands, costs, rng: [],
    "self": lambda islands, costs, rng: range(islands),
}
