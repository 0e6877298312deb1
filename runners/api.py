"""`runners.run`: a grid from Python or a notebook."""

from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from mtsp.support.console import Exit
from runners.campaign.dated_folder import compose_resumably
from runners.campaign.grid import run_grid
from runners.config.keywords import config_from
from runners.execution.cluster import open_cluster
from runners.execution.protocol import Cluster, Shutdown
from runners.process.environment import detect_launcher
from runners.process.stop import Stop


@dataclass(frozen=True)
class Launch:
    """What a call of `run` did. It also serves as the folder's path, as in `analysis.load(launch)`.

    Parameters
    ----------
    folder
        Where the results are.
    saved
        How many runs this call stored.
    failed
        How many of its runs failed.
    complete
        Whether every run of the grid is now done.

    Examples
    --------
    >>> launch = runners.run(experiment="small")  # doctest: +ELLIPSIS
    Nothing to do: ...
    >>> launch.saved, launch.complete
    (0, True)
    """

    folder: Path
    saved: int
    failed: int
    complete: bool

    def __fspath__(self) -> str:
        return str(self.folder)


def run(**keys: Any) -> Launch:
    """Run what is missing of a grid, on all cores. Under `mpirun`, every rank calls this and works.

    Ctrl-C saves what is finished and raises `KeyboardInterrupt`.

    Parameters
    ----------
    **keys
        The keys of the config, with a mapping for a nested key, and `experiment`. `algorithms` may hold
        objects, also of a class defined in a notebook, and `instances` may hold instances and arrays.

    Returns
    -------
    Launch
        What this call did, and where the results are.

    Raises
    ------
    InputError
        If a key or a value is not valid. No run has then been started.

    Examples
    --------
    >>> launch = runners.run(
    ...     instances=["eil51"], m=[2], runs=2, budget={"iterations": 10}, workers=1, output_dir="out"
    ... )  # doctest: +ELLIPSIS
    grid: 8 runs, 8 to do on 1 worker.
    ...
    >>> launch.complete, len(analysis.load(launch))
    (True, 8)
    """
    with Stop().listening() as stop:
        cluster = open_cluster(detect_launcher(), stop, finalize=False)
        result = (cluster.serve() if cluster.rank else _lead(keys, cluster, stop)).result
    if isinstance(result, BaseException):
        raise result
    return result


def _lead(keys: dict[str, Any], cluster: Cluster, stop: Stop) -> Shutdown:
    shutdown = Shutdown(Exit.FAILED, RuntimeError("runners.run failed on rank 0."))
    try:
        config = compose_resumably(partial(config_from, keys), datetime.now())
        call = f"runners.run({', '.join(f'{key}={value!r:.200}' for key, value in keys.items())})"
        outcome = run_grid([config], cluster, stop, call)
        folder = Path(config["output_dir"]).expanduser()
        complete = outcome.code == Exit.COMPLETE
        launch = Launch(folder, outcome.saved, outcome.failed, complete and not config["dry_run"])
        shutdown = Shutdown(outcome.code, KeyboardInterrupt() if outcome.stopped == "SIGINT" else launch)
    except ValueError as error:  # bad input, which every rank raises
        shutdown = Shutdown(Exit.BAD_INPUT, error)
    finally:
        cluster.finish(shutdown)
    return shutdown
