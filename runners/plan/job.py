"""Planned runs."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from mtsp.model.instance import Instance
from mtsp.search.driver import Beginning
from runners.config.schema import Shard
from runners.store.spec import Spec


class Program(NamedTuple):
    """What a worker needs to know of an algorithm's code."""

    trusted: bool = True  # the project's own, which needs no process of its own
    code: str = ""  # the id under which the user's files are stored
    pickled: bytes | None = None  # an object that cannot be made from the specification
    home: str | None = None  # the folder to work in and import from, in a replay
    normal_id: str = ""  # which the user's files must still have
    variables: Mapping[str, str] | None = None  # of the launch's environment, which its parameters name


class Probe(NamedTuple):
    """The beginning of a stored run, and how long a repeat of it may take."""

    stored: Beginning
    seconds: float


@dataclass(frozen=True)
class Job:
    """Some runs of one specification."""

    spec: Spec
    instance: Instance
    runs: range | list[int]
    seconds: float  # a guess, for one run
    team_size: int
    program: Program = field(default_factory=Program)
    sources: Mapping[str, bytes] = field(default_factory=dict, repr=False)  # the user's code, to store
    form: str = ""  # how the instance's file was read
    probe: Probe | None = None  # with one, its run is only compared with the stored one


def outstanding(jobs: list[Job], done: Mapping[str, Set[int]], shard: Shard | None = None) -> list[Job]:
    """The runs that are not done. A shard's share does not depend on what is, so tasks never overlap."""
    left = []
    for job in share_of(jobs, shard.index, shard.count) if shard else jobs:
        finished = done.get(job.spec.id)
        if runs := [run for run in job.runs if run not in finished] if finished else job.runs:
            left.append(replace(job, runs=runs))
    return left


def share_of(jobs: list[Job], index: int, count: int) -> list[Job]:
    """Every `count`-th run, so that all shares have the same mix."""
    share = []
    first = 0
    for job in jobs:
        if runs := job.runs[(index - first) % count :: count]:
            share.append(job if count == 1 else replace(job, runs=runs))
        first += len(job.runs)
    return share


def count_runs(jobs: list[Job]) -> int:
    return sum(len(job.runs) for job in jobs)
