"""Doing the runs of one task. This is the same function on every back end."""

import pickle
import socket
import time
import traceback
from collections import deque
from functools import lru_cache

from mtsp import driver
from mtsp.budget import Clock
from mtsp.errors import Interrupted
from mtsp.problem import Problem, ProblemKey
from mtsp.result import Result
from mtsp.team import Solo, TeamAlgorithm
from runners.execution.protocol import Crew, Link, Task
from runners.spec import Spec
from runners.store import Contents
from runners.store.rows import Origin, Row, failure_row, run_row


class Batch:
    """`run` works in one thread, while another may `collect` and `interrupt`."""

    def __init__(self, task: Task, instance: bytes, link: Link) -> None:
        self.unbegun = deque(task.runs)
        self.leads = task.team[0] == link.rank
        self._task, self._instance, self._link = task, instance, link
        self._spec = Spec.from_json(task.spec)
        self._origin = Origin(task.launch, link.rank, socket.gethostname())
        self._rows: deque[tuple[str, Row]] = deque()
        self._clock = Clock(self._spec.budget)
        self._interrupted = False

    def run(self) -> None:
        deadline = time.monotonic() + self._task.seconds
        while self.unbegun:
            self._clock = Clock(self._spec.budget)
            if (
                self._interrupted
            ):  # checked after the new clock is in place, so that no interrupt falls between
                return
            self._attempt(self.unbegun.popleft())
            if time.monotonic() > deadline:
                return

    def interrupt(self) -> None:
        self._interrupted = True
        self._clock.interrupt()

    @property
    def has_rows(self) -> bool:
        return bool(self._rows)

    def collect(self) -> Contents:
        """The runs that have ended since the last call."""
        tables: dict[str, list[Row]] = {"runs": [], "failures": []}
        for _ in range(len(self._rows)):
            table, row = self._rows.popleft()
            tables[table].append(row)
        return Contents.from_rows(**tables)

    def _attempt(self, run: int) -> None:
        crew, seed = self._link.join_team(self._task, self._clock), self._spec.seed(run)
        try:
            if result := self._solve(seed, crew):
                self._rows.append(
                    (
                        "runs",
                        run_row(self._spec, run, seed, result, time.time() - result.seconds, self._origin),
                    )
                )
        except BaseException as error:  # also an algorithm's sys.exit
            if crew:
                crew.abort(traceback.format_exc())
            if self.leads and not (self._interrupted and isinstance(error, Interrupted)):
                summary = f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"
                self._rows.append(
                    ("failures", failure_row(self._spec, run, summary, traceback.format_exc(), self._origin))
                )

    def _solve(self, seed: int, crew: Crew | None) -> Result | None:
        problem, algorithm = _problem(self._instance, self._spec.problem), self._spec.build_algorithm()
        if crew and isinstance(algorithm, TeamAlgorithm):
            algorithm.prepare(problem)
            crew.post(None)
            crew.collect()  # no member's clock starts while another still compiles
            if not self.leads:
                driver.follow(problem, algorithm, seed, self._clock, crew)
                return None
        return driver.run(problem, algorithm, seed, self._clock, crew or Solo(self._link.rank))


@lru_cache(maxsize=1)
def _problem(instance: bytes, key: ProblemKey) -> Problem:
    """Kept from run to run, and with it the distances and neighbour lists."""
    return Problem.from_key(pickle.loads(instance), key)
