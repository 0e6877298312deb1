"""Recombination for any problem: whole routes of one solution in another (Nagata & Kobayashi 2010)."""

from collections.abc import Sequence

import numpy as np


def route_crossover(
    stock: np.ndarray, donor: np.ndarray, depots: Sequence[int], rng: np.random.Generator
) -> np.ndarray:
    """Some of the donor's routes, each in place of the most similar one from its depot.

    A city that is left over follows the city that it followed before. The result may break any rule but
    that of visiting each city once.
    """
    old = _routes(stock)
    offered = _routes(donor)
    routes = list(old)
    replaced = set[int]()
    taken = set[int]()
    for r in rng.permutation(len(old))[: rng.integers(len(old) // 2 + 1) or len(old) > 1]:
        own = set(offered[r])
        free = [s for s in range(len(old)) if depots[s] == depots[r] and s not in replaced]
        similar = max(free, key=lambda s: len(own.intersection(old[s])))
        routes[similar] = offered[r]
        replaced = replaced | {similar}
        taken = taken | own
    followers: dict[int, list[int]] = {}  # by the city before them, or by minus one more than their route
    for r in sorted(replaced):
        before = -1 - r
        for city in old[r]:
            before = city if city in taken else before
            followers.setdefault(before, []).extend([] if city in taken else [city])
    walk = [0]
    for r, route in enumerate(routes):
        walk += followers.get(-1 - r, [])
        for city in route:
            walk += [city, *followers.get(city, [])] if r in replaced or city not in taken else []
        walk.append(0)
    return np.array(walk, np.uint32)


def _routes(walk: np.ndarray) -> list[list[int]]:
    return [route[1:].tolist() for route in np.split(walk[:-1], np.flatnonzero(walk == 0)[1:-1])]
