"""The diversity of a population: the mean share of edges in which two of its members differ."""

from functools import lru_cache

import numpy as np

from mtsp.kernels.jit import entry

SAMPLED_PAIRS = 8


@lru_cache(maxsize=16)
def sampled_members(population: int) -> np.ndarray:
    """Evenly spaced, so that the sample draws no random number."""
    return np.linspace(0, population - 1, min(population, 2 * SAMPLED_PAIRS)).round().astype(np.intp)


def diversity_of(walks: np.ndarray, cities: int, symmetric: bool) -> float | None:
    """`walks` has a row for each sampled member.

    Each of the first half is compared with one of the second.
    """
    return (
        _differing_share(walks, np.full((2, cities + 1), -1, np.int32), symmetric) if len(walks) > 1 else None
    )


@entry
def _differing_share(walks: np.ndarray, neighbours: np.ndarray, symmetric: bool) -> float:
    """A depot occurs several times and keeps only its last neighbours, so an edge is looked up at both
    ends."""
    following = neighbours[0]
    previous = neighbours[1]
    half = len(walks) // 2
    edges = differing = 0
    for pair in range(half):
        one = walks[pair]
        other = walks[half + pair]
        for place in range(1, len(one)):
            following[one[place - 1]] = one[place]
            previous[one[place]] = one[place - 1]
        for place in range(1, len(other)):
            a = other[place - 1]
            b = other[place]
            is_shared = (following[a] == b) | (previous[b] == a)
            is_reversed = (previous[a] == b) | (following[b] == a)
            edges += 1
            differing += not (is_shared | (symmetric & is_reversed) | (a == b))
    return differing / edges
