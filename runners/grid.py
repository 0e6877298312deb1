"""`python -m runners.grid`: run what is missing of a grid, locally or under MPI."""

import ctypes
import os
import sys
import traceback
from contextlib import suppress
from typing import TYPE_CHECKING

from runners.environment import detect_launcher, limit_thread_pools
from runners.stop import Stop

if TYPE_CHECKING:
    from runners.execution.protocol import Cluster


def main() -> int:
    stop = Stop()
    stop.listen()
    limit_thread_pools()

    from mtsp.console import run_command
    from runners.execution.cluster import open_cluster

    def lead_or_serve() -> int:
        cluster = open_cluster(detect_launcher(), stop)
        if cluster.rank:
            return cluster.serve()
        return cluster.finish(run_command(lambda: _lead(cluster, stop)))

    return run_command(lead_or_serve)


def _lead(cluster: "Cluster", stop: Stop) -> int:
    from runners.campaign import run_campaign

    try:
        return run_campaign(sys.argv[1:], cluster, stop)
    except SystemExit as leaving:  # argparse's; the other ranks still have to be dismissed
        return int(leaving.code or 0)


def _leave(code: int) -> None:
    """Exit at once: an abandoned run may never return, and a normal exit would wait for its thread."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    if "mpi4py.MPI" in sys.modules:  # MPICH takes leave of its launcher in a C exit handler
        ctypes.PyDLL(None).exit(code)
    os._exit(code)


if __name__ == "__main__":
    try:
        _leave(main())
    except Exception:
        traceback.print_exc()
        _leave(1)
