"""The choice between local processes and MPI."""

import os
import re
import time
from contextlib import suppress
from pathlib import Path

from mtsp.errors import InputError
from runners.execution.local import LocalCluster
from runners.execution.protocol import Cluster
from runners.process.environment import Launcher, drop_stale_variables, is_under_pmix
from runners.process.stop import Stop

REMEDY = (
    "Use the mpirun that belongs to the MPI library, or `srun -K --mpi=pmi2` for MPICH and "
    "`srun -K --mpi=pmix` for Open MPI. An MPI wheel in the environment wins over the site's MPI unless "
    "MPI4PY_LIBMPI names another."
)


def open_cluster(launcher: Launcher | None, stop: Stop, *, finalize: bool) -> Cluster:
    if launcher is None:
        return LocalCluster(stop)
    if launcher.size == 1:  # `mpirun -n 1` means one rank; `srun -n 1 -c 8` means eight cores
        return LocalCluster(stop, None if "SLURM_STEP_NUM_TASKS" in os.environ else 1)
    try:
        return _open_world(launcher, stop, finalize)
    except InputError:
        if launcher.rank == 0:
            raise
        time.sleep(2)  # rank 0 explains, and a launcher may kill it as soon as another rank fails
        raise SystemExit(2) from None


def _open_world(launcher: Launcher, stop: Stop, finalize: bool) -> Cluster:
    import mpi4py

    drop_stale_variables()
    mpi4py.rc.initialize = False
    mpi4py.rc.finalize = not finalize
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        cause = f"this was started by an MPI launcher, but {str(error).splitlines()[0]}."
        raise InputError(
            f"{cause} Load the site's MPI module, or install the wheel: pip install mpich"
        ) from None
    if not MPI.Is_initialized():
        _require_known_manager(MPI.Get_library_version(), launcher)
        MPI.Init_thread(
            MPI.THREAD_MULTIPLE if mistakes_serialized(*MPI.get_vendor()) else MPI.THREAD_SERIALIZED
        )
    stop.listen()  # some MPI libraries install handlers of their own
    if launcher.size not in (None, MPI.COMM_WORLD.size) or launcher.rank != MPI.COMM_WORLD.rank:
        MPI.Finalize()
        started = f"the launcher started {launcher.size or 'several'} processes"
        raise InputError(f"{started}, but {MPI.get_vendor()[0]} sees separate worlds. {REMEDY}")
    if MPI.Query_thread() < MPI.THREAD_SERIALIZED:
        raise InputError(
            "this MPI library lacks thread support (MPI_THREAD_SERIALIZED). Use another, or the MPICH wheel."
        )

    MPI.COMM_WORLD.Barrier()
    _unlink_shared_memory()

    from runners.execution.mpi import MpiCluster

    return MpiCluster(stop, finalize=finalize)


def mistakes_serialized(vendor: str, version: tuple[int, ...]) -> bool:
    """Whether, on UCX, a library takes MPI_THREAD_SERIALIZED for a single thread (open-mpi/ompi#12577)."""
    return vendor == "Open MPI" and (version <= (4, 1, 6) or (5, 0, 0) <= version <= (5, 0, 3))


def _require_known_manager(library: str, launcher: Launcher) -> None:
    """MPICH built without PMIx aborts in MPI_Init, before anything could be said."""
    if is_under_pmix() and library.startswith("MPICH") and "pmix" not in library.lower():
        started = f"the launcher started {launcher.size or 'several'} processes with PMIx"
        raise InputError(f"{started}, which this MPICH lacks, so it sees separate worlds. {REMEDY}")


def _unlink_shared_memory() -> None:
    """Drop the name of MPICH's segment, which every rank has mapped by now.

    MPICH 5 derives the name from the Slurm job id and removes it only on a clean exit. After a kill, the
    requeued job would find the old segment and fail or hang in MPI_Init.
    """
    with suppress(OSError):
        mapped = Path("/proc/self/maps").read_text()
        for path in set(re.findall(r"/dev/shm/mpich_shm_\w+$", mapped, re.MULTILINE)):
            Path(path).unlink(missing_ok=True)
