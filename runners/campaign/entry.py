"""What a command does around its work: signals, the choice of back end, and ending the other ranks.

This module is light, so that the signal handlers are in place before the slow imports.
"""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING

from runners.process.environment import detect_launcher, limit_thread_pools
from runners.process.stop import Stop

if TYPE_CHECKING:
    from runners.execution.protocol import Cluster


def command(lead: Callable[["Cluster", Stop], int]) -> int:
    """Rank 0 calls `lead`, and the other ranks work for it. Returns the exit code."""
    with Stop().listening() as stop:
        limit_thread_pools()

        from mtsp.support.console import Exit, run_command
        from runners.execution.cluster import open_cluster
        from runners.execution.protocol import Shutdown

        def lead_or_serve() -> int:
            cluster = open_cluster(detect_launcher(), stop, finalize=True)
            code = int(Exit.FAILED)
            if cluster.rank:
                cluster.serve()
                return Exit.COMPLETE  # rank 0's code alone speaks for the job
            if path := os.environ.get("MTSP_OUTCOME_FILE"):
                stop.watch(path)
            try:
                code = run_command(lambda: lead(cluster, stop))
            except SystemExit as leaving:  # argparse's
                code = int(leaving.code or 0)
            finally:
                cluster.finish(Shutdown(code))
            return code

        return int(run_command(lead_or_serve))
