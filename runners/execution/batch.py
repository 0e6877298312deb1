"""Doing the runs of one task. This is the same function on every back end."""

import bdb
import pickle
import socket
import sys
import time
import traceback
from functools import lru_cache, partial
from pathlib import Path

from mtsp.errors import Interrupted, InvalidSolution, Killed, NoSolution
from mtsp.model.instance import Instance
from mtsp.model.problem import Problem
from mtsp.model.settings import ProblemKey
from mtsp.plugins import code_of, normal_content_hash
from mtsp.search import driver, registry
from mtsp.search.budget import Budget, Clock
from mtsp.search.checkpoint import BadCheckpoint
from mtsp.search.result import Result
from mtsp.search.solver import Algorithm
from mtsp.search.team import Team, TeamAlgorithm
from runners.execution.checkpoints import Checkpoints
from runners.execution.forked_team import forked_team
from runners.execution.protocol import CHANGED, BatchListener, RankChannel, Task
from runners.plan import Program
from runners.plan.job import Probe
from runners.plan.probes import has_changed
from runners.process.cores import move_to
from runners.store.journal import journal_of
from runners.store.rows import Origin, Row, failure_row, run_row
from runners.store.schema import FailureKind
from runners.store.spec import Spec

_CHANGED = "has changed since this launch began. Launch again, and its runs get a new revision."
_on_disk: dict[str, dict[Path, str]] = {}  # by code id: the files that this process has not loaded


class Batch:
    """Another thread, or a signal handler, may `stop` it."""

    def __init__(self, task: Task, instance: Instance, listener: BatchListener, rank: int) -> None:
        self._task = task
        self._instance = instance
        self._listener = listener
        self._rank = rank
        self._spec = Spec.from_json(task.spec)
        self._origin = Origin(task.launch, rank, socket.gethostname())
        self._leads = task.team[0] == rank
        self._team_hosts = [self._origin.host] * len(task.team) if len(task.team) > 1 else []
        self._stopped = False
        self._clock = Clock(self._spec.budget)

    def run(self) -> None:
        deadline = time.monotonic() + self._task.seconds
        for run in self._task.runs:
            self._clock = Clock(self._spec.budget)
            if self._stopped:  # checked after the new clock is in place, so that no request falls between
                return
            table, row = self._attempt(run)
            self._listener.end(table, row)
            if not table or time.monotonic() > deadline:
                return

    def stop(self, *, may_save: bool = True) -> None:
        self._stopped = True
        if may_save:
            self._clock.stop()
        else:
            self._clock.interrupt()

    def _attempt(self, run: int) -> tuple[str | None, Row | None]:
        """The run's table and row. It has no table if it is still to be done."""
        spec = self._spec
        policy = self._task.policy
        seed = self._spec.seed(run)
        if not self._task.program.trusted:
            journal_of(policy.folder, self._task.launch, self._rank).note(spec.id, run, time.time())
        channel = self._listener.begin()
        checkpoints = Checkpoints(policy, spec, run, self._task.program.code, self._listener)
        try:
            if self._task.probe:
                return "failures", self._probe(run, self._task.probe)
            if not (result := self._solve(seed, channel, checkpoints)):
                return "runs", None  # the leader has the result
            self._require_same_problem()
            started = time.time() - result.seconds
            return "runs", run_row(spec, run, seed, result, started, self._origin, self._team_hosts)
        except BaseException as error:  # also an algorithm's sys.exit
            if policy.debug and isinstance(error, KeyboardInterrupt | bdb.BdbQuit):
                raise
            postponed = isinstance(error, BadCheckpoint) and checkpoints.state is not None
            postponed |= isinstance(error, Interrupted) and (self._stopped or channel is not None)
            if channel:
                channel.abort("" if postponed else traceback.format_exc())
            if self._leads and not isinstance(error, Interrupted):
                checkpoints.give_up(error)
            return (None, None) if postponed else ("failures", self._failure(run, error))

    def _solve(self, seed: int, channel: RankChannel | None, checkpoints: Checkpoints) -> Result | None:
        problem, algorithm = self._prepared()
        state = checkpoints.load() if self._leads else None
        team = Team(channel, rank=self._rank)
        if channel and isinstance(algorithm, TeamAlgorithm):
            # No member's clock starts while another still compiles.
            posts = team.gather((state, self._origin.host))
            state = posts[0][0]
            self._team_hosts = [host for _, host in posts]
        if self._task.policy.guard.seconds_for(self._spec.budget):
            self._listener.ready()
        cores = self._task.cores or [None] * len(self._task.team)
        move_to(cores[self._task.team.index(self._rank)])
        store = checkpoints if checkpoints.interval else None
        lead = partial(driver.drive, problem, algorithm, seed, self._clock, checkpoints=store)
        if len(self._task.team) == 1 or not isinstance(algorithm, TeamAlgorithm):
            return lead(Team(rank=self._rank))
        follow = partial(driver.follow, problem, algorithm, seed, self._clock, state=state)
        if not channel:
            with forked_team(self._task.team, cores, self._clock, follow) as local:
                return lead(local)
        if self._leads:
            return lead(team)
        self._listener.expect(float("inf"))
        follow(team)
        return None

    def _prepared(self) -> tuple[Problem, Algorithm]:
        if _problem(self._instance, self._spec.problem).changes:  # by an earlier run
            _problem.cache_clear()
        problem = _problem(self._instance, self._spec.problem)
        algorithm = load_algorithm(self._spec, self._task.program)
        algorithm.prepare(problem)
        return problem, algorithm

    def _require_same_problem(self) -> None:
        problem = _problem(self._instance, self._spec.problem)
        if problem.changes and problem.key != self._spec.problem:
            raise InvalidSolution("the algorithm has changed a setting of the problem. Let it change a copy.")

    def _probe(self, run: int, probe: Probe) -> Row | None:
        def repeat(budget: Budget) -> driver.Beginning:
            self._clock = Clock(budget)
            if self._stopped:
                raise Interrupted
            problem, algorithm = self._prepared()
            return driver.trace_beginning(
                problem, algorithm, self._spec.seed(run), self._clock, probe.seconds
            )

        if not has_changed(probe.stored, self._spec.budget, repeat):
            return None
        return failure_row(self._spec, run, "", "", self._origin, FailureKind.ERROR) | {"kind": CHANGED}

    def _failure(self, run: int, error: BaseException) -> Row:
        if self._task.policy.debug:
            traceback.print_exc()
        message = "a breakpoint needs debug=true" if isinstance(error, bdb.BdbQuit) else str(error)
        summary = f"{type(error).__name__}: {message.partition(chr(10))[0]}"
        return failure_row(self._spec, run, summary, traceback.format_exc(), self._origin, _kind_of(error))


