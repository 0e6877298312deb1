"""The costs of a study's runs: from the store where it has them, and otherwise from new runs.

So a study resumes by starting from its beginning: the same costs lead to the same choices.
"""

import json
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from mtsp.errors import InputError
from runners.campaign.launch import Campaign
from runners.execution.batch import CodeChanged
from runners.plan import Job, outstanding
from runners.plan.continuity import fatal
from runners.plan.probes import plan_probes
from runners.process.stop import Stopped
from runners.store import Contents
from runners.store.effort import counted_evaluations, endings_of
from runners.store.folder import Snapshot
from runners.store.spec import Spec

LOST = "lost.json"  # the errors of the runs that count as failed, by run id


class Done(NamedTuple):
    cost: float
    seconds: float
    evaluations: float  # as `counted_evaluations` gives them
    ending: str
    processor: bytes


class Evaluator:
    """A kill also makes sound runs fail. So a failure counts only once its step has ended undisturbed, and a
    run is blamed for its rank's death only the second time."""

    def __init__(self, campaign: Campaign, snapshot: Snapshot, *, check_code: bool) -> None:
        self.jobs: dict[str, Job] = {}
        self._campaign = campaign
        self._folder = campaign.folder
        self._snapshot = snapshot
        self._done: dict[str, dict[int, Done]] = defaultdict(dict)
        self._specs: dict[str, Spec] = {}
        self._lost: dict[str, str] = {}
        with suppress(OSError, ValueError, TypeError):
            self._lost = dict(json.loads((self._folder.path / LOST).read_bytes()))
        self._unchecked: Contents | None = snapshot.contents()
        self._check_code = check_code
        self._note_runs(self._unchecked)

    def results(self, wanted: list[tuple[Job, int]]) -> list[Done | str]:
        """Of each run, or its error. Raises `Stopped` if the launch must end."""
        jobs = {
            job.spec.id: replace(job, runs=range(run + 1)) for job, run in sorted(wanted, key=lambda w: w[1])
        }
        self.jobs |= jobs
        while not self._campaign.must_end:
            if not (missing := self._missing(list(jobs.values()))):
                return [
                    self._done[job.spec.id].get(run) or self._lost[job.spec.run_id(run)]
                    for job, run in wanted
                ]
            self._run(list(jobs.values()), missing)
        raise Stopped

    def forget_failures(self) -> None:
        entries = self._campaign.dead_entries
        self._lost = {}
        self._folder.remove([self._folder.path / LOST, *(entry.path for entry in entries if entry.lost)])
        self._campaign.dead_entries = [entry for entry in entries if not entry.lost]

    def _missing(self, jobs: list[Job]) -> list[Job]:
        left = outstanding(jobs, {job.spec.id: self._done[job.spec.id].keys() for job in jobs})
        left = [
            replace(job, runs=[run for run in job.runs if job.spec.run_id(run) not in self._lost])
            for job in left
        ]
        return [job for job in left if job.runs]

    def _run(self, jobs: list[Job], missing: list[Job]) -> None:
        campaign = self._campaign
        if self._unchecked and self._check_code:
            campaign.require_unchanged_code(plan_probes(missing, self._unchecked))
        self._unchecked = None
        campaign.record_plan(jobs)
        entries = fatal(campaign.dead_entries)
        deaths = Counter((entry.spec, entry.run) for entry in entries)
        if repeated := [entry for entry in entries if deaths[entry.spec, entry.run] > 1]:
            campaign.record_fatal(missing, repeated, "has failed")
            self._note_failures(self._read_news())
        if missing := self._missing(missing):
            campaign.run(missing)
            if not campaign.must_end:
                self._note_failures(self._read_news())

    def _read_news(self) -> Contents:
        earlier = self._snapshot = Snapshot(dict.fromkeys(self._snapshot.files, Contents({})))
        self._snapshot = self._folder.read(earlier)
        news = Contents.concatenate(
            [own for key, own in self._snapshot.files.items() if key not in earlier.files]
        )
        self._note_runs(news)
        return news

    def _note_runs(self, contents: Contents) -> None:
        runs = contents["runs"]
        self._specs |= contents.specs
        evaluations = counted_evaluations(runs["evaluations"], runs["iterations"])
        columns = (
            runs["cost"],
            runs["seconds"],
            evaluations,
            endings_of(runs, self._specs),
            runs["processor"],
        )
        results = map(Done, *(column.tolist() for column in columns))
        for spec, run, result in zip(runs.texts("spec"), runs["run"].tolist(), results, strict=True):
            self._done[spec].setdefault(run, result)

    def _note_failures(self, contents: Contents) -> None:
        failures = contents["failures"]
        errors = dict(zip(failures.texts("id"), failures.texts("error"), strict=True))
        for error in errors.values():
            if error.startswith(changed := f"{CodeChanged.__name__}: "):
                raise InputError(error.removeprefix(changed))
        if errors:
            self._lost |= errors
            self._folder.write_file(self._folder.path / LOST, json.dumps(self._lost).encode())
