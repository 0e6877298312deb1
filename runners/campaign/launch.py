"""One launch into one folder, as rank 0 sees it. A grid runs one set of jobs in it, and tuning runs many."""

import logging
import time
from contextlib import ExitStack, suppress
from typing import Any, NamedTuple, Self

import numpy as np

from mtsp.errors import InputError
from runners.campaign.manifest import manifest, new_launch
from runners.campaign.progress import Progress
from runners.config.schema import GridConfig
from runners.execution import checkpoints
from runners.execution.coordinator import Coordinator
from runners.execution.inline import InlinePool
from runners.execution.protocol import Cluster, Outcome, Policy, WorkerPool
from runners.plan import Job
from runners.plan.interrupted_runs import in_stages
from runners.process.stop import Stop, Stopped
from runners.store import Contents, Folder, StoreError, journal
from runners.store.journal import JournalEntry
from runners.store.rows import Origin, failure_row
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
    planned_after: float = (
        0.0  # the time of the store's latest plan, which a wrong clock may put ahead of now
    )

    @classmethod
    def of(cls, config: GridConfig, resolved: dict[str, Any], folder: Folder, command: str | None) -> Self:
        policy = Policy(folder.path.absolute(), config.guard, config.checkpoint, config.debug)
        return cls(config.name, resolved, policy, config.workers, command)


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
        self._record = new_launch(settings.resolved, self.workers, cluster.description, settings.command)
        self._planned_after = settings.planned_after
        self._cluster = cluster
        self._stop = stop
        self._pool: WorkerPool | None = None
        self._written: set[bytes] = set()

    @property
    def must_end(self) -> bool:
        """Whether a stop request or a fault has ended the launch."""
        return bool(self._stop.cause or self.outcome.stopped or self.outcome.fault)

    def record_plan(self, jobs: list[Job], *, again: bool = False) -> None:
        """Store the specifications. Instances and code can be large, so each goes once, unless `again`."""
        planned_at = time.time() if self._written and not again else self._record["started"]
        planned_at = max(planned_at, self._planned_after + 1e-3)
        tables = manifest(jobs, self._record, planned_at).tables
        for name in tables.keys() - {"specs"} if not again else ():
            ids = tables[name]["id"].tolist()
            tables[name] = tables[name].take(np.flatnonzero([key not in self._written for key in ids]))
            self._written.update(ids)
        self.folder.write_part(Contents(tables), self._record["id"])

    def record_fatal(self, jobs: list[Job], entries: list[JournalEntry], consequence: str) -> None:
        """Store a failure for each run of the jobs that an entry shows to have killed its rank."""
        by_id = {job.spec.id: job for job in jobs}
        rows = []
        for entry in entries:
            if (job := by_id.get(entry.spec)) and entry.run in job.runs:
                cause = f"rank {entry.rank} died while it did this run, and took the launch with it"
                log.warning("%s, run %d %s: %s.", job.spec.title, entry.run, consequence, cause)
                rows.append(
                    failure_row(
                        job.spec, entry.run, cause, cause, Origin(entry.launch, entry.rank, entry.host)
                    )
                )
        if rows:
            self.folder.write_part(Contents.from_rows(failures=rows), "lost")

    def run(self, jobs: list[Job], most_workers: int | None = None) -> None:
        """Do the jobs' runs and store them. No more than `most_workers` local workers are started."""
        if not self._pool:
            useful = min(self.workers, most_workers or self.workers)
            self._pool = (
                InlinePool(self._stop)
                if self._policy.debug
                else self.enter_context(self._cluster.start(useful))
            )
            self.has_sub_coordinators = bool(self._pool.sub_coordinators)
        launch = self._record["id"]
        with Progress(jobs, quiet=self._policy.debug) as progress:
            for stage in in_stages(jobs, self.dead_entries):
                writer = Writer(self.folder, launch)
                self.outcome.add(
                    Coordinator(self._pool, stage, writer, progress, self._stop, launch, self._policy).run()
                )
                if self.outcome.stopped or self.outcome.fault:
                    break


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
