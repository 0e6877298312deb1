"""The check that every result passes. It shares no code with the kernels."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mtsp.errors import InvalidSolution
from mtsp.model.definition import Definition, Routes
from mtsp.model.front import FrontPoint, cost_of, nondominated, single_costs
from mtsp.model.instance import windows_of
from mtsp.model.tolerances import exceeds

FORBIDDEN_VIOLATION = 1e30


class Visit(NamedTuple):
    position: int
    arrival: float
    start: float
    departure: float


def checked_cost(problem: Definition, routes: Routes) -> float:
    """`Problem.cost`, except that it never counts as an evaluation."""
    return objective_value(problem, checked_lengths(problem, routes), sum(len(route) > 0 for route in routes))


def checked_result_cost(problem: Definition, solutions: Sequence[Routes]) -> float:
    """The cost of a result: that of its front, or of its one solution."""
    if problem.objective_type.has_front:
        return cost_of(checked_front(problem, solutions), problem.m)
    (routes,) = solutions
    return checked_cost(problem, routes)


def checked_front(problem: Definition, solutions: Iterable[Routes]) -> list[FrontPoint]:
    """Those of the solutions that no other dominates, by rising total. Each must be valid."""
    points = []
    for routes in solutions:
        lengths = checked_lengths(problem, routes)
        total = _combined(problem, lengths, sum(len(route) > 0 for route in routes))
        points.append(FrontPoint(total, max(lengths), [np.asarray(route, int).tolist() for route in routes]))
    return nondominated(points)


def objective_value(problem: Definition, lengths: Sequence[float], going: int) -> float:
    cost = _combined(problem, lengths, going)
    return float(single_costs(cost, max(lengths), problem.m)) if problem.objective_type.has_front else cost


def _combined(problem: Definition, lengths: Sequence[float], going: int) -> float:
    cost = problem.objective_type.combine(lengths)
    return cost + going * problem.salesman_cost if problem.objective_type.charges_salesmen else cost


def checked_lengths(problem: Definition, routes: Sequence[ArrayLike]) -> list[float]:
    """Each route's length by the problem's measure, if they are a solution."""
    arrays = _as_arrays(routes)
    _require_sizes(problem, arrays)
    require_each_once(problem, np.concatenate(arrays))
    lengths = _distances(problem, arrays)
    for salesman, route in enumerate(arrays):
        visits = timetable(problem, salesman, route.tolist()) if problem.is_timed else []
        if problem.by_duration:
            lengths[salesman] = duration_of(visits)
        if problem.max_length is not None and exceeds(lengths[salesman], problem.max_length):
            raise InvalidSolution(
                f"route {salesman + 1} is {lengths[salesman]:.10g} long; max_length is "
                f"{problem.max_length:g}."
            )
        _require_punctual(problem, salesman, visits)
    return lengths


def violation(problem: Definition, routes: Routes) -> float:
    """How far routes of valid sizes are from valid: their lateness and excess length, or 0.

    A forbidden edge counts for more than any of that.
    """
    total = 0.0
    for salesman, route in enumerate(routes):
        stops = stops_of(problem, salesman, route)
        legs = problem.distances(stops[:-1], stops[1:]) if len(route) else np.zeros(1)
        if forbidden := int(np.isinf(legs).sum()):
            total += forbidden * FORBIDDEN_VIOLATION
            continue
        visits = timetable(problem, salesman, list(route)) if problem.is_timed else []
        length = duration_of(visits) if problem.by_duration else legs.sum()
        values = np.array([length, *(visit.start for visit in visits)])
        latest = windows_of(problem.instance)[[visit.position for visit in visits], 1]
        limits = np.append(np.inf if problem.max_length is None else problem.max_length, latest)
        total += float((values - limits)[exceeds(values, limits)].sum())
    return total


def distances_and_durations(problem: Definition, routes: Routes) -> tuple[list[float], list[float]]:
    """Both measures of each route of a valid solution."""
    arrays = _as_arrays(routes)
    distances = _distances(problem, arrays)
    if not problem.is_timed:
        return distances, list(distances)
    return distances, [duration_of(timetable(problem, r, route.tolist())) for r, route in enumerate(arrays)]


def stops_of(problem: Definition, salesman: int, route: Iterable[int]) -> list[int]:
    """The route with its depot, and with its end unless it is open."""
    stops = [problem.depots[salesman], *route]
    return stops if problem.open else [*stops, problem.ends[salesman]]


def timetable(problem: Definition, salesman: int, route: Sequence[int]) -> list[Visit]:
    """From the departure at the depot's earliest time to the last of the route's stops."""
    instance = problem.instance
    stops = stops_of(problem, salesman, route)
    earliest = [0.0] * len(stops) if instance.windows is None else instance.windows[stops, 0].tolist()
    service = [0.0] * len(stops) if instance.service is None else instance.service[stops].tolist()
    visits = [Visit(stops[0], *[earliest[0]] * 3)]
    if not len(route):
        return visits
    travel = problem.distances(stops[:-1], stops[1:]) / problem.speeds[salesman]
    for number, time in enumerate(travel.tolist(), 1):
        arrival = visits[-1].departure + time
        is_end = number > len(route)  # where nobody waits or works
        start = arrival if is_end else max(arrival, earliest[number])
        visits.append(Visit(stops[number], arrival, start, start if is_end else start + service[number]))
    return visits


def schedule(problem: Definition, depot: int, route: Sequence[int]) -> list[Visit]:
    """The timetable of the first salesman from this depot."""
    return timetable(problem, problem.depots.index(depot), route)


def duration_of(visits: list[Visit]) -> float:
    return visits[-1].departure - visits[0].departure


def _require_punctual(problem: Definition, salesman: int, visits: list[Visit]) -> None:
    if (windows := problem.instance.windows) is None:
        return
    latest = windows[[visit.position for visit in visits], 1]
    if (is_late := exceeds([visit.start for visit in visits], latest)).any():
        late = is_late.argmax()
        city = problem.instance.labels[visits[late].position]
        raise InvalidSolution(
            f"route {salesman + 1} reaches {city} at {visits[late].start:.10g}, after {latest[late]:.10g}."
        )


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
    outside = visited[(visited < 0) | (visited >= len(instance))]
    if outside.size:
        raise InvalidSolution(f"{outside[0]} is not a position from 0 to {len(instance) - 1}.")
    visits = np.bincount(visited, minlength=len(instance))
    for terminal in problem.terminals:
        if visits[terminal]:
            kind = "depot" if terminal in problem.depots else "end"
            raise InvalidSolution(f"the {kind} (position {terminal}) is inside a route.")
        visits[terminal] = 1
    if (visits != 1).any():
        city = int(visits.argmax() if visits.max() > 1 else visits.argmin())
        fault = f"visited {visits[city]} times" if visits[city] else "never visited"
        raise InvalidSolution(f"city {instance.labels[city]} (position {city}) is {fault}.")


def _distances(problem: Definition, routes: list[np.ndarray]) -> list[float]:
    """All legs at once. The leg to the end counts only if the route is neither open nor empty."""
    homes = np.array(problem.depots)[:, None]
    finishes = np.array(problem.ends)[:, None]
    origins = np.concatenate([part for pair in zip(homes, routes, strict=True) for part in pair])
    destinations = np.concatenate([part for pair in zip(routes, finishes, strict=True) for part in pair])
    legs = problem.distances(origins, destinations)
    sizes = np.array([len(route) + 1 for route in routes])
    ends = np.cumsum(sizes)
    if problem.open or not problem.min_cities:
        legs[ends[problem.open | (sizes == 1)] - 1] = 0.0
    if legs[leg := legs.argmax()] == np.inf:
        origin, destination = (problem.instance.labels[stops[leg]] for stops in (origins, destinations))
        raise InvalidSolution(f"the edge from {origin} to {destination} is forbidden.")
    return np.add.reduceat(legs, ends - sizes).tolist()
