"""What the crossover knows of a problem beside its distances."""

from typing import NamedTuple

import numpy as np

from mtsp.kernels.translate import depot_first, route_ends
from mtsp.model.check import TOLERANCE
from mtsp.model.instance import service_of
from mtsp.model.problem import Problem

_NUMBERS = (
    "rate",
    "pace",
    "leaves",
    "due",
)  # a unit of distance takes `pace`, and adds `rate` to the measure
SALESMAN = np.dtype([("start", "u4"), ("end", "u4"), *((name, "f8") for name in _NUMBERS)], align=True)
EARLIEST, LATEST, SERVICE = range(3)


class RouteRules(NamedTuple):
    """In a walk, city 0 stands for the start and the end of every route."""

    variant: bool  # whether anything below `minmax` counts
    minmax: bool
    own_ends: bool  # whether some route does not start and end at city 0
    waits: bool  # whether waiting adds to the measure
    min_cities: int
    max_cities: int
    max_length: float
    edge: float  # what a city outside the bounds counts as
    firmness: float  # the price of the first unit by which a rule is broken
    rate: float  # the salesmen's mean
    salesmen: np.ndarray
    service: np.ndarray  # per city: what it adds to the measure
    times: np.ndarray  # per city, if there are windows


def rules_for(problem: Problem, *, variant: bool, minmax: bool, edge: float = 1.0) -> RouteRules:
    instance = problem.instance
    order = depot_first(problem)
    by_duration = problem.measure == "duration"
    salesmen = np.zeros(problem.m, SALESMAN)
    salesmen["start"], salesmen["end"] = route_ends(problem)
    salesmen["pace"] = 1 / np.array(problem.speeds)
    salesmen["rate"] = salesmen["pace"] if by_duration else 1.0
    service = service_of(instance)[order] * (np.arange(len(order)) >= len(problem.terminals))
    times = np.zeros((0, 3))
    if instance.windows is not None:
        times = np.column_stack([instance.windows[order], service])
        times[:, LATEST] += TOLERANCE / 2 * np.abs(times[:, LATEST])
        salesmen["leaves"] = times[salesmen["start"], EARLIEST]
        salesmen["due"] = np.inf if problem.open else times[salesmen["end"], LATEST]
    return RouteRules(
        variant=variant,
        minmax=minmax,
        own_ends=bool(salesmen["start"].any() or salesmen["end"].any()),
        waits=by_duration and instance.windows is not None,
        min_cities=problem.min_cities,
        max_cities=problem.size_range[1],
        max_length=np.inf if problem.max_length is None else problem.max_length * (1 + TOLERANCE / 2),
        edge=edge,
        firmness=0.0,
        rate=float(salesmen["rate"].mean()),
        salesmen=salesmen,
        service=service * by_duration,
        times=times,
    )
