"""A problem restated in the terms that LKH-3 has: one depot, distances, windows and bounds on a route."""

import numpy as np

from mtsp.errors import InputError
from mtsp.model.definition import size_range
from mtsp.model.instance import Instance, service_of, windows_of
from mtsp.model.problem import Problem
from mtsp.model.settings import PLAIN_FIELDS, ProblemKey

_FOLDED = frozenset({"salesman_cost", "measure", "speeds", "ends"})  # these become part of the distances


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
    key = problem.key._replace(
        max_length=problem.max_length if has_limit else None
    )  # or else it is minimised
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
