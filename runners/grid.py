"""`python -m runners.grid`: run what is missing of a grid, locally or under MPI."""

import sys
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING

from runners.campaign.entry import command

if TYPE_CHECKING:
    from runners.execution.protocol import Cluster
    from runners.process.stop import Stop


def main() -> int:
    return command(_lead)


def _lead(cluster: "Cluster", stop: "Stop") -> int:
    from mtsp.support.processes import collecting_rarely
    from runners.config.arguments import parse_arguments

    arguments = parse_arguments(sys.argv[1:])

    with collecting_rarely():
        from runners.campaign import summary
        from runners.campaign.dated_folder import compose_resumably
        from runners.campaign.grid import run_grid
        from runners.config.arguments import expand_sweeps
        from runners.config.compose import compose_config

    sweeps: dict[str, list[dict]] = {}  # by output folder
    now = datetime.now()
    for overrides in expand_sweeps(arguments.overrides, arguments.multirun):
        resolved = compose_resumably(
            partial(compose_config, overrides, arguments.config_dir), now, may_write=not arguments.cfg
        )
        if arguments.cfg:
            summary.print_config(resolved)
        else:
            sweeps.setdefault(str(resolved["output_dir"]), []).append(resolved)
    code = 0
    for sweep in sweeps.values():
        outcome = run_grid(sweep, cluster, stop)
        code = max(code, outcome.code)
        if outcome.stopped or outcome.fault:
            break
    return code


if __name__ == "__main__":
    sys.exit(main())
