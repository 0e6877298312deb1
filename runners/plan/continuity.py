"""A plan beside what is already stored: the same code keeps its revision."""

import logging
from collections import defaultdict
from dataclasses import replace

from runners.plan.job import Job
from runners.store import Contents
from runners.store.sources import Sources, normal_form, without_code_hashes
from runners.store.spec import Spec

log = logging.getLogger(__name__)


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
        if not job.spec.code or not (twin := self.twin(job.spec, job.sources)):
            return job
        if (
            key := (twin.code, frozenset(job.sources))
        ) not in self._sources:  # a configuration's jobs share them
            self._sources[key] = {**job.sources, **self._stored.sources(twin.code)}
        return replace(
            job,
            spec=replace(job.spec, revision=twin.revision, code=twin.code),
            program=job.program._replace(code=job.program.code and twin.code),
            sources=self._sources[key],
        )

    def twin(self, spec: Spec, sources: Sources) -> Spec | None:
        """A stored specification of the same code in other words, unless the very same code is stored."""
        if (key := (spec.lineage, spec.revision, spec.code)) not in self._found:
            others = self._lineages[spec.lineage]
            twins = (
                other
                for other in others.values()
                if other.code != spec.code
                and without_code_hashes(other) == without_code_hashes(spec)
                and normal_form(other.code, self._stored.sources(other.code))
                == normal_form(spec.code, sources)
            )
            self._found[key] = None if key[1:] in others else next(twins, None)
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
