"""Google's OR-Tools routing solver as an algorithm."""

from dataclasses import dataclass
from importlib import import_module, metadata
from itertools import cycle, islice
from typing import Any

import numpy as np

from mtsp.algorithms.adapters.conversion import require_matrix, time_scale, whole_distances, whole_times
from mtsp.algorithms.threaded import ThreadedSolver
from mtsp.errors import InputError, missing_extra, require_number
from mtsp.model.check import violation
from mtsp.model.definition import DURATION_FEATURES, STANDARD_FEATURES, Routes, size_range
from mtsp.model.problem import Problem
from mtsp.search.budget import Budget, Clock
from mtsp.search.solver import Algorithm, Search

LARGEST_DISTANCE = 1_000_000
NO_ROAD = 2**36
FAILURES = 100  # an iteration; a search that moves has a few


@dataclass(frozen=True)
class OrTools(Algorithm):
    """OR-Tools' guided local search. An iteration is a solution that the search moves to.

    The solver has no seed, so the cities are shuffled instead.

    Parameters
    ----------
    span
        Under min-max, the longest route weighs `span` × m times the total length. The weight of 100 in
        OR-Tools' guide would drown the penalties, which act on the edges' costs alone.
    penalty
        The penalty factor (lambda) of guided local search.

    Examples
    --------
    >>> from mtsp.algorithms.adapters.ortools import OrTools
    >>> square = mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)])
    >>> mtsp.solve(mtsp.Problem(square, 1), OrTools(), iterations=10).cost
    14.0
    """

    REVISION = 2
    FEATURES = STANDARD_FEATURES | DURATION_FEATURES
    COUNTS_EVALUATIONS = False
    default_budget = Budget(iterations=1000)

    span: float = 1.0
    penalty: float = 0.5

    def __post_init__(self) -> None:
        require_number("span", self.span, 0.01, 1e4)
        require_number("penalty", self.penalty, 1e-6, 1e3)

    def start(self, problem: Problem, rng: np.random.Generator, clock: Clock) -> Search:
        return _OrToolsSearch(self, problem, rng, clock, None)

    def start_from(self, problem: Problem, rng: np.random.Generator, clock: Clock, routes: Routes) -> Search:
        return _OrToolsSearch(self, problem, rng, clock, routes)

    def revision(self) -> str:
        return f"{super().revision()}-{_installed_version()}"

    def check(self, problem: Problem, budget: Budget) -> None:
        _installed_version()
        require_matrix(problem, "ortools")
        limited = problem.features & {"windows", "max_length"}
        if limited and "min_salesmen" in problem.features and not _may_choose_who_goes(problem):
            raise InputError(
                "under time windows or max_length, ortools finds no start that keeps min_salesmen where the "
                "salesmen differ. Use lns."
            )

    def prepare(self, problem: Problem) -> None:
        import_module("ortools.constraint_solver.pywrapcp")

    def seconds_per_iteration(self, problem: Problem) -> float:
        return 5e-5 * len(problem.instance)


def _installed_version() -> str:
    try:
        return metadata.version("ortools")
    except metadata.PackageNotFoundError:
        raise missing_extra("ortools is not installed", "ortools") from None


def _may_choose_who_goes(problem: Problem) -> bool:
    """Whether it costs nothing to have the first `min_salesmen` salesmen go."""
    kinds = set(zip(problem.depots, problem.ends, problem.speeds, strict=True))
    return len(kinds) == 1 or problem.min_salesmen == problem.m


def _nearest_neighbours(matrix: np.ndarray, starts: list[int], terminals: int) -> list[list[int]]:
    """One tour cut evenly, or from several depots one each, grown in turns.

    OR-Tools' own starts fail under a lower bound on a route.
    """
    shared = not max(starts)
    tours = [[0]] if shared else [[start] for start in starts]
    left = np.arange(terminals, len(matrix))
    for tour in islice(cycle(tours), len(left)):
        tour.append(int(left[nearest := matrix[tour[-1], left].argmin()]))
        left = np.delete(left, nearest)
    if shared:
        return [route.tolist() for route in np.array_split(tours[0][1:], len(starts))]
    return [tour[1:] for tour in tours]


