"""One run from its start to its checked result, alone or as a member of a team."""

import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mtsp.errors import Interrupted, InvalidSolution, NoSolution, require_whole
from mtsp.model.check import checked_cost, distances_and_durations
from mtsp.model.definition import Routes
from mtsp.model.evaluations import charge
from mtsp.model.front import FrontPoint
from mtsp.model.problem import Problem
from mtsp.search import registry
from mtsp.search.budget import Budget, Clock
from mtsp.search.checkpoint import (
    CheckpointStore,
    State,
    under,
)
from mtsp.search.result import Result, Trace
from mtsp.search.run_loop import Point, RunLoop
from mtsp.search.solver import Algorithm, Search
from mtsp.search.stepping import Stepper
from mtsp.search.team import Team, TeamAlgorithm, TimedTeam
from mtsp.search.threads import ThreadMember, in_threads


def solve(
    problem: Problem,
    algorithm: str | Algorithm = "lns",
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

    _tell_who_works(clock, algorithm, team)
    with clock, closing(Stepper(problem, clock, begin, start, start_front)) as stepper:
        progress = RunLoop(stepper, rng, clock, checkpoints if stepper.can_save else None)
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
    _tell_who_works(clock, algorithm, team)
    arguments = problem, np.random.default_rng(seed), clock, TimedTeam(team, clock)
    with clock:
        if state is not None:
            clock.resume(float(state["seconds"]), float(state.get("cpu_seconds", 0)))
            algorithm.rejoin(*arguments, under("search", state))
        elif start is not None:
            algorithm.follow_from(*arguments, start)
        else:
            algorithm.follow(*arguments)


def _tell_who_works(clock: Clock, algorithm: Algorithm, team: Team | None) -> None:
    """Before the clock starts, since it decides at once how long it may sleep."""
    clock.one_thread = registry.uses_one_thread(algorithm) or isinstance(team, ThreadMember)
    clock.members = len(team.ranks) if team else 1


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
