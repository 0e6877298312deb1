"""A plan beside what is already stored: the same code keeps its revision, and changed code is pointed out."""

import logging
import re
from collections import defaultdict
from dataclasses import replace

from mtsp.plugins import DATA_MARK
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
    earlier = defaultdict(list)
    for spec in stored.specs.values():
        if spec.id in stored.done:
            earlier[spec.lineage].append(spec)
    _note_namesakes(jobs, stored)
    decided: dict[tuple[str, str, str], dict[str, str]] = {}
    reconciled = []
    for job in map(StoredCode(stored).adopt, jobs):
        spec = job.spec
        if spec.code and (key := (spec.lineage, spec.revision, spec.code)) not in decided:
            decided[key] = _changes(spec, earlier[spec.lineage])
        changes = decided.get((spec.lineage, spec.revision, spec.code))
        reconciled.append(replace(job, spec=replace(spec, **changes)) if changes else job)  # type: ignore[arg-type]
    return reconciled


def narrow_revision(revision: str) -> str:
    """Stores of format 1 hold no code, and their revisions cover the class's own file alone."""
    return re.sub(r"\+[0-9a-f]{8}", "", revision)


def _changes(spec: Spec, earlier: list[Spec]) -> dict[str, str]:
    if DATA_MARK in spec.code:  # earlier releases hashed only the `repr` of such data
        revision, code = (text.partition(DATA_MARK)[0] for text in (spec.revision, spec.code))
        codes = {other.code for other in earlier if other.revision == revision}
        if spec.code in codes or codes == {code}:
            if spec.code not in codes:
                _say_unknown(spec)
            return {"revision": revision}
    narrow = narrow_revision(spec.revision)
    codes = {other.code for other in earlier if other.revision == narrow}
    if narrow != spec.revision and (spec.code in codes or codes == {""}):
        if spec.code not in codes:
            _say_unknown(spec)
        return {"revision": narrow}
    codes = {other.code for other in earlier if other.revision == spec.revision}
    if codes == {""} and spec.code[:8] not in spec.revision:
        _say_unknown(spec)
    if (known := sorted(codes - {""})) and spec.code not in known:
        advice = "Its runs are pooled with the stored ones: raise REVISION if results can differ."
        log.warning(
            "the code of %s has changed under its REVISION %s. %s", spec.algorithm, spec.revision, advice
        )
        return {"code": known[0]}
    return {}


def _say_unknown(spec: Spec) -> None:
    log.warning(
        "the stored runs of %s do not record all of its code, so they are taken to match it as it is now. "
        "If it has changed since: python -m runners.drop DIR --algorithm %s",
        spec.algorithm,
        spec.algorithm,
    )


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
