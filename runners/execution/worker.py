"""A worker's loop. Runs take place in another thread or process, so it can answer in the middle of one."""

import time
from collections import deque
from concurrent.futures import Future, wait

from mtsp.model.instance import Instance
from runners.config.schema import Guard
from runners.execution.batch import Batch
from runners.execution.protocol import GiveUp, Halt, Halted, Link, Shutdown, Stopping, Task
from runners.execution.sandbox import Sandbox
from runners.execution.task_progress import GRACE_SECONDS, TaskProgress
from runners.process.stop import TICK_SECONDS, Stop, in_background
from runners.store.journal import BEAT_SECONDS, Journal

HOLD_SECONDS = 2.0  # the longest that a finished run waits for the rest of its batch


class Worker:
    """An MPI rank does the project's own algorithms itself. All other runs are done in a sandbox."""

    def __init__(self, link: Link, stop: Stop, *, is_rank: bool) -> None:
        self.shutdown: Shutdown | None = None
        self._link = link
        self._stop = stop
        self._is_rank = is_rank
        self._tasks: deque[Task] = deque()
        self._instance: Instance | None = None
        self._sandbox: Sandbox | None = None
        self._journals: set[Journal] = set()
        self._halted = False
        self._unwanted: int | None = None  # the number of a task
        self._noted_at = 0.0

    def serve(self) -> None:
        try:
            while not self._ending():
                if self._tasks:
                    self._work(self._tasks.popleft())
                else:
                    self._listen(TICK_SECONDS)
        finally:
            if self._sandbox:
                self._sandbox.close()
        for journal in self._journals:
            journal.close()
        if not self.shutdown:
            self._link.send(Halted(self._stop.cause))
        while not self.shutdown:  # leaving early would make a launcher kill rank 0 as it writes
            self._listen(TICK_SECONDS)

    def _ending(self) -> bool:
        return self._halted or bool(self.shutdown or self._stop.cause)

    def _listen(self, timeout: float) -> None:
        match self._link.receive(timeout):
            case Task() as task:
                self._tasks.append(task)
            case Halt():
                self._halted = True
            case GiveUp(number):
                self._unwanted = number
            case Shutdown() as shutdown:
                self.shutdown = shutdown

    def _work(self, task: Task) -> None:
        self._instance = task.instance or self._instance
        assert self._instance
        if not self._is_rank and task.team[0] != self._link.rank:
            return  # the team's leader forks a process that uses this worker's core
        progress = TaskProgress(task, self._instance, self._link)
        self._journals.add(progress.journal)
        runner = self._runner(progress)
        running = in_background(runner.run if isinstance(runner, Batch) else lambda: runner.run(progress))
        reported_at = time.monotonic()
        while not wait([running], TICK_SECONDS).done:
            self._listen(0)
            if self._ending():
                self._wind_down(progress, runner, running)
                return
            if self._unwanted == task.number:
                self._give_up(progress, runner)
            if isinstance(runner, Sandbox):
                runner.enforce_guard()
            self._note_if_long(progress)
            if progress.has_news and time.monotonic() - reported_at >= HOLD_SECONDS:
                self._report(progress, final=False)
                reported_at = time.monotonic()
        running.result()
        progress.journal.clear(always=not task.program.trusted)
        self._report(progress, final=True)

    def _runner(self, progress: TaskProgress) -> Batch | Sandbox:
        task = progress.task
        if self._is_rank and task.program.trusted and task.policy.guard == Guard():
            return Batch(task, progress.instance, progress, progress.rank)
        if self._sandbox and self._sandbox.home != task.program.home:
            self._sandbox.close()
            self._sandbox = None
        self._sandbox = self._sandbox or Sandbox(self._stop, task.program.home, is_rank=self._is_rank)
        return self._sandbox

    def _note_if_long(self, progress: TaskProgress) -> None:
        run, _, since = progress.phase
        now = time.time()
        is_due = self._noted_at < since or now - self._noted_at > BEAT_SECONDS
        if run is not None and now - since > HOLD_SECONDS and is_due:
            progress.journal.note(progress.spec.id, run, since, sync=self._noted_at > since)
            self._noted_at = now

    def _give_up(self, progress: TaskProgress, runner: Batch | Sandbox) -> None:
        progress.stopping = True  # so that its end is no failure
        progress.abandon()
        if isinstance(runner, Sandbox):
            runner.kill()
        else:
            runner.stop(may_save=False)

    def _wind_down(self, progress: TaskProgress, runner: Batch | Sandbox, running: Future[None]) -> None:
        """What is finished goes first. A run that can save itself is given the time to."""
        progress.stopping = True
        runner.stop()
        self._report(progress, final=False)
        patience = GRACE_SECONDS if self.shutdown else progress.patience
        self._link.send(Stopping(self._stop.cause, patience))
        if not wait([running], patience).done:
            progress.abandon()
            if isinstance(runner, Sandbox):
                runner.kill()
            wait([running], GRACE_SECONDS)
        self._report(progress, final=False)

    def _report(self, progress: TaskProgress, *, final: bool) -> None:
        if progress.leads and not self.shutdown:
            self._link.send(progress.report(final=final))
