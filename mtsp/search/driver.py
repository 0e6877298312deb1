"""The one loop that runs every algorithm: it owns the budget, stop requests, checkpoints and the trace."""

import math
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mtsp.errors import Interrupted, InvalidSolution, NoSolution, require_whole
from mtsp.model.check import checked_cost, distances_and_durations
from mtsp.model.definition import Routes
from mtsp.model.evaluations import charge
from mtsp.model.front import FrontPoint
from mtsp.model.problem import Problem
from mtsp.search import registry
from mtsp.search.budget import Budget, Clock
from mtsp.search.chain_search import ChainSearch
from mtsp.search.checkpoint import (
    BadCheckpoint,
    CheckpointStore,
    State,
    prefixed,
    restore_generator,
    state_of_generator,
    under,
)
from mtsp.search.result import Result, Trace
from mtsp.search.solver import Algorithm, Search
from mtsp.search.stepping import Stepper
from mtsp.search.team import Team, TeamAlgorithm, TimedTeam
from mtsp.search.threads import ThreadMember, in_threads

SLICE_SECONDS = 0.02
TRACE_STEP = 20  # the trace is sampled whenever the iterations have grown by a twentieth
WORTH_SAVING = 1.0  # seconds; a stop request abandons a younger run


class Point(NamedTuple):
    """Of the trace."""

    iteration: int
    seconds: float
    cost: float
    evaluations: int


def solve(
    problem: Problem,
    algorithm: str | Algorithm = "lns",
    *,
    seed: int = 0,
    iterations: int | None = None,
    seconds: float | None = None,
    evaluations: int | None = None,
    cpu_seconds: float | None = None,
    start: Routes | Sequence[FrontPoint] | None = None,
    **parameters: object,
) -> Result:
    """Run one algorithm once on a problem, and check its routes.

    The first limit that is reached ends the run. With no limit, the algorithm's default budget applies.

    Parameters
    ----------
    problem
        What to solve.
    algorithm
        A built-in name such as "lns", "hapso" or "exact", the dotted path of a class, or an `Algorithm`.
    seed
        Decides all randomness. Under a budget in iterations or evaluations, a seed fixes the routes.
    iterations
        The most iterations. What one iteration does depends on the algorithm.
    seconds
        The most wall-clock time. Compiling does not count.
    evaluations
        The most solutions whose cost the search may learn. Unlike an iteration, this unit does not depend on
        the size of a population.
    cpu_seconds
        The most processor time, summed over threads and child processes. Compiling and waiting do not count.
    start
        A valid solution to begin from, such as the `routes` of an earlier result, or its whole `front`.
        The result is never worse.
    **parameters
        The parameters of an algorithm that is given by name, such as `alpha=0.2`. `workers=N` lets `lns` or
        an island model use N cores.

    Returns
    -------
    Result
        The best routes found, with their cost recomputed by the check.

    Raises
    ------
    InputError
        If an argument is not valid, or the algorithm does not support the problem.
    InvalidSolution
        If `start` breaks a rule of the problem.
    NoSolution
        If the search ends without a valid solution.

    Examples
    --------
    >>> problem = mtsp.Problem(mtsp.read_instance("berlin52"), 3)
    >>> result = mtsp.solve(problem, "hapso", seed=1, iterations=100, alpha=0.2)
    >>> len(result.routes), result.cost == problem.cost(result.routes)
    (3, True)
    """
    require_whole("seed", seed, 0)
    later: dict[str, Any] = {"evaluations": evaluations, "cpu_seconds": cpu_seconds, "start": start}
    for name, value in later.items():  # an algorithm's own parameter of the same name comes first
        if value is not None and registry.declares_parameter(algorithm, name):
            parameters[name] = value
            later[name] = None
    workers: Any = 1 if registry.has_parameter(algorithm, "workers") else parameters.pop("workers", 1)
    require_whole("workers", workers, 1, 1024)
    method = registry.resolve(algorithm, parameters)
    budget = Budget(iterations, seconds, later["evaluations"], later["cpu_seconds"]) or method.default_budget
    if workers > 1:
        method = registry.for_workers(method, workers)
    registry.require_solvable(method, problem, budget)
    first, front = (None, []) if later["start"] is None else _checked_start(problem, method, later["start"])
    method.prepare(problem)
    if workers > 1 and isinstance(method, TeamAlgorithm):
        lead = partial(drive, problem, method, seed, checkpoints=None, start=first, start_front=front)
        others = partial(follow, problem, method, seed, start=first)
        result = in_threads(min(workers, method.team_size()), budget, lead, others)
    else:
        result = drive(problem, method, seed, Clock(budget), None, None, start=first, start_front=front)
    charge(problem, result.evaluations or 0)  # to a user's search that has called `solve`
    return result


