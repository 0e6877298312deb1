"""A plan beside what is already stored: the same code keeps its revision."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

from runners.plan.job import Job
from runners.store import Contents
from runners.store.journal import JournalEntry
from runners.store.revisions import Sources, identity_of
from runners.store.spec import Spec

log = logging.getLogger(__name__)
FEW = 16  # more than this are not run one at a time: so many were unlucky, not fatal
WITNESSED = 3  # a run whose own rank was seen to die first counts as interrupted so many times


class StoredCode:
    """Code that differs from stored code only in comments and layout goes on under the stored revision."""

    def __init__(self, stored: Contents) -> None:
        self._stored = stored
        self._lineages = defaultdict[str, dict[tuple[str, str], Spec]](dict)
        for spec in stored.specs.values():
            if spec.code:
                self._lineages[spec.lineage].setdefault((spec.revision, spec.code), spec)
        self._found: dict[tuple[str, str, str], Spec | None] = {}
        self._sources: dict[tuple[str, frozenset[str]], Sources] = {}

    def adopt(self, job: Job) -> Job:
        if not job.spec.code or not (equal := self._equal_to(job.spec, job.sources)):
            return job
        key = equal.code, frozenset(job.sources)
        if key not in self._sources:  # a configuration's jobs share them
            self._sources[key] = {**job.sources, **self._stored.sources(equal.code)}
        return replace(
            job,
            spec=replace(job.spec, revision=equal.revision, code=equal.code),
            program=job.program._replace(code=job.program.code and equal.code),
            sources=self._sources[key],
        )

    def _equal_to(self, spec: Spec, sources: Sources) -> Spec | None:
        """A stored specification of the same code in other words, unless the very same code is stored."""
        if (key := (spec.lineage, spec.revision, spec.code)) not in self._found:
            others = self._lineages[spec.lineage]
            equals = (
                other
                for other in others.values()
                if other.code != spec.code
                and identity_of(other, self._stored.sources(other.code)) == identity_of(spec, sources)
            )
            self._found[key] = None if key[1:] in others else next(equals, None)
        return self._found[key]


def reconcile(jobs: list[Job], stored: Contents) -> list[Job]:
    """Under a `REVISION` that is set by hand, a specification goes on naming the code of its first runs."""
    _note_namesakes(jobs, stored)
    first_codes = {
        (spec.lineage, spec.revision): spec.code
        for key, spec in stored.specs.items()
        if spec.code and key in stored.done
    }
    reconciled = []
    edited = {}
    for job in map(StoredCode(stored).adopt, jobs):
        spec = job.spec
        if spec.code and (first := first_codes.get((spec.lineage, spec.revision), spec.code)) != spec.code:
            edited[spec.algorithm] = spec.revision
            job = replace(job, spec=replace(spec, code=first))
        reconciled.append(job)
    for name, revision in edited.items():
        print(f"The code of {name} has changed under its REVISION {revision}, which keeps its runs.")
    return reconciled


def _note_namesakes(jobs: list[Job], stored: Contents) -> None:
    """As after a file was edited, or was once read wrongly."""
    planned = {job.spec.problem.digest: job.spec.instance for job in jobs}
    known = {spec.problem.digest: spec.instance for spec in stored.specs.values()}
    new = {name for digest, name in planned.items() if digest not in known}
    for name in sorted({name for digest, name in known.items() if digest not in planned} & new)[:5]:
        log.warning(
            "the stored runs of %s are on other numbers than it has now. They stay, in cells of their own.",
            name,
        )


# Runs of a user's code that were running when a launch died. They go last in the next one.


def fatal(entries: list[JournalEntry]) -> list[JournalEntry]:
    """Where many ranks of a launch were seen to die, it was the launch that was killed."""
    lost = Counter(entry.launch for entry in entries if entry.lost)
    return [entry for entry in entries if entry.lost and entry.spec and lost[entry.launch] <= 2]


def in_stages(jobs: list[Job], entries: list[JournalEntry]) -> Iterator[list[Job]]:
    """The other runs, then the interrupted runs together, and then the likeliest of them one at a time."""
    open_jobs = {job.spec.id: job for job in jobs if not job.program.trusted}
    named = [
        entry for entry in entries if entry.spec in open_jobs and entry.run in open_jobs[entry.spec].runs
    ]
    witnessed = set(fatal(entries)).intersection(named)
    interruptions = Counter((entry.spec, entry.run) for entry in [*named, *(WITNESSED - 1) * list(witnessed)])
    alone = [key for key, count in reversed(interruptions.most_common()) if count > 1]
    alone = alone if len(alone) <= FEW else [key for key in alone if interruptions[key] >= WITNESSED][-FEW:]
    yield from filter(
        None, [_chosen(jobs, set(interruptions), False), _chosen(jobs, interruptions.keys() - alone, True)]
    )
    for spec, run in alone:
        yield [replace(open_jobs[spec], runs=[run])]


def _chosen(jobs: list[Job], keys: set[tuple[str, int]], inside: bool) -> list[Job]:
    specs = {spec for spec, _ in keys}
    chosen = []
    for job in jobs:
        if job.spec.id in specs:
            runs = [run for run in job.runs if ((job.spec.id, run) in keys) == inside]
            if runs:
                chosen.append(replace(job, runs=runs))
        elif not inside:
            chosen.append(job)
    return chosen
