"""The check that every result passes. It shares no code with the kernels."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from mtsp.errors import InvalidSolution
from mtsp.instance import Instance


def checked_walk(
    routes: Sequence[ArrayLike],
    instance: Instance,
    depot: int,
    m: int,
    min_cities: int,
    max_cities: int | None,
) -> np.ndarray:
    """The routes as one walk, with the depot before, between and after them, if they are a solution."""
    arrays = _as_arrays(routes)
    if len(arrays) != m:
        raise InvalidSolution(f"there are {len(arrays)} routes for {m} salesmen.")
    for number, route in enumerate(arrays, 1):
        if len(route) < min_cities:
            raise InvalidSolution(f"route {number} has {len(route)} cities; min_cities is {min_cities}.")
        if max_cities is not None and len(route) > max_cities:
            raise InvalidSolution(f"route {number} has {len(route)} cities; max_cities is {max_cities}.")
    _require_each_once(np.concatenate(arrays), instance, depot)
    home = np.array([depot])
    return np.concatenate([home, *(part for route in arrays for part in (route, home))])


def _as_arrays(routes: Sequence[ArrayLike]) -> list[np.ndarray]:
    try:
        arrays = [np.asarray(route) for route in routes]
    except (TypeError, ValueError):
        raise InvalidSolution("routes must be sequences of whole numbers.") from None
    if any(route.ndim != 1 or (route.size and route.dtype.kind not in "iu") for route in arrays):
        raise InvalidSolution("routes must be sequences of whole numbers.")
    return [route.astype(np.int64) for route in arrays]


def _require_each_once(visited: np.ndarray, instance: Instance, depot: int) -> None:
    outside = visited[(visited < 0) | (visited >= len(instance))]
    if outside.size:
        raise InvalidSolution(f"{outside[0]} is not a position from 0 to {len(instance) - 1}.")
    visits = np.bincount(visited, minlength=len(instance))
    if visits[depot]:
        raise InvalidSolution(f"the depot (position {depot}) is inside a route.")
    visits[depot] = 1
    if (visits != 1).any():
        city = int(visits.argmax() if visits.max() > 1 else visits.argmin())
        fault = f"visited {visits[city]} times" if visits[city] else "never visited"
        raise InvalidSolution(f"city {instance.labels[city]} (position {city}) is {fault}.")