def run(problem: Problem, algorithm: Algorithm, seed: int, clock: Clock, team: Team | None = None) -> Result:
    """Drive a search to the end of its budget. Raises `Interrupted` if the clock is interrupted."""
    algorithm.prepare(problem)
    return drive(problem, algorithm, seed, clock, team, None)


def drive(
    problem: Problem,
    algorithm: Algorithm,
    seed: int,
    clock: Clock,
    team: Team | None,
    checkpoints: CheckpointStore | None,
    *,
    start: Routes | None = None,
    start_front: Sequence[Routes] = (),
) -> Result:
    """Like `run`, for a prepared algorithm. With `checkpoints`, a search that can save itself does."""
    rng = np.random.default_rng(seed)

    def begin() -> Search:
        if team and isinstance(algorithm, TeamAlgorithm):
            timed = TimedTeam(team, clock)
            if start is None:
                return algorithm.lead(problem, rng, clock, timed)
            return algorithm.lead_from(problem, rng, clock, timed, start)
        return registry.begin(algorithm, problem, rng, clock, start)

    clock.one_thread = registry.uses_one_thread(algorithm) or _shares_process(team)
    with clock, closing(Stepper(problem, clock, begin, start, start_front)) as stepper:
        progress = _Run(stepper, rng, clock, checkpoints if stepper.can_save else None)
        points = progress.advance()
        if clock.interrupted:
            raise Interrupted
        clock.processor_time.refresh()
        cpu_seconds = clock.cpu_seconds if progress.knows_effort else None
        counted = progress.knows_effort and algorithm.COUNTS_EVALUATIONS and clock.evaluations.count
        return _checked_result(problem, stepper, points, cpu_seconds, counted=bool(counted))


def follow(
    problem: Problem,
    algorithm: TeamAlgorithm,
    seed: int,
    clock: Clock,
    team: Team,
    state: State | None = None,
    *,
    start: Routes | None = None,
) -> None:
    """The counterpart of `drive` on a team's other members. The leader decides when to save and stop."""
    clock.can_pause = True
    clock.one_thread = registry.uses_one_thread(algorithm) or _shares_process(team)
    arguments = problem, np.random.default_rng(seed), clock, TimedTeam(team, clock)
    with clock:
        if state is not None:
            clock.resume(float(state["seconds"]), float(state.get("cpu_seconds", 0)))
            algorithm.rejoin(*arguments, under("search", state))
        elif start is not None:
            algorithm.follow_from(*arguments, start)
        else:
            algorithm.follow(*arguments)


def _shares_process(team: Team | None) -> bool:
    return isinstance(team, ThreadMember)


def _checked_start(problem: Problem, algorithm: Algorithm, start: Any) -> tuple[Routes, list[Routes]]:
    """The solution to begin from, and all that were given. Of a front, that is the one of the lowest cost."""
    registry.require_takes_start(algorithm)
    is_front = isinstance(start, list | tuple) and start and isinstance(start[0], FrontPoint)
    solutions = [point.routes for point in start] if is_front else [start]
    try:
        costs = [checked_cost(problem, routes) for routes in solutions]
    except InvalidSolution as error:
        raise InvalidSolution(f"the start is not a valid solution: {error}") from None
    plain: list[Routes] = [[np.asarray(route, int).tolist() for route in routes] for routes in solutions]
    return plain[int(np.argmin(costs))], plain


