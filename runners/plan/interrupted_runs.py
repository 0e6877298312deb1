"""Runs of a user's code that were running when a launch died. They go last in the next one."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from runners.plan.job import Job
from runners.store.journal import JournalEntry

FEW = 16  # more than this are not run one at a time: so many were unlucky, not fatal
WITNESSED = 3  # strikes for a run whose own rank was seen to die first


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
    strikes = Counter((entry.spec, entry.run) for entry in [*named, *(WITNESSED - 1) * list(witnessed)])
    alone = [key for key, count in reversed(strikes.most_common()) if count > 1]
    alone = alone if len(alone) <= FEW else [key for key in alone if strikes[key] >= WITNESSED][-FEW:]
    yield from filter(None, [_chosen(jobs, set(strikes), False), _chosen(jobs, strikes.keys() - alone, True)])
    for spec, run in alone:
        yield [replace(open_jobs[spec], runs=[run])]


def _chosen(jobs: list[Job], keys: set[tuple[str, int]], inside: bool) -> list[Job]:
    specs = {spec for spec, _ in keys}
    chosen = []
    for job in jobs:
        if job.spec.id in specs:
            runs = [run for run in job.runs if ((job.spec.id, run) in keys) == inside]
            chosen += [replace(job, runs=runs)] * bool(runs)
        elif not inside:
            chosen.append(job)
    return chosen
