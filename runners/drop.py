"""`mtsp drop DIR --algorithm NAME`: move runs aside. Nothing is deleted.

The runs are first written to a file in `dropped/`. Every reader and merge leaves out what is there, so a job
that runs meanwhile cannot bring them back. Such a job sees the file, and gives those configurations up.
"""

import argparse
import logging
import shlex
import sys
import time
from pathlib import Path
from typing import Any

from mtsp.errors import InputError
from mtsp.support.console import Exit, Parser, plural, run_command
from runners.store import Contents, Folder, read_results
from runners.store.labels import label_specs
from runners.store.selection import select
from runners.store.study import store_of

log = logging.getLogger(__name__)


def main() -> int:
    arguments = _parser().parse_args()
    folder = Folder(store_of(arguments.folder))
    if folder.path.is_file():
        raise InputError(f"{folder.path} is a file. Give the folder that it is in.")
    stored = read_results([folder.path])
    chosen = _chosen(stored, arguments)
    if not chosen.specs:
        print("Nothing to drop: no revision is known to be replaced.")
        return Exit.COMPLETE
    labels = label_specs(stored)
    configurations = ", ".join(dict.fromkeys(labels[key].configuration for key in chosen.specs))
    what = f"{plural(len(chosen['runs']), 'run')} of {configurations}"
    if arguments.dry_run:
        print(f"Would move {what} aside.")
        return Exit.COMPLETE
    copies = folder.read().every_copy().only(chosen.specs)
    path = folder.write_part(copies, time.strftime("%Y%m%d-%H%M%S"), folder.dropped)
    folder.write_part(Contents({}), "drop")  # so that there is something to merge
    folder.merge()
    print(f"Moved {what} to {path}.")
    print(f"To bring them back: {shlex.join(['mv', '--', str(path), f'{folder.parts}/'])}")
    return Exit.COMPLETE


def _chosen(stored: Contents, arguments: argparse.Namespace) -> Contents:
    if not (arguments.algorithm or arguments.instance or arguments.m or arguments.old_revisions):
        raise InputError("say what to drop: --algorithm, --instance, -m or --old-revisions.")
    chosen = select(stored, algorithms=arguments.algorithm, instances=arguments.instance, m=arguments.m)
    if not arguments.old_revisions:
        return chosen
    older = {key: spec for key, spec in chosen.specs.items() if spec.age}
    replaced = {key for key, spec in older.items() if stored.revisions.is_replaced(spec)}
    labels = label_specs(stored)
    doubtful = [key for key in older if key not in replaced and not stored.revisions.is_present(older[key])]
    for label in dict.fromkeys(labels[key].configuration for key in doubtful):
        log.warning(
            "%s stays: no stored revision is known to be the code as it now stands, so only the order of the "
            "launches speaks against it. To drop it all the same: %s",
            label,
            shlex.join(["mtsp", "drop", str(arguments.folder), "--algorithm", label]),
        )
    return chosen.only(replaced)


def _parser() -> argparse.ArgumentParser:
    parser = Parser(
        prog="mtsp drop",
        description="Move runs aside. A job that is running gives them up, and goes on with the rest.",
    )
    parser.add_argument("folder", type=Path, metavar="DIR", help="an output folder")
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    parser.add_argument("--algorithm", metavar="NAME", help="or a configuration's label", **several)
    parser.add_argument("--instance", metavar="NAME", **several)
    parser.add_argument("-m", type=int, **several)
    parser.add_argument(
        "--old-revisions",
        action="store_true",
        help="only revisions that the code as it now stands has replaced",
    )
    parser.add_argument("--dry-run", action="store_true", help="say what would be moved")
    return parser


if __name__ == "__main__":
    sys.exit(run_command(main))
