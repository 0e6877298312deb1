"""`mtsp table DIR FILE`: one table in the shape that its author asks for."""

import argparse
import dataclasses
import sys
from pathlib import Path
from typing import Any

from analysis.command import add_table_options, page_of
from mtsp.errors import InputError
from mtsp.support.console import Exit, run_command
from mtsp.support.files import OutputFolder
from mtsp.support.flags import Parser
from runners.store.merging import read_for_comparison
from runners.store.selection import select
from runners.store.study import stores_to_compare
from runners.table_choices import VALUES, TableChoices

SUFFIXES = (".tex", ".md", ".csv", ".xlsx")


def main() -> int:
    arguments = _parser().parse_args()
    path = arguments.file.expanduser()
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"the file to write follows the folders, and must end in {', '.join(SUFFIXES)}.")
    given = {field.name: getattr(arguments, field.name) for field in dataclasses.fields(TableChoices)}
    given["where"] = {label: values for label, *values in arguments.where}
    given["rename"] = dict(arguments.rename)
    if lacking := [label for label, values in given["where"].items() if not values]:
        raise InputError(f"--where {lacking[0]} needs the values to keep, as in --where m 2 3.")
    choices = TableChoices(**{name: value for name, value in given.items() if value is not None})
    folder = OutputFolder(path.parent)
    folder.require_free([path.name])
    from analysis.frame import to_frame
    from analysis.report.quoted_tables import read_quoted, with_bundled
    from analysis.report.shaped import shaped_table
    from analysis.tables.formats import as_file, as_text

    sources = stores_to_compare(arguments.folders)
    whole = read_for_comparison(sources)
    runs = to_frame(select(whole, latest=arguments.latest), arguments.best_known, whole, sources)
    runs = runs.assign(unequal_effort=arguments.unequal_effort)
    quoted = with_bundled(read_quoted(arguments.published), whole.launches)
    table = shaped_table(runs, path.stem, choices, quoted)
    folder.write({path.name: as_file(table, path.suffix.lower(), page_of(arguments, runs))})
    print(f"{as_text(table)}\n\n{table.full_caption}\nWrote {path}.")
    return Exit.COMPLETE


def _parser() -> argparse.ArgumentParser:
    parser = Parser(prog="mtsp table", description="Write one table, with rows and columns of your choice.")
    parser.add_argument(
        "folders", nargs="+", type=Path, metavar="DIR", help="output folders or results files"
    )
    parser.add_argument("file", type=Path, metavar="FILE", help=f"to write: {', '.join(SUFFIXES)}")
    repeated: dict[str, Any] = {"action": "append", "default": []}
    parser.add_argument(
        "--rows", nargs="+", metavar="LABEL", help="labels or parameters (default: m instance)"
    )
    parser.add_argument("--columns", nargs="*", metavar="LABEL", help="the same (default: variant)")
    parser.add_argument(
        "--values", nargs="+", metavar="VALUE", help=f"of {', '.join(VALUES)} (default: mean)"
    )
    parser.add_argument(
        "--where", nargs="+", metavar=("LABEL", "VALUE"), help="keep only these values of a label", **repeated
    )
    parser.add_argument("--order", nargs="+", metavar="VALUE", help="values of labels, which then come first")
    parser.add_argument(
        "--rename", nargs=2, metavar=("OLD", "NEW"), help="a label, a value or a statistic", **repeated
    )
    parser.add_argument("--digits", type=int, metavar="N", help="after the decimal point")
    parser.add_argument("--caption", metavar="TEXT", help="with this, a LaTeX file is a whole float")
    add_table_options(parser)
    return parser


if __name__ == "__main__":
    sys.exit(run_command(main))
