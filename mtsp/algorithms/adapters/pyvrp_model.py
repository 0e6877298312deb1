"""A problem as PyVRP's data. Each city is a client with a demand of 1."""

import math
from typing import Any, NamedTuple

import numpy as np

from mtsp.algorithms.adapters.conversion import time_scale, whole_distances, whole_times
from mtsp.errors import InputError
from mtsp.model.definition import size_range
from mtsp.model.problem import Problem

LARGEST_DISTANCE = 25_000  # so that PyVRP's largest penalty for one city too many outweighs any detour
NO_ROAD = 2**36  # well within what PyVRP takes


def needs_surcharge(problem: Problem) -> bool:
    """Whether PyVRP could send fewer salesmen than must go."""
    return (
        problem.min_salesmen > 1 and (problem.min_salesmen - 1) * problem.size_range[1] >= problem.city_count
    )


def require_expressible(problem: Problem) -> None:
    """Refuse what PyVRP 0.14 has no means for. It knows no least number of vehicles, nor a least load."""
    if problem.min_cities > size_range(problem.city_count + 1, problem.m, 1, problem.max_cities)[0]:
        raise InputError(f"pyvrp cannot express min_cities={problem.min_cities}. Use lns.")
    if not needs_surcharge(problem):
        return
    if problem.min_salesmen < problem.m and len(set(_kinds(problem))) > 1:
        raise InputError("pyvrp cannot express min_salesmen where the salesmen differ. Use lns.")
    if problem.max_length is not None and not problem.by_duration and problem.is_timed:
        raise InputError(
            "pyvrp cannot express both time windows and a limit on distance if salesmen must go. Use lns."
        )


def vehicle_types(problem: Problem) -> list[int]:
    """Each salesman's type. Those of one type share their depot, end and speed, and whether they must go."""
    must_go = problem.min_salesmen if needs_surcharge(problem) else 0
    kinds = [(kind, salesman < must_go) for salesman, kind in enumerate(_kinds(problem))]
    return list(map(list(dict.fromkeys(kinds)).index, kinds))


def model_of(problem: Problem) -> Any:
    """There is a profile for each speed."""
    import pyvrp

    n = len(problem.instance)
    k = len(problem.terminals)
    tables = _tables(problem)
    rules: dict[str, Any] = {"capacity": [problem.size_range[1]]}
    if problem.by_duration:
        rules["unit_duration_cost"] = 1
    if problem.max_length is not None:
        limit = "shift_duration" if problem.by_duration else "max_distance"
        rules[limit] = int(tables.scale * problem.max_length + 1e-6)
    # A cost above any total ranks solutions as this one does: fewer salesmen first.
    charge = min(round(tables.scale * problem.salesman_cost), (n + problem.m) * (tables.longest + 1))
    surcharge = 0
    if needs_surcharge(problem):
        # Each route in use means one edge fewer between clients, so a surcharge on those edges makes PyVRP
        # use a salesman, unless his fixed cost takes it back. It goes where no limit feels it.
        surcharge = tables.dearest_trip + 1
        is_limited = "max_distance" in rules
        (tables.durations[0] if is_limited else tables.distances)[k:, k:] += surcharge * (
            1 - np.eye(n - k, dtype=int)
        )
        if is_limited:
            rules["unit_duration_cost"] = 1
    hours = [
        {"tw_early": a, "tw_late": b} if "windows" in problem.features else {}
        for a, b in tables.windows.tolist()
    ]
    speeds = list(dict.fromkeys(problem.speeds))
    types = vehicle_types(problem)
    vehicles = []
    for salesman in map(types.index, range(max(types) + 1)):
        start, end = (problem.terminals.index(own[salesman]) for own in (problem.depots, problem.ends))
        own = {"start_depot": start, "end_depot": end, "profile": speeds.index(problem.speeds[salesman])}
        if hours[start]:
            leaves = hours[start]["tw_early"]
            own |= {"tw_early": leaves, "tw_late": max(hours[end]["tw_late"], leaves)}
            if problem.by_duration:  # PyVRP would otherwise leave later, to wait less
                own["start_late"] = leaves
        if not problem.min_cities and not (surcharge and salesman < problem.min_salesmen):
            own["fixed_cost"] = charge + surcharge
        vehicles.append(pyvrp.VehicleType(types.count(types[salesman]), **own, **rules))
    return pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in range(n)],
        clients=[
            pyvrp.Client(i, delivery=[1], service_duration=int(tables.service[i]), **hours[i])
            for i in range(k, n)
        ],
        depots=[pyvrp.Depot(i) for i in range(k)],
        vehicle_types=vehicles,
        distance_matrices=[tables.distances] * len(speeds),
        duration_matrices=list(tables.durations),
    )


class _Tables(NamedTuple):
    """The problem's numbers as whole ones, with the depots and ends first."""

    distances: np.ndarray  # all zero where durations are minimised
    durations: np.ndarray  # a matrix for each speed
    windows: np.ndarray
    service: np.ndarray
    scale: float  # PyVRP's units in one unit of the cost
    longest: int  # the most that one ordinary edge adds to the cost
    dearest_trip: int  # the most that a trip to one city costs


def _tables(problem: Problem) -> _Tables:
    k = len(problem.terminals)
    distances, scale, longest = whole_distances(
        problem, LARGEST_DISTANCE, NO_ROAD, up="max_length" in problem.features
    )
    per_time = time_scale(problem, scale)
    times = [whole_times(problem, per_time, NO_ROAD, speed) for speed in dict.fromkeys(problem.speeds)]
    durations = np.array([travel for travel, _, _ in times])
    _, windows, service = times[0]
    if problem.open:
        distances[:, :k] = durations[:, :, :k] = 0
        windows[:k, 1] = NO_ROAD
    if not problem.by_duration:
        trip = min(distances[:k].max(), longest) + min(distances[:, :k].max(), longest)
        return _Tables(distances, durations, windows, service, scale, longest, trip)
    longest = math.ceil(longest * max(problem.speeds) / min(problem.speeds)) + int(
        windows[:, 0].max() + service.max()
    )
    return _Tables(0 * distances, durations, windows, service, per_time, longest, 2 * longest)


def _kinds(problem: Problem) -> list[tuple[int, int, float]]:
    return list(zip(problem.depots, problem.ends, problem.speeds, strict=True))


def penalties_of(problem: Problem, model: Any) -> Any:
    """PyVRP's penalties must outweigh a salesman's cost, or it breaks a rule to save one."""
    import pyvrp

    wanted = 4.0 * max(kind.fixed_cost for kind in model.vehicle_types())
    overflow = 2.0**62 / (
        len(problem.instance)
        * max(1, int(model.duration_matrix(0).max()), int(model.distance_matrix(0).max()))
    )
    return pyvrp.PenaltyParams(max_penalty=max(pyvrp.PenaltyParams().max_penalty, min(wanted, overflow)))
