"""A problem's cities as a TSPLIB file for another program: the depot first, and whole distances."""

import math

import numpy as np

from mtsp.algorithms.adapters.conversion import whole_distances, whole_times
from mtsp.model.problem import Problem

LARGEST_DISTANCE = 1_000_000  # LKH-3 multiplies by 100 and keeps the product in 32 bits
NO_ROAD = 5 * LARGEST_DISTANCE
_WEIGHT_TYPES = {"real": "EUC_{}D", "rounded": "EUC_{}D", "ceiling": "CEIL_{}D", "att": "ATT", "geo": "GEO"}


def tsplib_text(problem: Problem) -> str:
    """Open routes have a free way home. Windows and a limit on length are written as LKH-3 reads them."""
    kind = "TSP" if is_symmetric(problem) else "ATSP"
    if "windows" in problem.features:
        kind = "TSPTW" if problem.m == 1 else "CVRPTW"
    head = [
        "NAME : instance",
        "COMMENT : the depot is city 1",
        f"TYPE : {kind}",
        f"DIMENSION : {len(problem.instance)}",
    ]
    return "\n".join([*head, *(_coordinates if takes_coordinates(problem) else _matrix)(problem), "EOF\n"])


def is_symmetric(problem: Problem) -> bool:
    return problem.instance.symmetric and not problem.open


def takes_coordinates(problem: Problem) -> bool:
    """Whether TSPLIB has the metric, so that no matrix is needed."""
    points = problem.instance.coordinates
    if (
        points is None
        or problem.metric not in _WEIGHT_TYPES
        or problem.features & {"open", "windows", "max_length"}
    ):
        return False
    planar = points.shape[1] == 2 or "{}" in _WEIGHT_TYPES[problem.metric]
    return planar and (problem.metric == "real" or bool(np.ptp(points, axis=0).max() < LARGEST_DISTANCE))


def _coordinates(problem: Problem) -> list[str]:
    """TSPLIB rounds every distance, so real ones are put on a map that is larger by a power of ten."""
    points = np.asarray(problem.instance.coordinates)[[problem.depot_index, *problem.cities]]
    if problem.metric == "real":
        diagonal = float(np.linalg.norm(np.ptp(points, axis=0))) or 1.0
        points = points * 10.0 ** math.floor(math.log10(LARGEST_DISTANCE / diagonal))
    rows = [
        " ".join([str(i), *(f"{value:.15g}" for value in point)])
        for i, point in enumerate(points.tolist(), 1)
    ]
    return [
        f"EDGE_WEIGHT_TYPE : {_WEIGHT_TYPES[problem.metric].format(points.shape[1])}",
        "NODE_COORD_SECTION",
        *rows,
    ]


def _matrix(problem: Problem) -> list[str]:
    timed = "windows" in problem.features
    limit = problem.max_length
    largest = LARGEST_DISTANCE // (10 if timed else 1)  # times add up, and must still fit
    matrix, scale, _ = whole_distances(problem, largest, NO_ROAD, up=limit is not None)
    before = [] if limit is None else [f"DISTANCE : {int(scale * limit + 1e-6)}"]
    after: list[str] = []
    if timed and problem.m > 1:
        matrix, before, after = _fleet_with_windows(problem, scale)
    elif timed:  # service is part of the way out, which adds the same to every tour
        travel, windows, service = whole_times(problem, scale, 400 * NO_ROAD)
        matrix = np.minimum(travel + service[:, None], NO_ROAD) * (1 - np.eye(len(matrix), dtype=int))
        matrix[0, 1:] += windows[0, 0]
        windows[0] = 0, 400 * NO_ROAD if problem.open else windows[0, 1]
        after = ["TIME_WINDOW_SECTION", *(f"{i} {a} {b}" for i, (a, b) in enumerate(windows.tolist(), 1))]
    matrix[:, : int(problem.open)] = 0
    rows = [" ".join(map(str, row.tolist())) for row in matrix]
    return [
        *before,
        "EDGE_WEIGHT_TYPE : EXPLICIT",
        "EDGE_WEIGHT_FORMAT : FULL_MATRIX",
        "EDGE_WEIGHT_SECTION",
        *rows,
        *after,
    ]


def _fleet_with_windows(problem: Problem, scale: float) -> tuple[np.ndarray, list[str], list[str]]:
    """The matrix, and the lines before and after it. Each city has a demand of 1, and time starts at 0."""
    travel, windows, service = whole_times(problem, scale, 400 * NO_ROAD)
    windows = np.maximum(windows - windows[0, 0], 0)
    if problem.open:
        windows[0, 1] = 400 * NO_ROAD
    sections = {
        "DEMAND_SECTION": np.minimum(np.arange(len(travel)), 1)[:, None],
        "TIME_WINDOW_SECTION": windows,
        "SERVICE_TIME_SECTION": service[:, None],
    }
    after = []
    for title, values in sections.items():
        after += [title, *(" ".join(map(str, [i, *row])) for i, row in enumerate(values.tolist(), 1))]
    before = [f"VEHICLES : {problem.m}", f"CAPACITY : {problem.size_range[1]}"]
    return np.minimum(travel, NO_ROAD), before, [*after, "DEPOT_SECTION", "1", "-1"]
