"""What the launcher and the machine say about this process. Imports nothing heavy."""

import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

# SLURM_NTASKS is not among them: a batch script's plain `python` has it too.
_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "PALS_RANKID")
_THREAD_POOLS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)
_LAUNCHERS = ("mpirun", "mpiexec", "orterun", "prterun")


class Launcher(NamedTuple):
    size: int | None  # None if it does not say
    rank: int


def detect_launcher() -> Launcher | None:
    """None for a plain `python`."""
    interactive = "SLURM_PTY_PORT" in os.environ  # a shell under `srun --pty` inherits its step's variables
    size = _first(_SIZES[:2] if interactive else _SIZES)
    rank = _first(_RANKS)
    if size is None and rank is None:
        return None
    return Launcher(size, rank if rank is not None else _first(("SLURM_PROCID",)) or 0)


def limit_thread_pools() -> None:
    """One thread a process, unless the user has set a number. Call before NumPy is imported."""
    for name in _THREAD_POOLS:
        os.environ.setdefault(name, os.environ.get("OMP_NUM_THREADS", "1").partition(",")[0] or "1")


def allowed_cores() -> int:
    """The fewest that the affinity mask, Slurm and a container's quota allow."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    limits.append(_first(("SLURM_CPUS_ON_NODE",)) or limits[0])
    with suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        limits.append(-(-int(quota) // int(period)))
    return min(limits)


def on_terminal() -> bool:
    """Whether a person is watching stderr, directly or through the pipes of `mpirun`."""
    if os.isatty(2):
        return True
    terminal, pid = False, os.getppid()
    with suppress(OSError, ValueError):
        for _ in range(3):
            name, _, status = Path(f"/proc/{pid}/stat").read_text().partition("(")[2].rpartition(")")
            if name.startswith(_LAUNCHERS):
                terminal = os.readlink(f"/proc/{pid}/fd/2").startswith(("/dev/pts/", "/dev/tty"))
            pid = int(status.split()[1])
    return terminal


def _first(names: tuple[str, ...]) -> int | None:
    return next((int(os.environ[name]) for name in names if os.environ.get(name, "").isdecimal()), None)
