"""Helper processes that compile some kernels while the main process compiles others."""

import os
import sys
import threading
from collections.abc import Callable, Sequence

_SLOTS = ("NSLOTS", "NCPUS", "PBS_NUM_PPN", "LSB_DJOB_NUMPROC")  # of schedulers that set no affinity mask

_are_allowed = False


def allow_helpers() -> None:
    """Only for a command that owns its process. Forking is not safe under MPI, or in a user's program."""
    global _are_allowed
    has_one_slot = any(os.environ.get(name) == "1" for name in _SLOTS)
    _are_allowed = sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1 and not has_one_slot


def side_by_side(jobs: Sequence[Callable[[], object]], *, is_cold: bool) -> None:
    """Do every job here. While this process does the first, a fork does each of the others.

    So the others then find their kernels in the cache. A fork that fails costs only time.
    """
    may_fork = is_cold and _are_allowed and threading.active_count() == 1
    helpers = [_forked(job) for job in jobs[1:]] if may_fork else []
    jobs[0]()
    for helper in filter(None, helpers):
        os.waitpid(helper, 0)
    for job in jobs[1:]:
        job()


def _forked(job: Callable[[], object]) -> int | None:
    try:
        helper = os.fork()
    except OSError:
        return None
    if helper:
        return helper
    try:
        job()
    finally:
        os._exit(0)