class _OrToolsSearch(ThreadedSolver):
    def __init__(
        self,
        settings: OrTools,
        problem: Problem,
        rng: np.random.Generator,
        clock: Clock,
        start: Routes | None,
    ) -> None:
        self._start = start
        self._settings = settings
        self._clock = clock
        self._depots = len(problem.terminals)
        self._order = np.append(np.arange(self._depots), self._depots + rng.permutation(problem.city_count))
        self._positions = np.array([*problem.terminals, *problem.cities])[self._order].tolist()
        super().__init__("ortools", problem)

    def solve(self) -> None:
        from ortools.constraint_solver import pywrapcp

        problem = self._problem
        starts, ends = (list(map(problem.terminals.index, own)) for own in (problem.depots, problem.ends))
        self._manager = pywrapcp.RoutingIndexManager(len(self._order), problem.m, starts, ends)
        self._model = model = pywrapcp.RoutingModel(self._manager)
        matrix, scale, _ = whole_distances(
            problem, LARGEST_DISTANCE, NO_ROAD, up="max_length" in problem.features
        )
        matrix = self._arranged(matrix)
        if problem.by_duration:
            scale *= max(1, 10_000 // max(1, int(matrix.max())))  # its penalties are whole numbers too
        else:
            self._add_costs(matrix, scale)
        self._add_bounds()
        if problem.is_timed:
            self._add_time(time_scale(problem, scale))
        model.AddAtSolutionCallback(self._on_solution)
        if iterations := self._clock.budget.iterations:  # a search with no move left would never end
            model.AddSearchMonitor(model.solver().FailuresLimit(FAILURES * (iterations + 10)))
        if self._clock.budget.cpu_seconds:  # OR-Tools' own limit is in wall-clock time
            model.AddSearchMonitor(model.solver().CustomLimit(self._is_out_of_time))
        model.CloseModelWithParameters(
            parameters := self._parameters(pywrapcp.DefaultRoutingSearchParameters())
        )
        first = self._first_routes(matrix, starts)
        routes = [list(map(self._manager.NodeToIndex, route)) for route in first]
        start = model.solver().Assignment()  # ReadAssignmentFromRoutes would schedule them with no limit
        if not self._breaks_a_limit(first) and model.RoutesToAssignment(routes, True, True, start):
            model.SolveFromAssignmentWithParameters(start, parameters)
        else:
            model.SolveWithParameters(parameters)

    def _first_routes(self, matrix: np.ndarray, starts: list[int]) -> list[list[int]]:
        if self._start is None:
            return _nearest_neighbours(matrix, starts, self._depots)
        node = {position: number for number, position in enumerate(self._positions)}
        return [[node[city] for city in route] for route in self._start]

    def _breaks_a_limit(self, routes: list[list[int]]) -> bool:
        """Whether they miss a window or `max_length`, or take forever. OR-Tools cannot start from them."""
        problem = self._problem
        cities = [[self._positions[node] for node in route] for route in routes]
        return (problem.is_timed or problem.max_length is not None) and violation(problem, cities) > 0

    def _is_out_of_time(self) -> bool:
        return bool(self._clock.alarm[0])

    def _arranged(self, matrix: np.ndarray) -> np.ndarray:
        """Shuffled, and with a free way home if the routes are open."""
        problem = self._problem
        matrix = matrix[np.ix_(self._order, self._order)]
        matrix[:, : self._depots * problem.open] = 0
        ends_count = problem.objective_type.choose(minsum=False, minmax=True) or problem.features & {
            "windows",
            "max_length",
        }
        if ends_count and "ends" in problem.features and not problem.min_cities:
            matrix[: self._depots, : self._depots] = 0  # OR-Tools sends an idle salesman to his end
        return matrix

    def _add_costs(self, matrix: np.ndarray, scale: float) -> None:
        problem = self._problem
        model = self._model
        finer = max(1, 10_000 // max(1, int(matrix.max())))  # its penalties are whole numbers too
        lengths = model.RegisterTransitMatrix((finer * matrix).tolist())
        minmax = problem.objective_type.choose(minsum=False, minmax=True)
        model.SetArcCostEvaluatorOfAllVehicles(lengths)
        model.SetFixedCostOfAllVehicles(round(finer * scale * problem.salesman_cost))
        if (minmax and problem.m > 1) or problem.max_length is not None:
            limit = (
                2**52
                if problem.max_length is None
                else min(2**52, int(finer * scale * problem.max_length + 1e-6))
            )
            model.AddDimension(lengths, 0, limit, True, "length")
            coefficient = max(1, round(self._settings.span * problem.m))
            model.GetDimensionOrDie("length").SetGlobalSpanCostCoefficient(coefficient * minmax)

    def _add_bounds(self) -> None:
        problem = self._problem
        model = self._model
        fewest, most = problem.size_range
        going = problem.m if fewest else 0  # so many salesmen, from the first on, must go
        if "min_salesmen" in problem.features and not going:
            if _may_choose_who_goes(problem):
                going = problem.min_salesmen
            else:
                active = list(map(model.ActiveVehicleVar, range(problem.m)))
                model.solver().Add(model.solver().Sum(active) >= problem.min_salesmen)
        if problem.features & {"windows", "max_length"}:
            self._add_soft_bounds(going, max(1, fewest), most)
            return
        for vehicle in range(going):
            model.NextVar(model.Start(vehicle)).RemoveValue(model.End(vehicle))
        if (fewest, most) != size_range(problem.city_count + 1, problem.m, min(fewest, 1), None):
            model.AddConstantDimension(1, most + 1, True, "stops")
            for vehicle in range(problem.m):
                model.GetDimensionOrDie("stops").CumulVar(model.End(vehicle)).SetMin(fewest + 1)

    def _add_soft_bounds(self, going: int, fewest: int, most: int) -> None:
        """A first solution is hard to find here, so the search may leave cities out and routes short."""
        model = self._model
        for node in range(self._depots, len(self._order)):
            model.AddDisjunction([self._manager.NodeToIndex(node)], NO_ROAD)
        model.AddConstantDimension(1, most + 1, True, "stops")
        for vehicle in range(going):
            model.SetVehicleUsedWhenEmpty(True, vehicle)
            model.GetDimensionOrDie("stops").SetCumulVarSoftLowerBound(
                model.End(vehicle), fewest + 1, NO_ROAD
            )

    def _add_time(self, scale: float) -> None:
        """`scale` is OR-Tools' units in one unit of time."""
        problem = self._problem
        model = self._model
        tables = {
            speed: whole_times(problem, scale, NO_ROAD, speed) for speed in dict.fromkeys(problem.speeds)
        }
        _, windows, service = tables[problem.speeds[0]]
        ranges = windows[self._order].tolist()
        leaves = [ranges[problem.terminals.index(depot)][0] for depot in problem.depots]
        # OR-Tools' span runs from the first departure to the last arrival. For it to be the longest duration,
        # a salesman who leaves before the last one does arrives later by as much.
        is_makespan = problem.by_duration and problem.objective_type.choose(minsum=False, minmax=True)
        delays = [max(leaves) - own if is_makespan else 0 for own in leaves]
        transits = {}
        for speed, delay in dict.fromkeys(zip(problem.speeds, delays, strict=True)):
            times = self._arranged(tables[speed][0]) + service[self._order, None]
            times[:, : self._depots] += delay
            transits[speed, delay] = model.RegisterTransitMatrix(times.tolist())
        durations = [transits[kind] for kind in zip(problem.speeds, delays, strict=True)]
        model.AddDimensionWithVehicleTransits(durations, NO_ROAD, NO_ROAD, False, "time")
        clock = model.GetDimensionOrDie("time").CumulVar
        for node in range(self._depots, len(ranges)):
            clock(self._manager.NodeToIndex(node)).SetRange(*ranges[node])
        for vehicle, end in enumerate(problem.ends):
            latest = NO_ROAD if problem.open else ranges[problem.terminals.index(end)][1]
            clock(model.Start(vehicle)).SetValue(leaves[vehicle])
            clock(model.End(vehicle)).SetMax(max(latest, leaves[vehicle]) + delays[vehicle])
        if problem.by_duration:
            self._price_durations(durations, delays, scale)

    def _price_durations(self, durations: list[int], delays: list[int], scale: float) -> None:
        """Travel and service are the edges' costs, on which the penalties act. Waiting comes on top."""
        problem = self._problem
        model = self._model
        time = model.GetDimensionOrDie("time")
        minmax = problem.objective_type.choose(minsum=False, minmax=True)
        model.SetFixedCostOfAllVehicles(round(scale * problem.salesman_cost))
        for vehicle, evaluator in enumerate(durations):
            model.SetArcCostEvaluatorOfVehicle(evaluator, vehicle)
            if problem.max_length is not None:
                limit = min(NO_ROAD, int(scale * problem.max_length + 1e-6))
                time.SetSpanUpperBoundForVehicle(limit + delays[vehicle], vehicle)
        if minmax:
            time.SetGlobalSpanCostCoefficient(max(1, round(self._settings.span * problem.m)))
        else:
            time.SetSlackCostCoefficientForAllVehicles(1)

    def _parameters(self, parameters: Any) -> Any:
        from ortools.constraint_solver import routing_enums_pb2 as enums

        parameters.local_search_metaheuristic = enums.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
        parameters.guided_local_search_lambda_coefficient = self._settings.penalty
        is_waiting_free = not self._problem.by_duration
        parameters.disable_scheduling_beware_this_may_degrade_performance = is_waiting_free
        parameters.first_solution_strategy = enums.FirstSolutionStrategy.LOCAL_CHEAPEST_INSERTION
        if seconds := self._clock.budget.seconds:
            parameters.time_limit.FromMilliseconds(max(1, int(1000 * (seconds - self._clock.elapsed))))
        return parameters

    def _on_solution(self) -> None:
        self.offer([self._route(vehicle) for vehicle in range(self._problem.m)])
        if self.should_stop():
            self._model.solver().FinishCurrentSearch()

    def _route(self, vehicle: int) -> list[int]:
        route = []
        index = self._model.NextVar(self._model.Start(vehicle)).Value()
        while not self._model.IsEnd(index):
            route.append(self._positions[self._manager.IndexToNode(index)])
            index = self._model.NextVar(index).Value()
        return route
