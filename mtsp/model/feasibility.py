"""Problems that plainly have no solution, refused before any search."""

import numpy as np

from mtsp.errors import InputError
from mtsp.model.check import exceeds
from mtsp.model.definition import Definition
from mtsp.model.instance import service_of, windows_of
from mtsp.model.limits import MAX_MATRIX_CITIES
from mtsp.model.metrics import TRIANGULAR


def require_feasible(problem: Definition) -> None:
    _require_room(problem)
    if problem.instance.forbidden_edges:
        _require_roads(problem)
    if problem.features & {"forbidden_edges", "max_length", "windows"}:
        _require_reach(problem)


def _require_room(problem: Definition) -> None:
    cities = problem.city_count
    m = problem.m
    where = f"{problem.instance.name} has {cities} cities beside the depot{'s' * (len(problem.homes) > 1)}"
    where += " and the ends" * (len(problem.terminals) > len(problem.homes))
    if not cities:
        raise InputError(f"{where}.")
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
    for depot in problem.homes if problem.min_cities else ():
        if (count := roads[depot, cities].sum()) < problem.depots.count(depot):
            raise InputError(
                f"the depot {instance.labels[depot]} has {count} roads out, too few for its salesmen."
            )
    by_a_depot = (roads[problem.homes] & roads[:, problem.homes].T).any(axis=0)
    for city in cities if not problem.open else ():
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
    """The arrays have a row for each kind of salesman, and a column for each city."""
    cities = np.array(problem.cities)
    instance = problem.instance
    kinds = list(dict.fromkeys(zip(problem.depots, problem.ends, problem.speeds, strict=True)))
    homes, ends, speeds = (np.array(column)[:, None] for column in zip(*kinds, strict=True))
    out = problem.distances(homes, cities)
    back = problem.distances(cities, ends)
    if detours:
        out = np.array([shortest_paths(problem.matrix, home)[cities] for home in homes.flat])
        back = np.array([shortest_paths(problem.matrix.T, end)[cities] for end in ends.flat])
    back = np.zeros_like(back) if problem.open else back
    earliest, latest = windows_of(instance).T
    start = np.maximum(earliest[homes] + out / speeds, earliest[cities])
    finish = start + back / speeds + service_of(instance)[cities]
    length = finish - earliest[homes] if problem.measure == "duration" else out + back
    limit = np.inf if problem.max_length is None else problem.max_length
    goal = "an end" if "ends" in problem.features else "the depot"
    obstacles = {
        "there is no road from the depot to {}": np.isinf(out),
        f"there is no road from {{}} to {goal}": np.isinf(back),
        f"a trip to {{}} alone is longer than max_length={limit:g}": exceeds(length, limit),
        "no salesman can reach {} before its window closes": exceeds(start, latest[cities]),
        "no salesman can be back from {} in time": exceeds(finish, latest[ends]) & (not problem.open),
    }
    blocked = np.zeros_like(out, bool)
    for cause, too_far in obstacles.items():
        for city in cities[(blocked := blocked | too_far).all(axis=0)][:1]:
            return cause.format(instance.labels[city])
    return None


def shortest_paths(matrix: np.ndarray, source: int) -> np.ndarray:
    """Dijkstra's algorithm. SciPy's would take a distance of zero for a missing edge."""
    lengths = matrix[source].copy()
    closed = np.zeros(len(matrix))
    for _ in range(len(matrix)):
        city = (lengths + closed).argmin()
        closed[city] = np.inf
        np.minimum(lengths, lengths[city] + matrix[city], out=lengths)
    return lengths
