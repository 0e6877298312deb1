"""Problems that plainly have no solution, refused before any search."""

import numpy as np

from mtsp.errors import InputError, require_whole
from mtsp.model.definition import Definition
from mtsp.model.instance import MAX_MATRIX_CITIES, service_of, windows_of
from mtsp.model.metrics import TRIANGULAR
from mtsp.model.tolerances import exceeds


def require_feasible(problem: Definition) -> None:
    _require_room(problem)
    if problem.instance.forbidden_edges:
        _require_roads(problem)
    if problem.features & {"forbidden_edges", "max_length", "windows"}:
        _require_reach(problem)


def _require_room(problem: Definition) -> None:
    cities = problem.city_count
    m = problem.m
    depots = "depots" if len(problem.homes) > 1 else "depot"
    ends = " and the ends" if len(problem.terminals) > len(problem.homes) else ""
    where = f"{problem.instance.name} has {cities} cities beside the {depots}{ends}"
    if not cities:
        raise InputError(f"{where}.")
    if problem.min_cities:
        require_whole(f"m for {problem.instance.name}", m, 1, len(problem.instance) - 1)
    if m * problem.min_cities > cities:
        raise InputError(
            f"{where}, so with m={m} min_cities can be at most {cities // m}, not {problem.min_cities}."
        )
    if problem.max_cities is not None and m * problem.max_cities < cities:
        least = -(-cities // m)
        raise InputError(
            f"{where}, so with m={m} max_cities must be at least {least}, not {problem.max_cities}."
        )


def _require_roads(problem: Definition) -> None:
    instance = problem.instance
    cities = problem.cities
    roads = np.isfinite(problem.matrix) & ~np.eye(len(instance), dtype=bool)
    for depot in problem.homes:
        if problem.min_cities and (count := roads[depot, cities].sum()) < problem.depots.count(depot):
            raise InputError(
                f"the depot {instance.labels[depot]} has {count} roads out, too few for its salesmen."
            )
    if problem.open:
        return
    by_a_depot = (roads[problem.homes] & roads[:, problem.homes].T).any(axis=0)
    for city in cities:
        if (roads[city] | roads[:, city]).sum() == 1 and not by_a_depot[city] and roads[city].any():
            raise InputError(
                f"{instance.labels[city]} is a dead end of {instance.name}: no route can pass it."
            )


def _require_reach(problem: Definition) -> None:
    """Each city on a trip of its own: directly, or by the shortest ways where a detour can be shorter."""
    direct = problem.metric in TRIANGULAR
    if not (cause := _out_of_reach(problem, detours=False)):
        return
    if direct or (
        len(problem.instance) <= MAX_MATRIX_CITIES and (cause := _out_of_reach(problem, detours=True))
    ):
        raise InputError(f"{problem.instance.name} has no solution: {cause}.")


def _out_of_reach(problem: Definition, *, detours: bool) -> str | None:
    """Of the salesmen who share a depot and an end, the fastest reaches all that the others do."""
    cities = np.array(problem.cities)
    goal = "an end" if "ends" in problem.features else "the depot"
    causes = (
        "there is no road from the depot to {}",
        f"there is no road from {{}} to {goal}",
        f"a trip to {{}} alone is longer than max_length={problem.max_length or 0:g}",
        "no salesman can reach {} before its window closes",
        "no salesman can be back from {} in time",
    )
    blocked = np.ones((len(causes), len(cities)), bool)  # for all salesmen, by this cause or an earlier one
    for trip, speed in problem.fastest_speeds.items():
        blocked &= np.logical_or.accumulate(_obstacles(problem, cities, trip, speed, detours=detours))
    if not blocked.any():
        return None
    cause, city = np.argwhere(blocked)[0]
    return causes[cause].format(problem.instance.labels[cities[city]])


def _obstacles(
    problem: Definition, cities: np.ndarray, trip: tuple[int, int], speed: float, *, detours: bool
) -> list[np.ndarray]:
    """For each cause of `_out_of_reach`, the cities that it keeps one salesman from."""
    home, end = trip
    out = shortest_paths(problem.matrix, home)[cities] if detours else problem.distances(home, cities)
    back = shortest_paths(problem.matrix.T, end)[cities] if detours else problem.distances(cities, end)
    back = np.zeros_like(back) if problem.open else back
    earliest, latest = windows_of(problem.instance).T
    start = np.maximum(earliest[home] + out / speed, earliest[cities])
    finish = start + back / speed + service_of(problem.instance)[cities]
    length = finish - earliest[home] if problem.by_duration else out + back
    return [
        np.isinf(out),
        np.isinf(back),
        exceeds(length, np.inf if problem.max_length is None else problem.max_length),
        exceeds(start, latest[cities]),
        exceeds(finish, latest[end]) & (not problem.open),
    ]


def shortest_paths(matrix: np.ndarray, source: int) -> np.ndarray:
    """Dijkstra's algorithm. SciPy's would take a distance of zero for a missing edge."""
    lengths = matrix[source].copy()
    closed = np.zeros(len(matrix))
    for _ in range(len(matrix)):
        city = (lengths + closed).argmin()
        closed[city] = np.inf
        np.minimum(lengths, lengths[city] + matrix[city], out=lengths)
    return lengths
