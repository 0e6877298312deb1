"""`mtsp bounds DIR`: a lower bound for each cell of a campaign, which its report then shows."""

import argparse
import json
import logging
import multiprocessing
import signal
import sys
from functools import partial
from pathlib import Path

from mtsp.bounds import best_bound, can_bound
from mtsp.errors import InputError, require_number, require_whole
from mtsp.model.problem import Problem
from mtsp.reference.known_bounds import BOUNDS_FOLDER, record_of
from mtsp.support.console import Exit, Parser, format_bound, plural, run_command
from mtsp.support.files import digest
from runners.process.cores import physical_cores
from runners.process.environment import detect_launcher, limit_thread_pools
from runners.store import read_results
from runners.store.folder import Folder
from runners.store.labels import label_specs

log = logging.getLogger(__name__)


def main() -> int:
    arguments = _parser().parse_args()
    folder = arguments.folder.expanduser()
    seconds = arguments.seconds
    require_number("--seconds", seconds, 1e-3, 1e8)
    require_whole("--workers", arguments.workers, 1, 4096)
    if folder.is_file():
        raise InputError(f"{folder} is a file. Give the folder that it is in.")
    if (launcher := detect_launcher()) and launcher.size != 1:
        raise InputError("runners.bounds uses the cores of one machine: start it without mpirun.")
    every_cell = _cells(folder)
    cells = {name: problem for name, problem in every_cell.items() if can_bound(problem)}
    if others := [name for name in every_cell if name not in cells]:
        cause = (
            f"no lower bound is known for the problem of {plural(len(others), 'cell')}, such as {others[0]}."
        )
        if not cells:
            raise InputError(f"{cause} Its objective is {every_cell[others[0]].objective}.")
        log.warning("%s", cause)
    missing = {name: own for name, own in cells.items() if not _bound_path(folder, own, seconds).exists()}
    print(f"{plural(len(cells), 'cell')}, {len(missing):,} to bound in up to {seconds:g} s each.", flush=True)
    if missing:
        limit_thread_pools()
        deaf = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is this process's to handle
        with multiprocessing.get_context("spawn").Pool(min(arguments.workers, len(missing)), deaf) as pool:
            bounds = pool.imap(partial(best_bound, seconds=seconds), missing.values())
            for (name, problem), bound in zip(missing.items(), bounds, strict=True):
                method = f"{bound.method}, up to {seconds:g} s"
                line = json.dumps(record_of(problem, bound._replace(method=method))) + "\n"
                Folder(folder).write_file(_bound_path(folder, problem, seconds), line.encode())
                print(f"{name}: {format_bound(bound.value)} ({bound.method})", flush=True)
    return Exit.COMPLETE


def _bound_path(folder: Path, problem: Problem, seconds: float) -> Path:
    return folder / BOUNDS_FOLDER / f"{digest(json.dumps(problem.key.stated()))}-{seconds:g}s.jsonl"


def _cells(folder: Path) -> dict[str, Problem]:
    stored = read_results([folder])
    labels = label_specs(stored)
    keys = {labels[name].cell: spec.problem for name, spec in stored.specs.items()}
    return {cell: Problem.from_key(stored.instances[key.digest], key) for cell, key in keys.items()}


def _parser() -> argparse.ArgumentParser:
    parser = Parser(prog="mtsp bounds", description="Store a lower bound for each cell.")
    parser.add_argument("folder", type=Path, metavar="DIR", help="an output folder")
    parser.add_argument("--seconds", type=float, default=5, metavar="S", help="a cell, at most (default: 5)")
    parser.add_argument(
        "--workers", type=int, default=len(physical_cores()), metavar="N", help="(default: all cores)"
    )
    return parser


if __name__ == "__main__":
    sys.exit(run_command(main))
