"""What the launcher and the machine say about this process. Imports nothing heavy."""

import os
import platform
import re
import stat
from contextlib import suppress
from functools import cache
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import psutil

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
# The cores that a job has: under Slurm, Grid Engine, PBS Pro, Torque and LSF.
_SLOTS = ("SLURM_CPUS_ON_NODE", "NSLOTS", "NCPUS", "PBS_NUM_PPN", "LSB_DJOB_NUMPROC")
_JOB_SLOTS = ("NSLOTS", "PBS_NP", "LSB_DJOB_NUMPROC")  # on all hosts
_JOB_IDS = ("SLURM_ARRAY_JOB_ID", "SLURM_JOB_ID", "PBS_ARRAY_ID", "PBS_JOBID", "LSB_JOBID", "JOB_ID")
_LAUNCHERS = ("mpirun", "mpiexec", "orterun", "prterun")
_PROXIES = ("hydra_", "pmi_proxy", "orted", "prted")


class Launcher(NamedTuple):
    size: int | None  # None if it does not say
    rank: int


def detect_launcher() -> Launcher | None:
    """None for a plain `python`, also in an interactive shell, which holds the variables of its step."""
    manager = _manager()
    if not manager and _in_interactive_shell():
        return None
    ignored = _stale(manager)
    size, rank = (_first(tuple(n for n in names if not n.startswith(ignored))) for names in (_SIZES, _RANKS))
    if size is None and rank is None:
        return None
    return Launcher(size, rank if rank is not None else _first(("SLURM_PROCID",)) or 0)


def drop_stale_variables() -> None:
    """Those of a step around this one would send MPI_Init to the wrong process manager."""
    stale = _stale(_manager())
    for name in [name for name in os.environ if name.startswith(stale) and "_MCA_" not in name]:
        del os.environ[name]


def is_under_pmix() -> bool:
    return "PMIX_RANK" in os.environ and "PMI_RANK" not in os.environ


def for_children() -> dict[str, str]:
    """The environment of a process that is no rank: one thread, and no launcher to report to."""
    launchers = ("PMI_", "PMIX_", "OMPI_COMM_WORLD_", "SLURM_STEP_NUM_TASKS", "MTSP_OUTCOME_FILE")
    own = {name: value for name, value in os.environ.items() if not name.startswith(launchers)}
    return own | _thread_limits()


def _in_interactive_shell() -> bool:
    """Later steps inherit SLURM_PTY_PORT, but their tasks have no terminal."""
    task = _first(("SLURM_TASK_PID",))
    if "SLURM_PTY_PORT" not in os.environ or task == os.getpid():
        return False
    with suppress(psutil.Error):
        return not task or psutil.Process(task).terminal() is not None
    return True


def _manager() -> str:
    """The name of the nearest process of an `mpirun` among this one's ancestors, within its Slurm step."""
    with suppress(psutil.Error):
        names = (parent.name() for parent in psutil.Process().parents())
        in_step = takewhile(lambda name: not name.startswith("slurmstepd"), names)
        return next((name for name in in_step if name.startswith((*_LAUNCHERS, *_PROXIES))), "")
    return ""


def _stale(manager: str) -> tuple[str, ...]:
    """The beginnings of the variables that were inherited from an outer step."""
    if not ("PMIX_RANK" in os.environ or "SLURM_PTY_PORT" in os.environ):
        return ()
    if manager and not manager.startswith("hydra") and "OMPI_COMM_WORLD_SIZE" in os.environ:
        return ("PMI_",)
    with suppress(OSError, KeyError, ValueError):
        if stat.S_ISSOCK(os.fstat(int(os.environ["PMI_FD"])).st_mode):
            return ("PMIX_",)
    return ("PMI_",) if "PMI_FD" in os.environ else ("PMIX_",) if manager.startswith("hydra") else ()


def _thread_limits() -> dict[str, str]:
    """For each pool that the user has not sized. PBS itself sets OMP_NUM_THREADS to NCPUS, for every rank."""
    given = {name: _as_count(os.environ.get(name, "")) for name in _THREAD_POOLS}
    if "PBS_JOBID" in os.environ and given["OMP_NUM_THREADS"] == os.environ.get("NCPUS"):
        given["OMP_NUM_THREADS"] = ""
    return {name: given["OMP_NUM_THREADS"] or "1" for name, count in given.items() if not count}


def _as_count(text: str) -> str:
    """The number of threads that a variable's value states; empty if it states none, as 0 does not."""
    first = text.partition(",")[0].strip()
    return first if first.isascii() and first.isdecimal() and int(first) else ""


def limit_thread_pools() -> None:
    """One thread a process, unless the user has set a number. Call before NumPy is imported."""
    os.environ.update(_thread_limits())


def slots_here() -> int | None:
    """The cores that a scheduler has given this job on this host.

    PBS sets NCPUS to the threads of one rank, and names a host in its node file once for each rank.
    """
    slots = min(filter(None, (_first((name,)) for name in _SLOTS)), default=None)
    if "NCPUS" in os.environ and "PBS_NODEFILE" in os.environ:
        with suppress(OSError):
            hosts = [line.partition(".")[0] for line in Path(os.environ["PBS_NODEFILE"]).read_text().split()]
            return max(slots or 1, hosts.count(platform.node().partition(".")[0]))
    return slots


def job_cores() -> int | None:
    """The cores that a scheduler has given this job on all hosts. Slurm lists them as in `4(x2),3`."""
    listed = re.findall(r"(\d+)(?:\(x(\d+)\))?", os.environ.get("SLURM_JOB_CPUS_PER_NODE", ""))
    return sum(int(cores) * int(hosts or 1) for cores, hosts in listed) or _first(_JOB_SLOTS)


def batch_job() -> str | None:
    """The scheduler's id of this job. A requeue keeps it, and the tasks of an array share it."""
    return next((os.environ[name] for name in _JOB_IDS if os.environ.get(name)), None)


def on_terminal() -> bool:
    """Whether a person is watching stderr, directly or through the pipes of `mpirun`."""
    if os.isatty(2):
        return True
    with suppress(OSError, psutil.Error):
        if launchers := [one for one in psutil.Process().parents()[:3] if one.name().startswith(_LAUNCHERS)]:
            return os.readlink(f"/proc/{launchers[-1].pid}/fd/2").startswith(("/dev/pts/", "/dev/tty"))
    return False


def _first(names: tuple[str, ...]) -> int | None:
    return next((int(os.environ[name]) for name in names if os.environ.get(name, "").isdecimal()), None)


@cache
def processor_model() -> str:
    """Such as "AMD EPYC 7763 64-Core Processor". ARM processors state only their maker's and part's codes."""
    with suppress(OSError), open("/proc/cpuinfo", errors="replace") as lines:
        first = takewhile(str.strip, lines)
        fields = {key.strip(): value.strip() for key, _, value in (line.partition(":") for line in first)}
        codes = [fields[key] for key in ("cpu", "CPU implementer", "CPU part") if key in fields]
        return fields.get("model name") or " ".join([platform.machine(), *codes])
    return platform.processor() or platform.machine() or "unknown"
