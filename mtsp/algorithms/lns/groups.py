"""Groups of neighbouring routes, which can be annealed apart (Santini et al. 2023)."""

from typing import NamedTuple

import numpy as np

from mtsp.kernels.translate import depot_first, forbidden_length
from mtsp.kernels.walks import joined_walk, routes_in
from mtsp.model.problem import Problem


class Group(NamedTuple):
    salesmen: np.ndarray
    walk: np.ndarray  # of their routes
    multipliers: np.ndarray  # of their routes
    min_salesmen: int  # how many of them must go


def groups_of(problem: Problem, whole: Group, count: int, rng: np.random.Generator) -> list[Group]:
    """A random city stands for each route, so that every call cuts the routes apart in other places."""
    _, walk, multipliers, min_salesmen = whole
    routes = routes_in(walk)
    sizes = np.array(list(map(len, routes)))
    active = np.flatnonzero(sizes)
    places = np.flatnonzero(walk == 0)[active] + 1 + rng.integers(sizes[active])
    positions = np.zeros(problem.m, int)
    positions[active] = depot_first(problem)[walk[places]]
    parts = _bisected(problem, active, positions, min(count, len(active)), rng)
    idle = np.array_split(rng.permutation(np.flatnonzero(sizes == 0)), len(parts))
    spare = (len(active) - min_salesmen) // len(parts) if min_salesmen else problem.m
    groups = []
    for part, own_idle in zip(parts, idle, strict=True):
        salesmen = np.append(part, own_idle)
        own_walk = joined_walk([routes[r] for r in salesmen])
        groups.append(Group(salesmen, own_walk, multipliers[salesmen], max(0, len(part) - spare)))
    return groups


def merged(groups: list[Group]) -> tuple[np.ndarray, np.ndarray]:
    """The whole walk, and the multipliers of its routes."""
    order = np.argsort(np.concatenate([group.salesmen for group in groups]))
    routes = [route for group in groups for route in routes_in(group.walk)]
    multipliers = np.concatenate([group.multipliers for group in groups])
    return joined_walk([routes[k] for k in order]), multipliers[order]


def _bisected(
    problem: Problem, salesmen: np.ndarray, positions: np.ndarray, count: int, rng: np.random.Generator
) -> list[np.ndarray]:
    """Into parts of about equal size, along the line from a random route to the one farthest from it."""
    if count == 1:
        return [salesmen]
    own = positions[salesmen]
    first = np.minimum(problem.distances(rng.choice(own), own), forbidden_length(problem))
    second = np.minimum(problem.distances(own[first.argmax()], own), forbidden_length(problem))
    halves = np.split(salesmen[np.argsort(first - second, kind="stable")], [len(own) * (count // 2) // count])
    counts = count // 2, count - count // 2
    return [
        part
        for half, own_count in zip(halves, counts, strict=True)
        for part in _bisected(problem, half, positions, own_count, rng)
    ]
