"""One run from its start to its checked result, alone or as a member of a team."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mtsp.errors import Interrupted, InvalidSolution, require_whole
from mtsp.model.check import checked_cost, distances_and_durations
from mtsp.model.definition import Routes
from mtsp.model.evaluations import charge
from mtsp.model.front import FrontPoint
from mtsp.model.problem import Problem
from mtsp.plugins import has_users_code
from mtsp.search import global_random, registry
from mtsp.search.budget import TOLERANCE_SECONDS, Budget, Clock
from mtsp.search.checkpoint import (
    CheckpointStore,
    State,
    under,
)
from mtsp.search.result import Result, Trace
from mtsp.search.run_loop import RunLoop
from mtsp.search.score import Point, Scorekeeper
from mtsp.search.solver import Algorithm, Search
from mtsp.search.stepping import Stepper
from mtsp.search.team import Team, TeamAlgorithm
from mtsp.search.threads import ThreadChannel, in_threads


def solve(
    problem: Problem,
    algorithm: registry.Given = "lns",
    *,
    seed: int = 0,
    iterations: int | None = None,
    seconds: float | None = None,
    evaluations: int | None = None,
    cpu_seconds: float | None = None,
    target: float | None = None,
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
        A built-in name such as "lns", "hapso" or "exact", a function `f(objective, rng)`, an `Algorithm`, or
        the dotted path of a function or a class.
    seed
        Decides all randomness, also what your own code draws from `random` and `np.random`. Under a budget in
        iterations or evaluations, a seed fixes the routes.
    iterations
        The most iterations. What one iteration does depends on the algorithm.
    seconds
        The most wall-clock time. Compiling does not count.
    evaluations
        The most solutions whose cost the search may learn. Unlike an iteration, this unit does not depend on
        the size of a population.
    cpu_seconds
        The most processor time, summed over threads and child processes. Compiling and waiting do not count.
    target
        A cost that ends the run once it is reached. The limits still apply.
    start
        A valid solution to begin from, such as the `routes` of an earlier result, or its whole `front`.
        The result is never worse.
    **parameters
        The parameters of an algorithm that is given by name, such as `alpha=0.2`. `workers=N` lets `lns` or
        an island model use N cores.

    Returns
    -------
    Result
        The best routes found within the budget, with their cost recomputed by the check.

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
    later: dict[str, Any] = {"evaluations": evaluations, "cpu_seconds": cpu_seconds}
    later |= {"target": target, "start": start}
    for name, value in later.items():  # an algorithm's own parameter of the same name comes first
        if value is not None and registry.declares_parameter(algorithm, name):
            parameters[name] = value
            later[name] = None
    workers: Any = 1 if registry.has_parameter(algorithm, "workers") else parameters.pop("workers", 1)
    require_whole("workers", workers, 1, 1024)
    method = registry.resolve(algorithm, parameters)
    budget = Budget(iterations, seconds, later["evaluations"], later["cpu_seconds"]) or method.default_budget
    if later["target"] is not None:
        budget = replace(budget, target=later["target"])
    if workers > 1:
        method = registry.for_workers(method, workers)
    registry.require_solvable(method, problem, budget)
    first, front = (None, []) if later["start"] is None else _checked_start(problem, method, later["start"])
    method.prepare(problem)
    with global_random.put_back() if has_users_code(method) else nullcontext():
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
    with _begun(problem, algorithm, seed, clock, team, checkpoints, start, start_front) as (
        stepper,
        score,
        loop,
    ):
        loop.advance()
        if clock.interrupted:
            raise Interrupted
        loop.finish()
        clock.processor_time.refresh()
        cpu_seconds = clock.cpu_seconds
        best, points = score.final(stepper, loop.done)
        details = stepper.search.details() | clock.series.details()
    iterations, seconds, costs, evaluations = map(np.array, zip(*points, strict=True))
    end = points[-1]
    is_counted = algorithm.COUNTS_EVALUATIONS and end.evaluations
    distances, durations = distances_and_durations(problem, best.routes)
    return Result(
        best.cost,
        best.routes,
        list(durations if problem.by_duration else distances),
        end.iteration,
        end.seconds,
        Trace(iterations, seconds, costs),
        details,
        evaluations=end.evaluations if is_counted else None,
        cpu_seconds=cpu_seconds,
        trace_evaluations=evaluations if is_counted else evaluations[:0],
        route_distances=distances,
        route_durations=durations,
        front=best.front,
    )


class Beginning(NamedTuple):
    """The first part of a run's trace."""

    points: list[Point]
    iterations: int  # that were done
    is_whole: bool  # whether the run ended within it, and not by the clock


def trace_beginning(
    problem: Problem, algorithm: Algorithm, seed: int, clock: Clock, seconds: float
) -> Beginning:
    """Run a prepared algorithm on one core for at most so many seconds."""
    timer = threading.Timer(seconds, clock.interrupt)
    timer.daemon = True
    timer.start()
    try:
        with _begun(problem, algorithm, seed, clock, None, None, None, ()) as (stepper, score, loop):
            loop.advance()
            if not clock.interrupted and clock.remaining > 0:
                return Beginning(score.final(stepper, loop.done)[1], loop.done, True)
            # An iteration that was cut short may have left a cost that the whole one would have passed over.
            end = min(seconds, clock.budget.time_limit or seconds) - TOLERANCE_SECONDS
            points = [point for point in score.points if point.seconds < end and point.cost < np.inf]
            late = [point.iteration for point in score.points if point.seconds >= end]
            return Beginning(points, min([loop.done, *late]), False)
    finally:
        timer.cancel()


@contextmanager
def _begun(
    problem: Problem,
    algorithm: Algorithm,
    seed: int,
    clock: Clock,
    team: Team | None,
    checkpoints: CheckpointStore | None,
    start: Routes | None,
    start_front: Sequence[Routes],
) -> Iterator[tuple[Stepper, Scorekeeper, RunLoop]]:
    """A search that has started, with its clock running."""
    rng = np.random.default_rng(seed)

    def begin() -> Search:
        if team and isinstance(algorithm, TeamAlgorithm):
            if start is None:
                return algorithm.lead(problem, rng, clock, team)
            return algorithm.lead_from(problem, rng, clock, team, start)
        return registry.begin(algorithm, problem, rng, clock, start)

    if is_users := has_users_code(algorithm):
        global_random.seed(seed)
    score = Scorekeeper(problem, clock)
    _tell_who_works(clock, algorithm, team)
    with clock, closing(Stepper(problem, clock, begin, start, start_front)) as stepper:
        store = checkpoints if checkpoints and stepper.can_save else None
        yield stepper, score, RunLoop(stepper, score, rng, clock, store, has_users_code=is_users)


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
    _tell_who_works(clock, algorithm, team)
    arguments = problem, np.random.default_rng(seed), clock, team
    with clock:
        if state is not None:
            clock.resume(float(state["seconds"]), float(state["cpu_seconds"]))
            algorithm.rejoin(*arguments, under("search", state))
        elif start is not None:
            algorithm.follow_from(*arguments, start)
        else:
            algorithm.follow(*arguments)


def _tell_who_works(clock: Clock, algorithm: Algorithm, team: Team | None) -> None:
    """Before the clock starts, since it decides at once how long it may sleep."""
    clock.one_thread = registry.uses_one_thread(algorithm)
    if team:
        clock.one_thread |= isinstance(team.channel, ThreadChannel)
        clock.members = len(team.ranks)
        team.clock = clock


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
