"""The check that every result passes. It shares no code with the kernels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mtsp.errors import InvalidSolution
from mtsp.model.definition import Definition, Routes

TOLERANCE = 1e-9  # relative: the rounding error that a sum may have beside a limit


class Visit(NamedTuple):
    position: int
    arrival: float
    start: float
    departure: float


def checked_cost(problem: Definition, routes: Routes) -> float:
    """`Problem.cost`, except that it never counts as an evaluation."""
    return objective_value(problem, checked_lengths(problem, routes), sum(len(route) > 0 for route in routes))


def objective_value(problem: Definition, lengths: Sequence[float], going: int) -> float:
    cost = problem.objective_type.combine(lengths)
    return cost + going * problem.salesman_cost if problem.objective_type.charges_salesmen else cost


def checked_lengths(problem: Definition, routes: Sequence[ArrayLike]) -> list[float]:
    """Each route's length, if they are a solution."""
    arrays = _as_arrays(routes)
    _require_sizes(problem, arrays)
    require_each_once(problem, np.concatenate(arrays))
    lengths = _lengths(problem, arrays)
    for number, (depot, route, length) in enumerate(zip(problem.depots, arrays, lengths, strict=True), 1):
        if problem.max_length is not None and exceeds(length, problem.max_length):
            raise InvalidSolution(
                f"route {number} is {length:.10g} long; max_length is {problem.max_length:g}."
            )
        if (windows := problem.instance.windows) is not None:
            for position, _, start, _ in schedule(problem, depot, route.tolist()):
                if exceeds(start, latest := windows[position, 1]):
                    city = problem.instance.labels[position]
                    raise InvalidSolution(
                        f"route {number} reaches {city} at {start:.10g}, after {latest:.10g}."
                    )
    return lengths


def schedule(problem: Definition, depot: int, route: Sequence[int]) -> list[Visit]:
    """From the departure at the depot's earliest time to the last city, or to the return."""
    windows = np.asarray(problem.instance.windows)
    service = problem.instance.service
    stops = [depot, *route, *[depot] * (len(route) > 0 and not problem.open)]
    visits = [Visit(depot, *[float(windows[depot, 0])] * 3)]
    for stop, leg in zip(
        stops[1:], problem.distances(stops[:-1], stops[1:]).tolist() if len(route) else [], strict=True
    ):
        start = max(arrival := visits[-1].departure + leg, float(windows[stop, 0]))
        duration = 0.0 if service is None or stop == depot else float(service[stop])
        visits.append(Visit(stop, arrival, start, start + duration))
    return visits


def exceeds(value: ArrayLike, limit: ArrayLike) -> np.ndarray:
    return np.greater(value, np.add(limit, TOLERANCE * np.abs(limit)))


def _as_arrays(routes: Sequence[ArrayLike]) -> list[np.ndarray]:
    try:
        arrays = [np.asarray(route) for route in routes]
    except (TypeError, ValueError):
        raise InvalidSolution("routes must be sequences of whole numbers.") from None
    if any(route.ndim != 1 or (route.size and route.dtype.kind not in "iu") for route in arrays):
        raise InvalidSolution("routes must be sequences of whole numbers.")
    return [route.astype(np.int64) for route in arrays]


def _require_sizes(problem: Definition, routes: list[np.ndarray]) -> None:
    if len(routes) != problem.m:
        raise InvalidSolution(f"there are {len(routes)} routes for {problem.m} salesmen.")
    for number, route in enumerate(routes, 1):
        if len(route) < problem.min_cities:
            raise InvalidSolution(
                f"route {number} has {len(route)} cities; min_cities is {problem.min_cities}."
            )
        if problem.max_cities is not None and len(route) > problem.max_cities:
            raise InvalidSolution(
                f"route {number} has {len(route)} cities; max_cities is {problem.max_cities}."
            )
    if 0 < (going := sum(route.size > 0 for route in routes)) < problem.min_salesmen:
        raise InvalidSolution(f"only {going} of the salesmen go; min_salesmen is {problem.min_salesmen}.")


def require_each_once(problem: Definition, visited: np.ndarray) -> None:
    instance = problem.instance
    homes = problem.homes
    outside = visited[(visited < 0) | (visited >= len(instance))]
    if outside.size:
        raise InvalidSolution(f"{outside[0]} is not a position from 0 to {len(instance) - 1}.")
    visits = np.bincount(visited, minlength=len(instance))
    for depot in homes:
        if visits[depot]:
            raise InvalidSolution(f"the depot (position {depot}) is inside a route.")
        visits[depot] = 1
    if (visits != 1).any():
        city = int(visits.argmax() if visits.max() > 1 else visits.argmin())
        fault = f"visited {visits[city]} times" if visits[city] else "never visited"
        raise InvalidSolution(f"city {instance.labels[city]} (position {city}) is {fault}.")


def _lengths(problem: Definition, routes: list[np.ndarray]) -> list[float]:
    """All legs at once. The leg home counts only if the route is closed and not empty."""
    homes = [np.array([depot]) for depot in problem.depots]
    origins = np.concatenate([part for pair in zip(homes, routes, strict=True) for part in pair])
    destinations = np.concatenate([part for pair in zip(routes, homes, strict=True) for part in pair])
    legs = problem.distances(origins, destinations)
    sizes = np.array([len(route) + 1 for route in routes])
    ends = np.cumsum(sizes)
    if problem.open or not problem.min_cities:
        legs[ends[problem.open | (sizes == 1)] - 1] = 0.0
    if legs[leg := legs.argmax()] == np.inf:
        origin, destination = (problem.instance.labels[stops[leg]] for stops in (origins, destinations))
        raise InvalidSolution(f"the edge from {origin} to {destination} is forbidden.")
    return np.add.reduceat(legs, ends - sizes).tolist()
