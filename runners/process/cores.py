"""The machine's physical cores. Each goes by the lowest number among its hardware threads."""

import os
import re
import socket
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from runners.process.environment import job_cores, slots_here

CGROUPS = Path("/sys/fs/cgroup")
OWN_CGROUPS = Path("/proc/self/cgroup")


class Place(NamedTuple):
    """Where a rank runs."""

    host: str
    processors: set[int]  # that it is bound to
    cores: list[int]  # the physical cores of those
    reachable: int  # how many processors it could be bound to


def physical_cores() -> list[int]:
    """Those for local workers: the fewest that the affinity mask, the scheduler and a quota allow."""
    limits = [limit for limit in (slots_here(), _quota()) if limit]
    return _cores_of(_processors())[: min(limits, default=None)]


def own_place() -> Place:
    """A scheduler's variables say nothing here, since under some they count the cores of one rank."""
    processors = _processors()
    reachable = len(processors)
    if hasattr(os, "sched_setaffinity"):
        with suppress(OSError):  # the system keeps those of them that the job's cgroup allows
            os.sched_setaffinity(0, range(os.cpu_count() or 1))
            reachable = len(_processors())
            os.sched_setaffinity(0, processors)
    return Place(socket.gethostname(), processors, _cores_of(processors)[: _quota()], reachable)


def share_out(places: Sequence[Place]) -> dict[int, int]:
    """A core of its own for as many ranks as can have one."""
    taken: set[tuple[str, int]] = set()
    cores = {}
    for rank, place in sorted(enumerate(places), key=lambda item: len(item[1].cores)):
        if free := [core for core in place.cores if (place.host, core) not in taken]:
            cores[rank] = free[0]
            taken.add((place.host, free[0]))
    return cores


def crowding(places: Sequence[Place]) -> str:
    """Why a batch job's ranks would leave some of its cores idle. Empty if they would not."""
    by_host = defaultdict(list)
    for place in places:
        by_host[place.host].append(place)
    used = sum(
        min(len(own), len(set().union(*(place.processors for place in own)))) for own in by_host.values()
    )
    possible = sum(min(len(own), max(place.reachable for place in own)) for own in by_host.values())
    if used >= min(possible, job_cores() or 0):
        return ""
    return (
        f"the job has {job_cores()} cores, but its {len(places)} ranks are bound to {used} of them. Start "
        "the ranks with srun, or export SLURM_CPU_BIND=none before mpirun, as slurm/launch.sh does."
    )


def move_to(core: int | None) -> None:
    """Put the calling thread on this core, since a system may take seconds to part two busy threads.

    The thread is not bound there, so the system can still move it away from another job's process.
    """
    if core is not None and hasattr(os, "sched_setaffinity"):
        allowed = os.sched_getaffinity(0)
        with suppress(OSError):
            os.sched_setaffinity(0, {processor for processor in allowed if _core_of(processor) == core})
            os.sched_setaffinity(0, allowed)


def _processors() -> set[int]:
    return os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set(range(os.cpu_count() or 1))


def _cores_of(processors: Iterable[int]) -> list[int]:
    return sorted(set(map(_core_of, processors)))


def _quota() -> int | None:
    """The cores' worth of time that this process's cgroup, and each one above it, allows."""
    quotas = []
    lines = OWN_CGROUPS.read_text().splitlines() if OWN_CGROUPS.exists() else []
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if controllers and "cpu" not in controllers.split(","):
            continue
        names = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)  # version 1, or 2
        own = Path(path.lstrip("/"))
        for group in (own, *own.parents):
            with suppress(OSError, ValueError):  # no such group is visible, or its quota is "max"
                text = " ".join((CGROUPS / controllers / group / name).read_text() for name in names)
                quota, period = map(int, text.split())
                quotas.append(-(-quota // period))
    return min((quota for quota in quotas if quota > 0), default=None)


@cache
def _core_of(processor: int) -> int:
    with suppress(OSError, IndexError):
        siblings = Path(f"/sys/devices/system/cpu/cpu{processor}/topology/thread_siblings_list").read_text()
        return int(re.findall(r"\d+", siblings)[0])
    return processor
