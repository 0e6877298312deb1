"""`python -m runners.tune`. The slow imports wait until the signal handlers are in place."""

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
    from runners.config.arguments import parse_tune_arguments

    arguments = parse_tune_arguments(sys.argv[1:])

    from runners.campaign import summary
    from runners.campaign.dated_folder import compose_resumably
    from runners.config.compose import compose_config
    from runners.tune.campaign import run_study

    compose = partial(compose_config, arguments.overrides, arguments.config_dir)
    resolved = compose_resumably(compose, datetime.now(), may_write=not arguments.cfg)
    if arguments.cfg:
        summary.print_config(resolved)
        return 0
    return run_study(resolved, cluster, stop).code


if __name__ == "__main__":
    sys.exit(main())
