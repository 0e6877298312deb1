"""A problem as PyVRP's data. Each city is a client with a demand of 1."""

from typing import Any

import numpy as np

from mtsp.algorithms.adapters.conversion import time_scale, whole_distances, whole_times
from mtsp.model.problem import Problem

LARGEST_DISTANCE = 25_000  # so that PyVRP's largest penalty for one city too many outweighs any detour
NO_ROAD = 2**36  # well within what PyVRP takes


def needs_surcharge(problem: Problem) -> bool:
    """Whether PyVRP could leave a route empty where every salesman must go."""
    return problem.min_salesmen > 1 and (problem.m - 1) * problem.size_range[1] >= problem.city_count


def vehicle_types(problem: Problem) -> list[int]:
    """Each salesman's type. Those of one type share their depot, end and speed."""
    kinds = list(zip(problem.depots, problem.ends, problem.speeds, strict=True))
    return list(map(list(dict.fromkeys(kinds)).index, kinds))


def model_of(problem: Problem) -> Any:
    """There is a profile for each speed."""
    import pyvrp

    n = len(problem.instance)
    k = len(problem.terminals)
    distances, scale, longest = whole_distances(
        problem, LARGEST_DISTANCE, NO_ROAD, up="max_length" in problem.features
    )
    speeds = list(dict.fromkeys(problem.speeds))
    times = [whole_times(problem, time_scale(problem, scale), NO_ROAD, speed) for speed in speeds]
    durations = np.array([travel for travel, _, _ in times])
    _, windows, service = times[0]
    if problem.open:
        distances[:, :k] = durations[:, :, :k] = 0
        windows[:k, 1] = NO_ROAD
    if needs_surcharge(problem):
        # Each route in use means one edge fewer between clients, so a surcharge on those edges makes PyVRP
        # use all m, and adds the same to every solution that does.
        distances[k:, k:] += min(distances[:k].max(), longest) + min(distances[:, :k].max(), longest) + 1
        np.fill_diagonal(distances, 0)
    rules: dict[str, Any] = {"capacity": [problem.size_range[1]]}
    if not problem.min_cities and not needs_surcharge(problem):
        # A cost above any total distance ranks solutions as this one does: fewer salesmen first.
        rules["fixed_cost"] = min(round(scale * problem.salesman_cost), (n + problem.m) * (longest + 1))
    if problem.max_length is not None:
        rules["max_distance"] = int(scale * problem.max_length + 1e-6)
    hours = [
        {"tw_early": a, "tw_late": b} if "windows" in problem.features else {} for a, b in windows.tolist()
    ]
    types = vehicle_types(problem)
    vehicles = []
    for salesman in map(types.index, range(max(types) + 1)):
        start, end = (problem.terminals.index(own[salesman]) for own in (problem.depots, problem.ends))
        shift = hours[start] and hours[start] | {
            "tw_late": max(hours[end]["tw_late"], hours[start]["tw_early"])
        }
        places = {"start_depot": start, "end_depot": end, "profile": speeds.index(problem.speeds[salesman])}
        vehicles.append(pyvrp.VehicleType(types.count(types[salesman]), **places, **rules, **shift))
    return pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in range(n)],
        clients=[
            pyvrp.Client(i, delivery=[1], service_duration=int(service[i]), **hours[i]) for i in range(k, n)
        ],
        depots=[pyvrp.Depot(i) for i in range(k)],
        vehicle_types=vehicles,
        distance_matrices=[distances] * len(speeds),
        duration_matrices=list(durations),
    )


def penalties_of(problem: Problem, model: Any) -> Any:
    """PyVRP's penalties must outweigh a salesman's cost, or it breaks a rule to save one."""
    import pyvrp

    wanted = 4.0 * model.vehicle_type(0).fixed_cost
    overflow = 2.0**62 / (
        len(problem.instance)
        * max(1, int(model.duration_matrix(0).max()), int(model.distance_matrix(0).max()))
    )
    return pyvrp.PenaltyParams(max_penalty=max(pyvrp.PenaltyParams().max_penalty, min(wanted, overflow)))
