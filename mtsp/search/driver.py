"""The one loop that runs every algorithm: it owns the budget, stop requests, checkpoints and the trace."""

import math
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from mtsp.errors import Interrupted, InvalidSolution, NoSolution, require_whole
from mtsp.model.problem import Problem
from mtsp.search import registry
from mtsp.search.budget import Budget, Clock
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
from mtsp.search.team import Team, TeamAlgorithm
from mtsp.search.threads import in_threads

SLICE_SECONDS = 0.02
TRACE_STEP = 20  # the trace is sampled whenever the iterations have grown by a twentieth
WORTH_SAVING = 1.0  # seconds; a stop request abandons a younger run

Point = tuple[int, float, float]


def solve(
    problem: Problem,
    algorithm: str | Algorithm = "lns",
    *,
    seed: int = 0,
    iterations: int | None = None,
    seconds: float | None = None,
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
        Decides all randomness. Under a budget in iterations, the same seed gives the same routes.
    iterations
        The most iterations. What one iteration does depends on the algorithm.
    seconds
        The most wall-clock time. Compiling does not count.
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
    workers: Any = 1 if registry.has_parameter(algorithm, "workers") else parameters.pop("workers", 1)
    require_whole("workers", workers, 1, 1024)
    method = registry.resolve(algorithm, parameters)
    budget = Budget(iterations, seconds) or method.default_budget
    registry.require_solvable(method, problem, budget)
    if workers == 1:
        return run(problem, method, seed, Clock(budget))
    shared = registry.for_workers(method, workers)
    shared.prepare(problem)
    lead = partial(drive, problem, shared, seed, checkpoints=None)
    others = partial(follow, problem, shared, seed)
    return in_threads(min(workers, shared.team_size()), budget, lead, others)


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
) -> Result:
    """Like `run`, for a prepared algorithm. With `checkpoints`, a search that can save itself does."""
    rng = np.random.default_rng(seed)
    with clock:
        if team and isinstance(algorithm, TeamAlgorithm):
            search = algorithm.lead(problem, rng, clock, team)
        else:
            search = algorithm.start(problem, rng, clock)
        with closing(search):
            points = _Run(search, rng, clock, checkpoints if can_save(search) else None).advance()
            if clock.interrupted:
                raise Interrupted
            return _checked_result(problem, search, points)


def follow(
    problem: Problem,
    algorithm: TeamAlgorithm,
    seed: int,
    clock: Clock,
    team: Team,
    state: State | None = None,
) -> None:
    """The counterpart of `drive` on a team's other members. The leader decides when to save and stop."""
    clock.can_pause = True
    with clock:
        if state is None:
            algorithm.follow(problem, np.random.default_rng(seed), clock, team)
        else:
            clock.resume(float(state["seconds"]))
            algorithm.rejoin(problem, np.random.default_rng(seed), clock, team, under("search", state))


def can_save(search: Search) -> bool:
    methods = ("save_state", "load_state")
    return all(getattr(type(search), name, None) not in (None, getattr(Search, name)) for name in methods)


class _Run:
    """Advances in slices. Samples fall on fixed iterations, so the trace does not depend on the slices."""

    def __init__(
        self, search: Search, rng: np.random.Generator, clock: Clock, checkpoints: CheckpointStore | None
    ) -> None:
        self._search = search
        self._rng = rng
        self._clock = clock
        self._checkpoints = checkpoints
        self._done = 0
        self._sample_at = 1
        self._points: list[Point] = [(0, clock.elapsed, search.best_cost())]
        if checkpoints and checkpoints.state is not None:
            self._load(checkpoints.state)
        self._saved_at = clock.elapsed
        self._patience = 0.0

    def advance(self) -> list[Point]:
        search = self._search
        clock = self._clock
        size = 1
        limit = 2**62 if clock.budget.iterations is None else clock.budget.iterations
        while self._done < limit and not search.finished and not clock.expired:
            asked = min(size, self._sample_at - self._done, limit - self._done)
            began = clock.elapsed
            reported = search.advance(asked)
            self._done += asked if reported is None else reported
            now = clock.elapsed
            aim = min(SLICE_SECONDS, clock.remaining / 2)
            size = max(1, min(4 * size, int(aim * asked / max(now - began, 1e-9))))
            if self._done >= self._sample_at:
                self._sample_at = self._done + 1 + self._done // TRACE_STEP
                if (cost := search.best_cost()) < self._points[-1][2]:
                    self._points.append((self._done, now, cost))
            if (
                self._checkpoints
                and now >= min(WORTH_SAVING, self._checkpoints.interval)
                and self._done < limit
            ):
                self._save_if_due(self._checkpoints, now - began)
        earlier = self._points[: -1 if self._points[-1][0] == self._done else None]
        return [*earlier, (self._done, clock.elapsed, search.best_cost())]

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
            progress = {
                "done": (self._done, self._sample_at),
                "points": self._points,
                "seconds": clock.elapsed,
            }
            state = {name: np.array(value) for name, value in progress.items()} | prefixed("search", own)
            checkpoints.save(state | {"rng": state_of_generator(self._rng)})
            self._saved_at = clock.elapsed
            if pausing:
                raise Interrupted

    def _load(self, state: State) -> None:
        try:
            self._done, self._sample_at = state["done"].tolist()
            self._points = [(int(at), when, cost) for at, when, cost in state["points"].tolist()]
            self._search.load_state(under("search", state))
            restore_generator(self._rng, state["rng"])
        except (BadCheckpoint, Interrupted):
            raise
        except Exception as error:
            raise BadCheckpoint(f"loading it raised {error!r}") from error
        self._clock.resume(float(state["seconds"]))


def _checked_result(problem: Problem, search: Search, points: list[Point]) -> Result:
    if points[-1][2] == math.inf and problem.features:
        raise NoSolution("no valid solution was found within the budget. There may be none.")
    routes = search.best_routes()
    lengths = problem.route_lengths(routes)
    cost = problem.cost_of_lengths(lengths, sum(len(route) > 0 for route in routes))
    iterations, seconds, claimed = points.pop()
    if not math.isclose(claimed, cost, rel_tol=1e-6):
        raise InvalidSolution(f"the solver claims a cost of {claimed}, but its routes cost {cost}.")
    points = [(at, when, max(best, cost)) for at, when, best in points if math.isfinite(best)]
    trace = Trace(*map(np.array, zip(*points, (iterations, seconds, cost), strict=True)))
    plain = [np.asarray(route, int).tolist() for route in routes]
    return Result(cost, plain, lengths, iterations, seconds, trace, search.details())
