"""Handing out work and saving what comes back."""

import time
from dataclasses import replace
from itertools import count

from mtsp.model.instance import Instance
from runners.execution.protocol import (
    CHANGED,
    CoordinateShare,
    Display,
    GiveUp,
    Halt,
    Halted,
    Lost,
    Outcome,
    Policy,
    ShareProgress,
    Stopping,
    StopShare,
    Task,
    TaskReport,
    WorkerMessage,
    WorkerPool,
)
from runners.execution.scheduler import Assignment, IdleWorkers, Scheduler
from runners.plan import Job, share_of
from runners.process.stop import TICK_SECONDS, Stop
from runners.store import Contents, Folder, StoreError
from runners.store.drops import DropWatch
from runners.store.writer import Writer

HALT_SECONDS = 1.0  # how long workers have to hand in their finished runs, or to ask for longer
RECALL_SECONDS = 75.0  # the same for sub-coordinators, whose workers may all be saving checkpoints

_task_numbers = count()  # by these a team knows its messages, also from one coordinator to the next


class Coordinator:
    def __init__(
        self,
        pool: WorkerPool,
        jobs: list[Job],
        writer: Writer,
        progress: Display,
        stop: Stop,
        launch: str,
        policy: Policy,
    ) -> None:
        self._pool = pool
        self._writer = writer
        self._progress = progress
        self._stop = stop
        self._launch = launch
        self._policy = policy
        self._outcome = Outcome()
        self._sub_coordinators = set(pool.sub_coordinators)
        for index, sub_coordinator in enumerate(pool.sub_coordinators, 1):
            share = [
                replace(job, sources={}) for job in share_of(jobs, index, len(pool.sub_coordinators) + 1)
            ]
            pool.send(sub_coordinator, CoordinateShare(share, launch, policy))
        own = share_of(jobs, 0, len(pool.sub_coordinators) + 1)
        self._scheduler = Scheduler(own, pool.team_limit, has_teams=pool.has_teams)
        workers = range(pool.first, pool.first + pool.size)
        self._idle = IdleWorkers(workers, pool.cores, is_timed=any(job.spec.cores for job in own))
        self._running = set(workers)
        self._busy: dict[int, tuple[Assignment, tuple[int, ...]]] = {}  # by leader
        self._instance_at: dict[int, Instance] = {}  # that which each worker holds
        self._tasks: dict[int, int] = {}  # the number of each leader's task
        self._deadline = 0.0
        self._specs = {job.spec.id for job in own}
        self._drops = DropWatch(Folder(policy.folder))
        self._given_up: set[str] = set()

    def run(self) -> Outcome:
        try:
            while self._has_work() and not (self._stop.cause or self._outcome.fault):
                self._hand_out()
                self._listen()
            if self._has_work():
                self._wind_down()
            self._writer.flush()
            self._outcome.given_up += self._given_up | (self._drops.news(now=True) & self._specs)
        except StoreError as error:
            self._outcome.stopped = "a failed write"
            self._outcome.fault = str(error)
            self._recall()
        self._outcome.saved += self._writer.saved
        return self._outcome

    def _has_work(self) -> bool:
        return bool(self._scheduler or self._busy or self._sub_coordinators)

    def _hand_out(self) -> None:
        while self._idle and (assignment := self._scheduler.assign(len(self._idle), self._idle.can_start)):
            job, runs, size = assignment
            team = self._idle.take(size)
            if job.spec.cores and self._pool.first in team:  # a write during the run would slow it down
                self._writer.flush()
            self._busy[team[0]] = assignment, team
            number = self._tasks[team[0]] = next(_task_numbers)
            limit = 2 * self._scheduler.batch_seconds
            task = Task(
                number, self._launch, job.spec.to_json(), runs, limit, team, job.program, self._policy
            )
            if job.probe:
                task = replace(task, probe=job.probe)
            elif job.spec.cores:
                task = replace(task, cores=tuple(map(self._pool.cores.get, team)))
            for worker in team:
                held = self._instance_at.get(worker)
                self._instance_at[worker] = job.instance
                self._pool.send(
                    worker, task if held is job.instance else replace(task, instance=job.instance)
                )

    def _listen(self) -> None:
        if received := self._pool.receive(TICK_SECONDS):
            self._handle(*received)
        self._writer.tick(idle=not (self._busy or self._scheduler))
        self._progress.show()
        if dropped := self._drops.news() & self._specs:
            self._give_up(dropped)

    def _give_up(self, specs: set[str]) -> None:
        self._given_up |= specs
        for job, runs in self._scheduler.remove(specs):
            self._progress.add(0, 0, runs * job.seconds)
        for leader, (assignment, team) in self._busy.items():
            if assignment.job.spec.id in specs:
                for worker in team:
                    self._pool.send(worker, GiveUp(self._tasks[leader]))

    def _give_back(self, job: Job, runs: list[int]) -> None:
        if job.spec.id not in self._given_up:
            self._scheduler.add(job, runs)

    def _handle(self, worker: int, news: WorkerMessage) -> None:
        match news:
            case TaskReport(contents, unbegun, checkpoints):
                assignment, team = self._busy[worker]
                self._record(assignment.job, contents)
                self._outcome.checkpoints += checkpoints
                if unbegun is not None:
                    self._give_back(assignment.job, unbegun)
                    self._idle.give_back(team)
                    del self._busy[worker]
            case Stopping(cause, seconds):
                self._deadline = max(self._deadline, time.monotonic() + seconds + HALT_SECONDS)
                self._stop.request(cause)
            case Halted(cause):
                self._running.discard(worker)
                self._stop.request(cause)
            case Lost(cause):
                self._note_loss(worker, cause)
            case ShareProgress(finished, failed, seconds, outcome):
                self._progress.add(finished, failed, seconds)
                if outcome:
                    self._sub_coordinators.discard(worker)
                    self._stop.request(outcome.stopped)
                    self._outcome.add(outcome)

    def _record(self, job: Job, contents: Contents) -> None:
        runs = contents["runs"]
        failures = contents["failures"]
        if job.probe:  # nothing of it is stored, and any other failure will show in the runs themselves
            if CHANGED in failures.texts("kind"):
                self._outcome.changed.append(job.spec.id)
            return
        if len(runs) or len(failures):
            self._writer.add(contents)
            self._progress.add(len(runs), len(failures), (len(runs) + len(failures)) * job.seconds)
        if len(runs):
            self._scheduler.observe(job, float(runs["seconds"].sum()) / len(runs))
        if len(failures):
            first = f"{job.spec.title}, run {failures['run'][0]}: {failures.texts('error')[0]}"
            self._outcome.add(Outcome(failed=len(failures), first_error=first))

    def _note_loss(self, worker: int, cause: str) -> None:
        self._running.discard(worker)
        self._sub_coordinators.discard(worker)
        for (job, _, _), team in self._busy.values():
            if worker in team:
                cause += f" while running {job.spec.title}"
        self._outcome.fault = self._outcome.fault or f"{cause}."

    def _wind_down(self) -> None:
        self._outcome.stopped = self._stop.cause
        self._deadline = max(self._deadline, time.monotonic() + HALT_SECONDS)
        last_call = time.monotonic() + RECALL_SECONDS
        self._recall()
        for worker in self._running:
            self._pool.send(worker, Halt())
        self._writer.flush()  # now, since Open MPI's launcher kills a quarter of a second after TERM
        while (self._running and time.monotonic() < self._deadline) or (
            self._sub_coordinators and time.monotonic() < last_call
        ):
            if received := self._pool.receive(TICK_SECONDS):
                self._handle(*received)
            self._writer.tick(idle=True)

    def _recall(self) -> None:
        for sub_coordinator in self._sub_coordinators:
            self._pool.send(sub_coordinator, StopShare(self._stop.cause or "a fault on another rank"))