def _kind_of(error: BaseException) -> FailureKind:
    if isinstance(error, NoSolution):
        return FailureKind.NO_SOLUTION
    return FailureKind.INTERRUPTED if isinstance(error, Killed | CodeChanged) else FailureKind.ERROR


@lru_cache(maxsize=1)
def _problem(instance: Instance, key: ProblemKey) -> Problem:
    """Kept from run to run, and with it the distances and neighbour lists."""
    return Problem.from_key(instance, key)


# Making a run's algorithm, from the very code that its launch planned with.


class CodeChanged(RuntimeError):
    """A result would be stored under the revision of other code."""


def load_algorithm(spec: Spec, program: Program) -> Algorithm:
    algorithm = _unpickled(program.pickled) if program.pickled else spec.build_algorithm(program.variables)
    if program.normal_id and program.normal_id not in _on_disk:
        if (code := code_of(algorithm)).normal_id != program.normal_id:
            raise CodeChanged(f"the code of {spec.algorithm} {_CHANGED}")
        loaded = {getattr(module, "__file__", None) for module in list(sys.modules.values())}
        _on_disk[program.normal_id] = {
            path: normal_content_hash(path) for path in code.files.values() if str(path) not in loaded
        }
    for path, content in _on_disk.get(program.normal_id, {}).items():
        if normal_content_hash(path) != content:
            raise CodeChanged(f"{path} {_CHANGED}")
    return registry.for_workers(algorithm, spec.cores) if spec.cores > 1 else algorithm


def _unpickled(pickled: bytes) -> Algorithm:
    """A fresh object for each run, so that none depends on what ran before. Compiled functions are shared."""
    _first_copy(pickled)
    return pickle.loads(pickled)


@lru_cache(maxsize=32)
def _first_copy(pickled: bytes) -> Algorithm:
    """While this lives, cloudpickle and numba give later copies the same classes and dispatchers."""
    return pickle.loads(pickled)
