"""Handing out work and saving what comes back."""

import pickle
import time
from collections import deque
from dataclasses import dataclass
from itertools import count

from mtsp.console import Exit
from runners.execution.protocol import Halt, Halted, Hub, Lost, News, Report, Task
from runners.execution.scheduler import Assignment, Scheduler
from runners.plan import Job
from runners.progress import Progress
from runners.stop import TICK_SECONDS, Stop
from runners.store import Contents, StoreError
from runners.store.rows import Origin, failure_row
from runners.store.writer import Writer

HALT_SECONDS = 1.0  # how long workers have to hand in their finished runs


@dataclass
class Outcome:
    saved: int = 0
    failed: int = 0
    first_error: str = ""
    stopped: str | None = None  # by what
    fault: str | None = None  # a dead worker or a failed write

    @property
    def code(self) -> Exit:
        if self.stopped:
            return Exit.STOPPED
        return Exit.FAILED if self.failed or self.fault else Exit.COMPLETE


class Coordinator:
    def __init__(
        self, hub: Hub, jobs: list[Job], writer: Writer, progress: Progress, stop: Stop, launch: str
    ) -> None:
        self._hub = hub
        self._writer = writer
        self._progress = progress
        self._stop = stop
        self._launch = launch
        self._scheduler = Scheduler(jobs, hub.size, has_teams=hub.has_teams)
        self._idle = deque(range(hub.size))
        self._busy: dict[int, tuple[Assignment, tuple[int, ...]]] = {}  # by leader
        self._running = set(range(hub.size))
        self._task_numbers = count()
        self._instance_at: dict[int, str] = {}  # the instance that each worker holds
        self._pickled: dict[str, bytes] = {}
        self._outcome = Outcome()

    def run(self) -> Outcome:
        try:
            while (self._scheduler or self._busy) and not (self._stop.cause or self._outcome.fault):
                self._hand_out()
                self._listen(TICK_SECONDS)
                self._writer.tick()
                self._progress.show()
            if self._scheduler or self._busy:
                self._wind_down()
            self._writer.flush()
        except StoreError as error:
            self._outcome.stopped, self._outcome.fault = "a failed write", str(error)
        self._outcome.saved = self._writer.saved
        return self._outcome

    def _hand_out(self) -> None:
        while self._idle and (assignment := self._scheduler.assign(len(self._idle))):
            team = tuple(self._idle.popleft() for _ in range(assignment.team_size))
            self._busy[team[0]] = assignment, team
            number = next(self._task_numbers)
            spec = assignment.job.spec.to_json()
            limit = 2 * self._scheduler.batch_seconds
            for worker in team:
                instance = self._instance_for(worker, assignment.job)
                self._hub.send(
                    worker, Task(number, self._launch, spec, instance, assignment.runs, limit, team)
                )

    def _instance_for(self, worker: int, job: Job) -> bytes | None:
        digest = job.instance.digest
        if self._instance_at.get(worker) == digest:
            return None
        if digest not in self._pickled:
            self._pickled[digest] = pickle.dumps(job.instance)
        self._instance_at[worker] = digest
        return self._pickled[digest]

    def _listen(self, timeout: float) -> None:
        if received := self._hub.receive(timeout):
            self._handle(*received)

    def _handle(self, worker: int, news: News) -> None:
        match news:
            case Report(contents, unbegun):
                assignment, team = self._busy[worker]
                self._record(assignment.job, contents)
                if unbegun is not None:
                    self._scheduler.give_back(assignment.job, unbegun)
                    self._idle.extend(team)
                    del self._busy[worker]
            case Halted(cause):
                self._running.discard(worker)
                if cause:
                    self._stop.request(cause)
            case Lost(cause) if worker in self._running:
                self._running.discard(worker)
                self._mourn(worker, cause)

    def _record(self, job: Job, contents: Contents) -> None:
        runs, failures = contents["runs"], contents["failures"]
        if len(runs) or len(failures):
            self._writer.add(contents)
            self._progress.add(job, len(runs), len(failures))
        if len(runs):
            self._scheduler.observe(job, float(runs["seconds"].sum()) / len(runs))
        if len(failures):
            self._outcome.failed += len(failures)
            first = f"{job.spec.title}, run {failures['run'][0]}: {failures.texts('error')[0]}"
            self._outcome.first_error = self._outcome.first_error or first

    def _mourn(self, worker: int, cause: str) -> None:
        """The run may have killed its worker, so it is named; in a batch it is not known which one it was."""
        for (job, runs, _), team in self._busy.values():
            if worker in team:
                if len(runs) == 1:
                    row = failure_row(
                        job.spec, runs[0], cause, cause, Origin(self._launch, worker, "unknown")
                    )
                    self._record(job, Contents.from_rows(failures=[row]))
                cause += f" while running {job.spec.title}"
        self._outcome.fault = self._outcome.fault or f"{cause}."

    def _wind_down(self) -> None:
        self._outcome.stopped = self._stop.cause
        deadline = time.monotonic() + HALT_SECONDS
        for worker in self._running:
            self._hub.send(worker, Halt())
        self._writer.flush()  # now, since Open MPI's launcher kills a quarter of a second after TERM
        while self._running and time.monotonic() < deadline:
            self._listen(TICK_SECONDS)
