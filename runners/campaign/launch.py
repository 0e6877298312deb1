"""One launch into one folder, as rank 0 sees it. A grid runs one set of jobs in it, and tuning runs many."""

import logging
import os
import shlex
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from typing import Any, NamedTuple, Self

import numpy as np

from mtsp.errors import InputError
from runners.campaign.manifest import manifest, new_launch
from runners.campaign.progress import Progress
from runners.config.schema import GridConfig
from runners.execution import checkpoints
from runners.execution.coordinator import Coordinator
from runners.execution.local import InlinePool
from runners.execution.protocol import Cluster, Display, Outcome, Policy, WorkerPool
from runners.plan import Job
from runners.plan.configurations import stage_entries
from runners.plan.continuity import in_stages
from runners.process.stop import Stop, Stopped
from runners.store import Contents, Folder, StoreError, journal
from runners.store.journal import JournalEntry
from runners.store.rows import Origin, failure_row
from runners.store.schema import FailureKind
from runners.store.writer import Writer

log = logging.getLogger(__name__)


def check_launch(config: GridConfig, cluster: Cluster) -> None:
    if cluster.noun == "rank" and config.debug:
        raise InputError("debug=true does one run at a time: start it without mpirun or srun.")
    if cluster.noun == "rank" and config.workers:
        log.warning("workers=%d has no effect under MPI, where each rank is one.", config.workers)


class CampaignSettings(NamedTuple):
    """How a launch runs and is recorded. None of it changes a result."""

    name: str
    resolved: dict[str, Any]  # the config, as it is stored
    policy: Policy
    workers: int | None
    command: str | None = None  # by default, that of `runners.grid`
    planned_after: float = 0.0  # when the store's latest plan was made, perhaps by a clock that is ahead

    @classmethod
    def of(cls, config: GridConfig, resolved: dict[str, Any], folder: Folder, command: str | None) -> Self:
        policy = Policy(folder.path.absolute(), config.guard, config.checkpoint, config.debug)
        entries = config.algorithm
        used = set(config.algorithms)
        while stages := {stage for name in used for stage in stage_entries(entries[name], entries)} - used:
            used |= stages
        stored = resolved | {
            "algorithm": {name: own for name, own in resolved["algorithm"].items() if name in used}
        }
        return cls(config.name, config.variables.hidden(stored), policy, config.workers, command)


class _NoDisplay:
    def add(self, finished: int, failed: int, seconds: float) -> None:
        pass

    def show(self) -> None:
        pass


