"""One worker's record of one task: what is finished, what runs now, and what is left."""

import socket
import time
from collections import deque
from typing import Any, NamedTuple

from mtsp.errors import Interrupted
from mtsp.model.instance import Instance
from mtsp.search.budget import Budget, Clock
from runners.execution.checkpoints import checkpoint_path, discard
from runners.execution.protocol import Link, RankChannel, Task, TaskReport
from runners.process.variables import without_values
from runners.store import Contents
from runners.store.journal import journal_of
from runners.store.rows import Origin, Row, failure_row
from runners.store.schema import FailureKind
from runners.store.spec import Spec

GRACE_SECONDS = 0.2  # for an interrupted run to clean up
LONGEST_SAVE = 60.0  # the longest wait for a run to reach its checkpoint


class RunPhase(NamedTuple):
    run: int | None = None
    running: bool = False  # as opposed to preparing
    since: float = 0.0


class TaskProgress:
    """A batch's listener. The batch works in one thread or process, while another reports and stops it."""

    def __init__(self, task: Task, instance: Instance, link: Link) -> None:
        self.task = task
        self.instance = instance
        self.rank = link.rank
        self.spec = Spec.from_json(task.spec)
        self.journal = journal_of(task.policy.folder, task.launch, link.rank)
        self.leads = task.team[0] == link.rank
        self.stopping = False
        self.phase = RunPhase()
        self.patience = GRACE_SECONDS
        self.channel: RankChannel | None = None
        self.unbegun = deque(task.runs)
        self._link = link
        self._waiting = Clock(Budget())  # interrupting it ends a wait for the team
        self._rows: deque[tuple[str, Row]] = deque()
        self._saves = self._reported_saves = self._saves_before = 0

    def begin(self) -> RankChannel | None:
        self.channel = self._link.join_team(self.task, self._waiting)
        self.patience = GRACE_SECONDS
        self.phase = RunPhase(self.unbegun.popleft(), False, time.time())
        self._saves_before = self._saves
        return self.channel

    def ready(self) -> None:
        self.phase = RunPhase(self.phase.run, True, time.time())

    def expect(self, seconds: float) -> None:
        self.patience = min(seconds, LONGEST_SAVE)

    def saved(self) -> None:
        self._saves += 1

    def end(self, table: str | None, row: Row | None) -> None:
        """With no table, the run is still to be done."""
        run = self.phase.run
        self.phase = RunPhase()
        if table == "failures" and row:
            variables = self.task.program.variables or {}
            row = row | {key: without_values(row[key], variables) for key in ("error", "traceback")}
        if table and row:
            self._rows.append((table, row))
        elif not table and run is not None:
            self.unbegun.appendleft(run)

    def received(self) -> list[Any] | Exception:
        try:
            return self.channel.receive() if self.channel else Interrupted()
        except Exception as error:
            return error

    def crash(self, cause: str, stack: str, *, guarded: bool, killed: bool) -> None:
        """The process died: by its own fault, by the guard, or `killed` from outside.

        Between two runs the next is blamed, or else it could die there for ever.
        """
        if self.phase.run is None and not self.unbegun:
            return
        if self.phase.run is None:
            self.begin()
        run = self.phase.run or 0
        origin = Origin(self.task.launch, self.rank, socket.gethostname())
        if self.channel:
            self.channel.abort(f"{stack}\n{cause}")
        if self.leads and not (guarded or killed or self.task.probe) and self._saves == self._saves_before:
            discard(checkpoint_path(self.task.policy.folder, self.spec, run))  # it may be what kills the run
        kind = FailureKind.INTERRUPTED if killed and not guarded else FailureKind.ERROR
        stack = f"{stack.strip()}\n{cause}".strip()
        self.end("failures", failure_row(self.spec, run, cause, stack, origin, kind))

    def abandon(self, reason: str = "") -> None:
        """Wait no longer for the team, nor let it wait."""
        self._waiting.interrupt()
        if self.channel and self.phase.run is not None:
            self.channel.abort(reason)

    @property
    def has_news(self) -> bool:
        return bool(self._rows) or self._saves > self._reported_saves

    def report(self, *, final: bool) -> TaskReport:
        """What has happened since the last one."""
        tables: dict[str, list[Row]] = {"runs": [], "failures": []}
        for _ in range(len(self._rows)):
            table, row = self._rows.popleft()
            tables[table].append(row)
        saves = self._saves - self._reported_saves
        self._reported_saves += saves
        return TaskReport(Contents.from_rows(**tables), list(self.unbegun) if final else None, saves)
