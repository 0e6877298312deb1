"""The machine's physical cores. Each goes by the lowest number among its hardware threads."""

import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from runners.process.environment import allowed_cores


def physical_cores() -> list[int]:
    """Those that this process may use."""
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1)
    return sorted(set(map(_core_of, allowed)))[: allowed_cores()]


def share_out(places: Iterable[tuple[str, Sequence[int]]]) -> dict[int, int]:
    """A core of its own for as many workers as can have one. `places` has each one's host and cores."""
    taken: set[tuple[str, int]] = set()
    cores = {}
    for worker, (host, allowed) in sorted(enumerate(places), key=lambda place: len(place[1][1])):
        if (core := next((core for core in allowed if (host, core) not in taken), None)) is not None:
            cores[worker] = core
            taken.add((host, core))
    return cores


def move_to(core: int | None) -> None:
    """Put the calling thread on this core, since a system may take seconds to part two busy threads.

    The thread is not bound there, so the system can still move it away from another job's process.
    """
    if core is not None and hasattr(os, "sched_setaffinity"):
        allowed = os.sched_getaffinity(0)
        with suppress(OSError):
            os.sched_setaffinity(0, {processor for processor in allowed if _core_of(processor) == core})
            os.sched_setaffinity(0, allowed)


@cache
def _core_of(processor: int) -> int:
    with suppress(OSError, IndexError):
        siblings = Path(f"/sys/devices/system/cpu/cpu{processor}/topology/thread_siblings_list").read_text()
        return int(re.findall(r"\d+", siblings)[0])
    return processor