class Campaign(ExitStack):
    """The workers start with the first jobs, and end with the `with` block. `outcome` adds up all jobs."""

    def __init__(self, settings: CampaignSettings, cluster: Cluster, stop: Stop) -> None:
        super().__init__()
        self._policy = settings.policy
        self.folder = Folder(self._policy.folder)
        self.outcome = Outcome()
        self.workers = 1 if self._policy.debug else cluster.workers(settings.workers)
        self.dead_entries = journal.dead_entries(self.folder.path)  # of runs whose launch died
        self.has_sub_coordinators = False
        workers, cores = (1, 1) if self._policy.debug else cluster.team_limits(settings.workers)
        self._record = new_launch(settings.resolved, self.workers, cluster.description, settings.command)
        self._record["core_share"] = cores / workers
        self._planned_after = settings.planned_after
        self._cluster = cluster
        self._stop = stop
        self._pool: WorkerPool | None = None
        self._written: set[bytes] = set()
        self._is_beating = False

    @property
    def must_end(self) -> bool:
        """Whether a stop request or a fault has ended the launch."""
        return bool(self._stop.cause or self.outcome.stopped or self.outcome.fault)

    def record_plan(self, jobs: list[Job]) -> None:
        """Store the specifications. Instances and code can be large, so each goes once."""
        planned_at = time.time() if self._written else self._record["started"]
        planned_at = max(planned_at, self._planned_after + 1e-3)
        tables = manifest(jobs, self._record, planned_at).tables
        for name in tables.keys() - {"specs"}:
            ids = tables[name]["id"].tolist()
            tables[name] = tables[name].take(np.flatnonzero([key not in self._written for key in ids]))
            self._written.update(ids)
        self.folder.write_part(Contents(tables), self._record["id"])
        if not self._is_beating:
            self.enter_context(journal.beating(self.folder.path, self._record["id"]))
            self._is_beating = True

    def record_fatal(self, jobs: list[Job], entries: list[JournalEntry], consequence: str) -> None:
        """Store a failure for each run of the jobs that an entry shows to have killed its rank."""
        by_id = {job.spec.id: job for job in jobs}
        rows = []
        for entry in entries:
            if (job := by_id.get(entry.spec)) and entry.run in job.runs:
                cause = f"rank {entry.rank} died while it did this run, and took the launch with it"
                log.warning("%s, run %d %s: %s.", job.spec.title, entry.run, consequence, cause)
                origin = Origin(entry.launch, entry.rank, entry.host)
                rows.append(failure_row(job.spec, entry.run, cause, cause, origin, FailureKind.INTERRUPTED))
        if rows:
            self.folder.write_part(Contents.from_rows(failures=rows), "lost")

    def start_workers(self, most: int | None = None, largest_team: int = 1) -> WorkerPool:
        """Unless they run already. No more than `most` local workers are started."""
        if not self._pool:
            useful = min(self.workers, most or self.workers)
            self._pool = (
                InlinePool(self._stop)
                if self._policy.debug
                else self.enter_context(self._cluster.start(useful, largest_team))
            )
            self.has_sub_coordinators = bool(self._pool.sub_coordinators)
        return self._pool

    def require_unchanged_code(self, probes: Sequence[Job]) -> None:
        """Refuse to go on if a probe shows that stored runs were made by other code."""
        if not probes:
            return
        self._coordinate(list(probes), _NoDisplay())
        if changed := [job for job in probes if job.spec.id in self.outcome.changed]:
            names = list(dict.fromkeys(job.spec.algorithm for job in changed))
            drop = shlex.join(["mtsp", "drop", os.path.relpath(self.folder.path), "--algorithm", *names])
            raise InputError(
                f"{', '.join(names)} no longer does what it did: with the same seed, run "
                f"{changed[0].runs[0]} of {changed[0].spec.title} now takes another course. Its code has "
                "changed, or a file or a program that it uses, so new runs would be pooled with unlike ones. "
                f"Undo the change, choose another output_dir, or move the stored runs aside: {drop}\n"
                "If the algorithm differs from run to run by itself, add check_code=false."
            )

    def run(self, jobs: list[Job]) -> None:
        """Do the jobs' runs and store them."""
        with Progress(jobs, quiet=self._policy.debug) as progress:
            for stage in in_stages(jobs, self.dead_entries):
                if self.outcome.stopped or self.outcome.fault:
                    break
                self._coordinate(stage, progress)

    def _coordinate(self, jobs: list[Job], progress: Display) -> None:
        launch = self._record["id"]
        writer = Writer(self.folder, launch)
        pool = self.start_workers()
        self.outcome.add(Coordinator(pool, jobs, writer, progress, self._stop, launch, self._policy).run())


def merge(folder: Folder, jobs: list[Job], outcome: Outcome, stop: Stop) -> Outcome:
    """Join the folder's part files into one. A stop request or a failed write is noted in the outcome."""
    try:
        stop.await_result(lambda: _merge_and_tidy(folder, jobs))
    except Stopped as cause:
        outcome.stopped = str(cause)
    except StoreError as error:
        outcome.stopped = "a failed merge"
        outcome.fault = str(error)
    return outcome


def _merge_and_tidy(folder: Folder, jobs: list[Job]) -> None:
    """The checkpoints and journals of runs that are stored are removed."""
    folder.merge()
    dead = journal.dead_entries(folder.path)
    if dead or checkpoints.present(folder.path):
        stored = folder.read().contents()
        checkpoints.sweep(folder.path, stored, [job.spec for job in jobs])
        for entry in dead:
            if not entry.spec or entry.run in stored.done.get(entry.spec, ()):
                checkpoints.discard(entry.path)
    with suppress(OSError):
        (folder.path / journal.FOLDER).rmdir()
