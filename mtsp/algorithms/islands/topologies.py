"""Who hears from whom: the source of each island's migrant."""

from collections.abc import Callable, Sequence

import numpy as np

from mtsp.errors import InputError
from mtsp.plugins.functions import resolve_function
from mtsp.search import global_random

NOBODY = -1  # as a source
FIXED = ("ring", "self")  # the topologies that are the same at each migration
BY_COST = ("complete",)  # the topologies that read the costs, and so wait for every island at each migration

Topology = Callable[[int, np.ndarray, np.random.Generator], Sequence[int]]


def _complete(islands: int, costs: np.ndarray, _: np.random.Generator) -> list[int]:
    """The best of the other islands."""
    ranking = sorted(range(islands), key=costs.tolist().__getitem__)
    return [ranking[island == ranking[0] and islands > 1] for island in range(islands)]


def _random(islands: int, _: np.ndarray, rng: np.random.Generator) -> list[int]:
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


def topology_of(name: str, migration: object) -> Topology:
    """The user's `migration(costs, rng)` if there is one, and otherwise the topology of this name."""
    if not (rule := resolve_function("migration", migration)):
        return TOPOLOGIES[name]
    from mtsp.kernels.bounds_check import with_bounds_checks
    from mtsp.kernels.random import Random, new_stream

    def topology(islands: int, costs: np.ndarray, rng: np.random.Generator) -> list[int]:
        stream = new_stream(rng)
        with global_random.seeded(int(stream[0])):  # every member of the team must draw the same numbers
            sources = np.asarray(with_bounds_checks(rule)(np.array(costs), Random(stream)))
        whole = sources.shape == (islands,) and sources.dtype.kind in "iu"
        if not whole or not NOBODY <= sources.min() <= sources.max() < islands:
            raise InputError(
                f"migration must return, for each of {islands} islands, an island or -1, not {sources}."
            )
        return sources.tolist()

    return topology
