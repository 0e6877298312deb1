"""The files that LKH-3 reads and writes."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from mtsp.algorithms.adapters.lkh.restated import restated
from mtsp.algorithms.adapters.tsplib_file import tsplib_text
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.search.budget import Budget

LARGE = 1000  # cities; from here on the default preprocessing takes seconds, and grows with their cube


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
        if (budget.time_limit or np.inf) < len(
            problem.instance
        ) / 20:  # the default 50 would take too much of it
            settings["POPMUSIC_SOLUTIONS"] = 10
        if problem.m == 1:
            settings["INITIAL_TOUR_ALGORITHM"] = "GREEDY"
    return settings
