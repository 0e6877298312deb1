"""The command line of the replay."""

import argparse
import sys
import tempfile
from pathlib import Path

from mtsp.errors import InputError, require_whole
from mtsp.support.console import Exit, Parser, run_command
from runners.campaign.entry import command
from runners.execution.protocol import Cluster
from runners.process.stop import Stop
from runners.replay.everything import plan_replay, replay_all
from runners.replay.one import replay_one
from runners.replay.programs import FLAG, Programs
from runners.store import Contents, read_results
from runners.store.selection import select
from runners.store.study import store_of


def main() -> int:
    arguments = _parser().parse_args()
    if arguments.all:
        return command(lambda cluster, stop: _all(arguments, cluster, stop))
    return run_command(lambda: _one(arguments))


def _one(arguments: argparse.Namespace) -> Exit:
    if arguments.output:
        raise InputError("--output goes with --all.")
    stored = _chosen(arguments)
    with tempfile.TemporaryDirectory() as scratch:
        programs = Programs(stored, Path(scratch), arguments.stored_code)
        return replay_one(stored, programs, arguments.id, arguments.run)


def _all(arguments: argparse.Namespace, cluster: Cluster, stop: Stop) -> Exit:
    if arguments.id or arguments.run is not None:
        raise InputError("--all takes no id or --run. Narrow it by --instance, -m or --algorithm.")
    if arguments.workers is not None:
        require_whole("--workers", arguments.workers, 1, 4096)
    stored = _chosen(arguments)
    shared = "." if cluster.noun == "rank" else None
    with tempfile.TemporaryDirectory(prefix=".replay-", dir=shared) as scratch:
        folder = (arguments.output or Path(scratch)).absolute()
        source = store_of(arguments.folder).resolve()
        if folder.resolve() == (source.parent if source.is_file() else source):
            raise InputError("--output must be another folder than that of the results.")
        programs = Programs(stored, folder / "code", arguments.stored_code)
        plan = plan_replay(
            stored, programs, bool(arguments.output), cluster.team_limits(arguments.workers)[0]
        )
        return replay_all(stored, plan, folder, arguments.workers, cluster, stop)


def _chosen(arguments: argparse.Namespace) -> Contents:
    instances, m, algorithms = (
        None if one is None else [one] for one in (arguments.instance, arguments.m, arguments.algorithm)
    )
    return select(read_results([store_of(arguments.folder)]), algorithms=algorithms, instances=instances, m=m)


def _parser() -> argparse.ArgumentParser:
    parser = Parser(
        prog="mtsp replay",
        description="Run one stored or failed run again, or all. The exit code is 0 if they match.",
    )
    parser.add_argument("folder", metavar="DIR", help="an output folder, or a results file")
    parser.add_argument(
        "id", nargs="?", default="", help="the run's id, or its beginning; or use the options"
    )
    parser.add_argument("--instance", metavar="NAME")
    parser.add_argument("-m", type=int)
    parser.add_argument("--algorithm", metavar="NAME", help="or a configuration's label")
    parser.add_argument("--run", type=int, metavar="N", help="counted from 0")
    parser.add_argument("--all", action="store_true", help="every run, on all cores or ranks")
    parser.add_argument(
        "--output", type=Path, metavar="DIR", help="with --all: run the whole campaign into it"
    )
    parser.add_argument("--workers", type=int, metavar="N", help="with --all (default: every allowed core)")
    parser.add_argument(
        FLAG, action="store_true", help="run the code that the results hold; only if you trust them"
    )
    return parser


if __name__ == "__main__":
    sys.exit(main())
