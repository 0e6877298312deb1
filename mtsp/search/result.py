"""What a run gives."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mtsp.model.front import FrontPoint
from mtsp.model.tolerances import proves


class Trace(NamedTuple):
    """The best cost so far: a point for the start, each improvement seen, and the end."""

    iteration: np.ndarray
    seconds: np.ndarray
    cost: np.ndarray


@dataclass(frozen=True, eq=False)
class Result:
    """A checked solution. Its cost and lengths are recomputed from its routes, and never taken from the
    algorithm.

    Parameters
    ----------
    cost
        The objective's value. Under "pareto" it is the R2 indicator of `front`, of which lower is better.
    routes
        One list of cities for each salesman, as positions from 0, without the depots. Under "pareto" it is
        the front's best compromise: the point with the lowest `Problem.cost`.
    route_lengths
        Each route's length by the problem's measure: its distance or its duration.
    iterations
        How many iterations the run did.
    seconds
        The wall-clock time of the run, without compiling.
    trace
        The best cost over the run, as the arrays `iteration`, `seconds` and `cost`.
    details
        The algorithm's own arrays, such as how often each operator helped.
    evaluations
        How many solutions the search learnt the cost of. None if the algorithm cannot count them.
    cpu_seconds
        The processor time of the run's threads, ranks and child processes, without compiling and waiting.
    trace_evaluations
        The evaluations at each point of `trace`. Empty if `evaluations` is None.
    route_distances, route_durations
        Both measures of each route, whichever of them the problem has.
    front
        Under "pareto": the solutions that no other found beats in both the total length and the longest
        route, by rising total. Otherwise it is empty.

    Examples
    --------
    >>> square = mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)])
    >>> result = mtsp.solve(mtsp.Problem(square, 1), "hapso", iterations=10)
    >>> result.cost, result.iterations
    (14.0, 10)
    """

    cost: float
    routes: list[list[int]]
    route_lengths: list[float]
    iterations: int
    seconds: float
    trace: Trace = field(repr=False)
    details: dict[str, np.ndarray] = field(repr=False)
    evaluations: int | None = None
    cpu_seconds: float | None = None
    trace_evaluations: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64), repr=False)
    route_distances: list[float] = field(default_factory=list, repr=False)
    route_durations: list[float] = field(default_factory=list, repr=False)
    front: list[FrontPoint] = field(default_factory=list, repr=False)

    @property
    def lower_bound(self) -> float | None:
        """A cost that the algorithm has proved no solution to be below, as `exact` does. Otherwise None."""
        values = np.ravel(self.details.get("lower_bound", ()))
        return float(values[0]) if len(values) == 1 else None

    @property
    def optimal(self) -> bool:
        """Whether `lower_bound` proves the cost optimal."""
        return self.lower_bound is not None and bool(proves(self.lower_bound, self.cost))