class _Run:
    """Advances in slices. Samples fall on fixed iterations, so the trace does not depend on the slices."""

    def __init__(
        self, stepper: Stepper, rng: np.random.Generator, clock: Clock, checkpoints: CheckpointStore | None
    ) -> None:
        self._stepper = stepper
        self._search = stepper.search
        self._rng = rng
        self._clock = clock
        self._checkpoints = checkpoints
        self._done = 0
        self._sample_at = 1
        self._points = [self._point()]
        self.knows_effort = True  # unless it goes on from the checkpoint of a release that did not count it
        if checkpoints and checkpoints.state is not None:
            self._load(checkpoints.state)
        self._saved_at = clock.elapsed
        self._patience = 0.0

    def advance(self) -> list[Point]:
        clock = self._clock
        size = 1
        limit = 2**62 if clock.budget.iterations is None else clock.budget.iterations
        while self._done < limit and not self._search.finished and not clock.expired:
            began = clock.elapsed
            stage = self._stage_began()
            done = self._stepper.advance(min(size, self._sample_at - self._done, limit - self._done))
            self._done += done
            now = clock.elapsed
            aim = min(SLICE_SECONDS, clock.remaining / 2)
            size = max(1, min(4 * size, int(aim * done / max(now - began, 1e-9))))
            if self._done >= self._sample_at or self._stage_began() != stage:
                self._sample_at = self._done + 1 + (self._done - self._stage_began()) // TRACE_STEP
                if (point := self._point()).cost < self._points[-1].cost:
                    self._add(point)
            if (
                self._checkpoints
                and now >= min(WORTH_SAVING, self._checkpoints.interval)
                and self._done < limit
            ):
                self._save_if_due(self._checkpoints, now - began)
        self._add(self._point())
        return self._points

    def _stage_began(self) -> int:
        """Each stage of a chain is sampled as densely as a run of its own."""
        return self._search.stage_began if isinstance(self._search, ChainSearch) else 0

    def _point(self) -> Point:
        cost = self._stepper.best_cost()  # first, since islands learn each other's evaluations with it
        return Point(self._done, self._clock.elapsed, cost, self._clock.evaluations.count)

    def _add(self, point: Point) -> None:
        if self._points[-1].iteration == point.iteration:
            self._points.pop()
        self._points.append(point)

    def _save_if_due(self, checkpoints: CheckpointStore, slice_seconds: float) -> None:
        """Only between slices, and never after the alarm, which may have cut an iteration short."""
        clock = self._clock
        if 4 * slice_seconds + 5 > self._patience:
            self._patience = 8 * slice_seconds + 6
            checkpoints.expect(self._patience)
        clock.can_pause = True
        pausing = clock.pausing
        if not (pausing or clock.elapsed - self._saved_at >= checkpoints.interval):
            return
        own = self._search.save_state()
        if own is not None and not clock.expired and not self._search.finished:
            progress: dict[str, Any] = {
                "done": (self._done, self._sample_at),
                "points": [point[:3] for point in self._points],
                "seconds": clock.elapsed,
            }
            if self.knows_effort:
                progress["cpu_seconds"] = clock.cpu_seconds
                progress["evaluations"] = [*(p.evaluations for p in self._points), clock.evaluations.count]
            state = {name: np.array(value) for name, value in progress.items()} | prefixed("search", own)
            checkpoints.save(state | {"rng": state_of_generator(self._rng)})
            self._saved_at = clock.elapsed
            if pausing:
                raise Interrupted

    def _load(self, state: State) -> None:
        self.knows_effort = "evaluations" in state
        try:
            self._done, self._sample_at = state["done"].tolist()
            *counts, count = state.get("evaluations", np.zeros(len(state["points"]) + 1, int)).tolist()
            points = zip(state["points"].tolist(), counts, strict=True)
            self._points = [Point(int(at), when, cost, own) for (at, when, cost), own in points]
            self._search.load_state(under("search", state))
            restore_generator(self._rng, state["rng"])
        except (BadCheckpoint, Interrupted):
            raise
        except Exception as error:
            raise BadCheckpoint(f"loading it raised {error!r}") from error
        self._clock.evaluations.count = count
        self._clock.resume(float(state["seconds"]), float(state.get("cpu_seconds", 0)))


def _checked_result(
    problem: Problem, stepper: Stepper, points: list[Point], cpu_seconds: float | None, *, counted: bool
) -> Result:
    last = points.pop()
    if last.cost == math.inf and (problem.features or problem.objective_type.has_front):
        raise NoSolution("no valid solution was found within the budget. There may be none.")
    cost, routes = stepper.best()
    points = [point._replace(cost=max(point.cost, cost)) for point in points if math.isfinite(point.cost)]
    iterations, seconds, costs, evaluations = map(
        np.array, zip(*points, last._replace(cost=cost), strict=True)
    )
    distances, durations = distances_and_durations(problem, routes)
    return Result(
        cost,
        routes,
        problem.route_lengths(routes),
        last.iteration,
        last.seconds,
        Trace(iterations, seconds, costs),
        stepper.search.details(),
        evaluations=last.evaluations if counted else None,
        cpu_seconds=cpu_seconds,
        trace_evaluations=evaluations if counted else evaluations[:0],
        route_distances=distances,
        route_durations=durations,
        front=stepper.front(),
    )
