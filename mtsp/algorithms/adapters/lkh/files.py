"""A problem in the terms that LKH-3 has, and the files that LKH-3 reads and writes."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from mtsp.algorithms.adapters.tsplib_file import tsplib_text
from mtsp.errors import InputError
from mtsp.model.definition import Routes, size_range
from mtsp.model.instance import Instance, service_of, windows_of
from mtsp.model.problem import Problem
from mtsp.model.settings import PLAIN_FIELDS, ProblemKey
from mtsp.search.budget import Budget

_FOLDED = frozenset({"salesman_cost", "measure", "speeds", "ends"})  # these become part of the distances
LARGE = 1000  # cities; from here on the default preprocessing takes seconds, and grows with their cube


# A problem restated in the terms that LKH-3 has: one depot, distances, windows and bounds on a route.


def require_expressible(problem: Problem) -> None:
    """Refuse what none of the penalty functions of LKH-3.0.14 can hold."""
    is_minmax = problem.objective_type.choose(minsum=False, minmax=problem.m > 1)
    unbounded = size_range(problem.city_count + 1, problem.m, min(problem.min_cities, 1), None)
    if is_minmax and problem.size_range != unbounded:
        raise InputError("lkh ignores min_cities and max_cities under the min-max objective. Use lns.")
    if len(set(problem.ends)) > 1 or len(set(problem.speeds)) > 1:
        raise InputError("lkh takes only salesmen who share one end and one speed. Use lns.")
    is_total_distance = not is_minmax and not problem.by_duration and problem.max_length is None
    if "windows" in problem.features and problem.m > 1 and not is_total_distance:
        raise InputError(
            "with time windows and several salesmen, lkh can only minimise the total distance, with no "
            "max_length. Use lns."
        )


def restated(problem: Problem) -> Problem:
    """The same solutions in the same order of cost. Its cities are `problem.cities`, after the depot."""
    has_limit = (
        problem.max_length is not None
        and problem.m > 1
        and problem.objective_type.choose(minsum=True, minmax=False)
    )
    key = problem.key._replace(max_length=problem.max_length if has_limit else None)  # or it is minimised
    if not problem.features & _FOLDED:
        return Problem.from_key(problem.instance, key)
    order = [problem.depot_index, *problem.cities]
    matrix = problem.matrix[np.ix_(order, order)]
    matrix[1:, 0] = 0 if problem.open else problem.matrix[problem.cities, problem.ends[0]]
    service = np.append(0, service_of(problem.instance)[problem.cities])
    speed = problem.speeds[0]
    scale = speed if problem.by_duration else 1  # a duration becomes the distance covered in it
    charge = 0 if problem.min_cities else scale * problem.salesman_cost
    if "windows" in problem.features:
        windows = windows_of(problem.instance)[order]
        windows[0, 1] = np.inf if problem.open else windows_of(problem.instance)[problem.ends[0], 1]
        windows = speed * windows + charge  # a salesman's cost is paid as a delay on his way out
        windows[0] = windows[0, 0] - charge, max(windows[0])
        matrix[0] += charge
        instance = Instance.from_matrix(matrix, windows=windows, service=speed * service)
    else:  # half on the way in and half on the way out, which keeps a matrix symmetric
        stops = np.append(charge, speed * service[1:] if problem.by_duration else 0 * service[1:])
        instance = Instance.from_matrix(matrix + (stops[:, None] + stops) / 2)
    plain = ProblemKey(*key[: len(PLAIN_FIELDS)])._replace(metric=instance.metric, depot=0)
    limit = None if key.max_length is None else scale * key.max_length + charge
    measure = problem.measure if "windows" in problem.features else "distance"
    return Problem.from_key(instance, plain._replace(max_length=limit, measure=measure))


def write_input(folder: Path, problem: Problem, seed: int, budget: Budget, own: Mapping[str, object]) -> None:
    problem = restated(problem)
    (folder / "problem").write_text(tsplib_text(problem))
    settings = {
        **_search_settings(problem, budget),
        **own,
        "PROBLEM_FILE": "problem",
        "OUTPUT_TOUR_FILE": "tour",
        "RUNS": 1,
        "MAX_TRIALS": min(budget.iterations or 2**30, 2**30),
        "TIME_LIMIT": (budget.time_limit or 1e9) + 1,  # we end it on time; this is in case we are killed
        "SEED": seed,
        "TRACE_LEVEL": 1,
    }
    lines = [
        key if value is True else f"{key} = {value}" for key, value in settings.items() if value is not False
    ]
    (folder / "parameters").write_text("\n".join([*lines, ""]))


def tour_text(problem: Problem, routes: Routes) -> str:
    """The opposite of `parse_tour`."""
    node = {city: number for number, city in enumerate(problem.cities, 2)}
    depots = [1, *range(len(node) + 2, len(node) + 1 + problem.m)]
    tour = [
        own for depot, route in zip(depots, routes, strict=True) for own in (depot, *map(node.get, route))
    ]
    return "\n".join(
        ["TYPE : TOUR", f"DIMENSION : {len(tour)}", "TOUR_SECTION", *map(str, tour), "-1", "EOF\n"]
    )


def parse_tour(text: str, problem: Problem) -> Routes:
    """The tour starts at the depot, 1. Ids past the last city are its copies."""
    cities = problem.cities
    routes: list[list[int]] = []
    for node in map(int, text.partition("TOUR_SECTION")[2].split()[:-2]):
        if 1 < node <= len(cities) + 1:
            routes[-1].append(cities[node - 2])
        else:
            routes.append([])
    return _without_empty_routes(routes, problem) if problem.min_cities == 1 else routes


def _without_empty_routes(routes: list[list[int]], problem: Problem) -> Routes:
    """LKH-3 lets a salesman stay idle under min-max. He gets the city whose trip alone is the shortest."""
    for empty in [route for route in routes if not route]:
        spare = [city for route in routes if len(route) > 1 for city in route]
        trips = problem.distances(problem.depot_index, spare)
        if not problem.open:
            trips = trips + problem.distances(spare, problem.ends[0])
        city = spare[int(trips.argmin())]
        next(route for route in routes if city in route).remove(city)
        empty.append(city)
    return routes


def _search_settings(problem: Problem, budget: Budget) -> dict[str, object]:
    """Those of the parameter files that come with LKH-3: pr2392's for one tour, whizzkids96's for several."""
    settings: dict[str, object] = {"MOVE_TYPE": 5, "PATCHING_C": 3, "PATCHING_A": 2}
    if "windows" in problem.features:
        settings = {"SPECIAL": True}
        if problem.m > 1:  # the file states the salesmen, and their cap as a capacity
            settings["MTSP_MIN_SIZE"] = problem.min_cities
        elif problem.by_duration:
            settings["MAKESPAN"] = "YES"
    elif problem.m > 1:
        settings = {
            "SPECIAL": True,
            "SALESMEN": problem.m,
            "MTSP_OBJECTIVE": problem.objective_type.choose(minsum="MINSUM", minmax="MINMAX"),
            "MTSP_MIN_SIZE": problem.min_cities,
            "MTSP_MAX_SIZE": problem.size_range[1],
        }
    if len(problem.instance) >= LARGE:
        settings |= {"CANDIDATE_SET_TYPE": "POPMUSIC", "INITIAL_PERIOD": 100}
        if (budget.time_limit or np.inf) < len(problem.instance) / 20:
            settings["POPMUSIC_SOLUTIONS"] = 10  # the default 50 would take too much of the time
        if problem.m == 1:
            settings["INITIAL_TOUR_ALGORITHM"] = "GREEDY"
    return settings
