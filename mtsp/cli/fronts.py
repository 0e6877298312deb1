"""A front as part of a command's report: its points, the choice of one, and its table."""

import logging
from collections.abc import Sequence
from typing import Any

from tabulate import tabulate

from mtsp.errors import InputError, InvalidSolution
from mtsp.model.front import FrontPoint, compromise, cost_of
from mtsp.model.problem import Problem
from mtsp.support.console import format_cost, plural

log = logging.getLogger(__name__)


def require_usable_point(problem: Problem, number: int | None) -> None:
    """Refuse before the search, not after it."""
    if number is not None and not problem.objective_type.has_front:
        raise InputError("--point chooses a point of a front, so it needs --objective pareto.")
    if number is not None and number < 1:
        raise InputError(f"--point counts from 1, so it cannot be {number}.")


def describe_front(problem: Problem, front: Sequence[FrontPoint], number: int | None) -> dict[str, Any]:
    """`number` counts from 1, and by default is the best compromise. A wrong one must not lose the front."""
    if number is not None and number > len(front):
        log.warning(
            "--point is %d, but the front has %s. Its last is shown.", number, plural(len(front), "point")
        )
    return {
        "cost": cost_of(front, problem.m),
        "point": 1 + compromise(front, problem.m) if number is None else min(number, len(front)),
        "front": [point._asdict() for point in front],
    }


def stated_front(problem: Problem, points: Any) -> list[FrontPoint]:
    """The checked front of a solution file."""
    if faults := _faults(problem, points):
        raise InvalidSolution(faults[min(faults)])
    front = problem.front(point["routes"] for point in points)
    if dropped := len(points) - len(front):
        log.warning("%s of the front are dominated or repeated, and are left out.", plural(dropped, "point"))
    return front


def usable_points(problem: Problem, points: Any, file: str) -> list[FrontPoint]:
    """Those of a solution file's front that are valid for this problem, which may have further rules."""
    faults = _faults(problem, points)
    if len(faults) == len(points):
        raise InvalidSolution(faults[0])
    if faults:
        first = next(iter(faults.values()))
        log.warning(
            "%s: left out %s that this problem does not allow. First, %s",
            file,
            plural(len(faults), "point"),
            first,
        )
    return problem.front(point["routes"] for index, point in enumerate(points) if index not in faults)


def _faults(problem: Problem, points: Any) -> dict[int, str]:
    """Why each invalid point is invalid, by its index."""
    is_list = isinstance(points, list) and points
    if not is_list or not all(isinstance(point, dict) and "routes" in point for point in points):
        raise InputError("the front must be a list of objects, each with routes.")
    faults = {}
    for index, point in enumerate(points):
        try:
            problem.route_lengths(point["routes"])
        except InvalidSolution as error:
            faults[index] = f"point {index + 1} of the front: {error}"
    return faults


def front_table(report: dict[str, Any]) -> str:
    first = report["front"][0]
    rows = [
        (
            f"{number} <" if number == report["point"] else str(number),
            *(format_cost(point[key]) for key in ("total", "longest")),
            *(f"{100 * (point[key] / (first[key] or 1) - 1):+.2f}%" for key in ("total", "longest")),
        )
        for number, point in enumerate(report["front"], 1)
    ]
    headings = ["Point", "Total", "Longest", "Total against 1", "Longest against 1"]
    table = tabulate(rows, headings, disable_numparse=True, colalign=["left", *["right"] * 4])
    return f"{table}\n\nThe routes of point {report['point']} (--point chooses another):"
