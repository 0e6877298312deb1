"""The options that the commands of the analysis share."""

import argparse
import os
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mtsp.errors import InputError, require_number
from mtsp.support.console import Parser
from mtsp.support.files import OutputFolder
from runners.store.contents import Contents
from runners.store.selection import select

if TYPE_CHECKING:
    import pandas as pd

    from analysis.tables.latex import Page

SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}
PAIRS: dict[str, Any] = {"nargs": 2, "action": "append", "default": []}


def parser_for(verb: str, description: str, suffixes: tuple[str, ...] = ()) -> argparse.ArgumentParser:
    """With the options that choose the runs, and with a file to write if it has `suffixes`."""
    parser = Parser(prog=f"mtsp {verb}", description=description)
    add = parser.add_argument
    add(
        "folders",
        nargs="+",
        type=Path,
        metavar="DIR",
        help="output folders or results files, complete or not",
    )
    if suffixes:
        add("file", type=Path, metavar="FILE", help=f"to write: {', '.join(suffixes)}")
    add("--latest", action="store_true", help="only the current revision of each algorithm")
    add("--best-known", action="append", default=[], metavar="CSV", help="add best known values of your own")
    return parser


def add_table_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--published", type=Path, default=[], metavar="CSV", help="other papers' figures, to quote", **SEVERAL
    )
    add("--algorithms", metavar="NAME", help="only these, by name, label or configuration", **SEVERAL)
    add("--instances", metavar="NAME", help="only these, by name, set or pattern", **SEVERAL)
    add("-m", type=int, help="only these numbers of salesmen", **SEVERAL)
    add("--control", metavar="NAME", help="compare every algorithm with this one")
    add(
        "--unequal-effort", action="store_true", help="also compare algorithms that did not have equal effort"
    )
    add(
        "--table-width", type=float, metavar="INCHES", help="spread the columns of LaTeX tables to this width"
    )
    math = "set an algorithm's label as this formula of LaTeX, given without dollar signs"
    add("--math", metavar=("NAME", "FORMULA"), help=math, **PAIRS)


def chosen_runs(whole: Contents, arguments: argparse.Namespace) -> Contents:
    return select(
        whole, **{name: getattr(arguments, name) for name in ("algorithms", "instances", "m", "latest")}
    )


def as_typed(arguments: argparse.Namespace) -> tuple[str, str]:
    """The folders, and the options that decide a table's values, for the commands that a report shows."""
    words = [flag for flag in ("--latest", "--unequal-effort") if value_of(arguments, flag)]
    for flag in ("--algorithms", "--instances", "-m", "--published", "--best-known"):
        words += [word for value in value_of(arguments, flag) or () for word in (flag, str(value))]
    return shlex.join(map(os.path.relpath, arguments.folders)), shlex.join(words)


def value_of(arguments: argparse.Namespace, flag: str) -> Any:
    return getattr(arguments, flag.lstrip("-").replace("-", "_"))


def free_file(arguments: argparse.Namespace, suffixes: tuple[str, ...]) -> Path:
    path = arguments.file.expanduser()
    if path.suffix.lower() not in suffixes:
        raise InputError(
            f"the last argument is the file to write, and must end in {' or '.join(suffixes)}, not {path}."
        )
    OutputFolder(path.parent).require_free([path.name])
    return Path(path)


def page_of(arguments: argparse.Namespace, runs: "pd.DataFrame | None" = None) -> "Page":
    from analysis.tables.latex import POINTS_AN_INCH, Page
    from analysis.tables.table import formulas_by_label

    if (inches := arguments.table_width) is not None:
        require_number("--table-width", inches, 2, 30)
    return Page(
        inches and inches * POINTS_AN_INCH,
        {} if runs is None else formulas_by_label(dict(arguments.math), runs),
    )
