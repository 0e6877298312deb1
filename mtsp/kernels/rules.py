"""A problem's rules, in the one packing that the kernels read. Cities have the numbers of `Space`."""

from typing import NamedTuple

import numpy as np

from mtsp.kernels.translate import depot_first, route_ends
from mtsp.model.definition import cached_for_last_problem
from mtsp.model.instance import service_of
from mtsp.model.problem import Problem
from mtsp.model.tolerances import loosened

# A salesman leaves the city `start` at the time `leaves`, and is due at the city `end` at the time `due`.
# A unit of distance takes him `pace` in time, and adds `rate` to his route's measure.
SALESMAN = np.dtype(
    [("start", "u4"), ("end", "u4"), ("pace", "f8"), ("rate", "f8"), ("leaves", "f8"), ("due", "f8")]
)
STOP = np.dtype([("earliest", "f8"), ("latest", "f8"), ("service", "f8")])


class Rules(NamedTuple):
    """A route's measure is its distance or its duration. Without waiting, it is `rate` times the distance
    plus the `work` at its cities."""

    minmax: bool  # whether the cost is the longest route's measure, or else the total
    variant: bool  # if not, a kernel may judge a route by its distance from and to city 0 alone
    own_ends: bool  # whether some route does not start and end at city 0
    waits: bool  # whether waiting adds to the measure
    min_cities: int
    max_cities: int
    min_salesmen: int  # 0 where `min_cities` already makes all of them go
    max_length: float
    salesman_cost: float
    mean_rate: float
    salesmen: np.ndarray
    work: np.ndarray  # per city: what its service adds to the measure
    stops: np.ndarray  # per city; empty if there are no windows


@cached_for_last_problem
def rules_of(problem: Problem) -> Rules:
    """Under "pareto" they are the rules for the total."""
    instance = problem.instance
    order = depot_first(problem)
    service = service_of(instance)[order]
    service[: len(problem.terminals)] = 0.0
    salesmen = np.zeros(problem.m, SALESMAN)
    salesmen["start"], salesmen["end"] = route_ends(problem)
    salesmen["pace"] = 1 / np.array(problem.speeds)
    salesmen["rate"] = salesmen["pace"] if problem.by_duration else 1.0
    salesmen["due"] = np.inf
    stops = np.zeros(0 if instance.windows is None else len(order), STOP)
    if instance.windows is not None:
        stops["earliest"] = instance.windows[order, 0]
        stops["latest"] = loosened(instance.windows[order, 1])
        stops["service"] = service
        salesmen["leaves"] = stops["earliest"][salesmen["start"]]
        if not problem.open:
            salesmen["due"] = stops["latest"][salesmen["end"]]
    return Rules(
        minmax=problem.objective_type.is_longest,
        variant=bool(problem.features) or not instance.symmetric,
        own_ends=bool(salesmen["start"].any() or salesmen["end"].any()),
        waits=problem.by_duration and instance.windows is not None,
        min_cities=problem.min_cities,
        max_cities=problem.size_range[1],
        min_salesmen=0 if problem.min_cities else problem.min_salesmen,
        max_length=np.inf if problem.max_length is None else loosened(float(problem.max_length)),
        salesman_cost=float(problem.salesman_cost),
        mean_rate=float(salesmen["rate"].mean()),
        salesmen=salesmen,
        work=service * problem.by_duration,
        stops=stops,
    )
