"""A command's own process, and those that it starts."""

import codecs
import gc
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import psutil

_FILE_BACKENDS = ("agg", "cairo", "pdf", "pgf", "ps", "svg")
RARELY = 100_000  # allocations between collections
_SLOTS = ("NSLOTS", "NCPUS", "PBS_NUM_PPN", "LSB_DJOB_NUMPROC")  # of schedulers that set no affinity mask

_are_allowed = False


def adapt_to_environment() -> None:
    """Only for a command that owns its process, and before it starts MPI or any work."""
    _use_utf8_for_file_names()
    if os.environ.get("MPLBACKEND", "agg").lower() not in _FILE_BACKENDS:
        os.environ["MPLBACKEND"] = "agg"  # a command only draws into files, and Jupyter's may be missing
    threads = os.environ.get("NUMBA_NUM_THREADS", "1")
    if not (threads.strip().isdecimal() and int(threads)):
        del os.environ["NUMBA_NUM_THREADS"]


def _use_utf8_for_file_names() -> None:
    """Where their encoding is ASCII, no accented name can be opened. Only a new interpreter changes that."""
    is_command = "-m" in sys.orig_argv or "MTSP_COMMAND" in os.environ
    if is_command and codecs.lookup(sys.getfilesystemencoding()).name == "ascii" and os.name == "posix":
        os.environ["PYTHONUTF8"] = "1"  # for the processes that this one starts
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])


# Python's cycle collector takes a fifth of the time of importing, compiling and drawing.


@contextmanager
def collecting_rarely() -> Iterator[None]:
    """Not for runs, whose cycles may hold large arrays."""
    usual = gc.get_threshold()
    if usual[0] >= RARELY:  # another thread, or a caller, will put it back
        yield
        return
    gc.set_threshold(RARELY)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


# Helper processes that compile some kernels while the main process compiles others.


def allow_helpers() -> None:
    """Only for a command that owns its process. Forking is not safe under MPI, or in a user's program."""
    global _are_allowed
    has_one_slot = any(os.environ.get(name) == "1" for name in _SLOTS)
    _are_allowed = sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1 and not has_one_slot


def side_by_side(jobs: Sequence[Callable[[], object]], *, is_cold: bool) -> None:
    """Do every job here. While this process does the first, a fork does each of the others.

    So the others then find their kernels in the cache. A fork that fails costs only time.
    """
    helpers: list[int] = []
    if is_cold and _are_allowed and threading.active_count() == 1:
        with suppress(OSError):
            helpers.extend(map(forked, jobs[1:]))
    jobs[0]()
    for helper in helpers:
        os.waitpid(helper, 0)
    for job in jobs[1:]:
        job()


def forked(job: Callable[[], object]) -> int:
    """The id of a new process that does this job and nothing else. Its exit code is always 1."""
    flush_streams()  # or both would print the same text
    if process := os.fork():
        return process
    try:
        job()
    finally:
        os._exit(1)


def flush_streams() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()


def family_of(process: int) -> "list[psutil.Process]":
    """Its descendants and then itself, as far as they are alive."""
    import psutil

    with suppress(psutil.Error):
        return [*psutil.Process(process).children(recursive=True), psutil.Process(process)]
    return []


def signal_each(processes: "Iterable[psutil.Process]", number: int) -> None:
    """One that has ended is passed over, even if another has its id by now."""
    import psutil

    for process in processes:
        with suppress(psutil.Error):
            process.send_signal(number)
