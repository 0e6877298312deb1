"""Random instances in the unit square. A larger count starts with the same ones."""

import math

import numpy as np

from mtsp.errors import require_choice, require_whole
from mtsp.model.instance import MAX_CITIES, Instance

KINDS = ("uniform", "clustered")
CLUSTER_WIDTH = 0.04  # a standard deviation
MOST_POINTS = 10_000_000


def generate(kind: str, cities: int, count: int = 1, seed: int = 0) -> list[Instance]:
    """`cities` counts the depot, which is the first point.

    `uniform` is `RandomState(seed).uniform(size=(count, cities, 2))`, as in the literature on learned
    solvers. `clustered` scatters the cities normally around √cities / 2 uniform centres.
    """
    require_choice("generate.kind", kind, KINDS)
    require_whole("generate.cities", cities, 2, MAX_CITIES)
    require_whole("generate.count", count, 1, min(100_000, MOST_POINTS // cities))
    require_whole("generate.seed", seed, 0, 2**32 - 1)
    rng = np.random.RandomState(seed)
    name = f"{kind}{cities}s{seed}" if seed else f"{kind}{cities}"
    stack = [
        rng.uniform(size=(cities, 2)) if kind == "uniform" else _clustered(rng, cities) for _ in range(count)
    ]
    return from_stack(np.array(stack), name)


def from_stack(stack: np.ndarray, name: str) -> list[Instance]:
    return [Instance.from_coordinates(points, name=f"{name}#{i}") for i, points in enumerate(stack)]


def _clustered(rng: np.random.RandomState, cities: int) -> np.ndarray:
    centres = rng.uniform(0.1, 0.9, size=(max(2, round(math.sqrt(cities) / 2)), 2))
    return centres[rng.randint(len(centres), size=cities)] + rng.normal(0, CLUSTER_WIDTH, (cities, 2))
