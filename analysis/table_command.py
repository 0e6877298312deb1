"""`mtsp table DIR FILE`: one table in the shape that its author asks for."""

import argparse
import dataclasses
import sys

from analysis.options import PAIRS, add_table_options, chosen_runs, free_file, page_of, parser_for
from mtsp.errors import InputError
from mtsp.support.console import Exit, run_command
from mtsp.support.files import OutputFolder
from runners.store.merging import read_for_comparison
from runners.store.study import stores_to_compare
from runners.table_choices import VALUES, TableChoices

SUFFIXES = (".tex", ".md", ".csv", ".xlsx")


def main() -> int:
    arguments = _parser().parse_args()
    path = free_file(arguments, SUFFIXES)
    given = {field.name: getattr(arguments, field.name) for field in dataclasses.fields(TableChoices)}
    given["where"] = {label: values for label, *values in arguments.where}
    given["rename"] = dict(arguments.rename)
    if lacking := [label for label, values in given["where"].items() if not values]:
        raise InputError(f"--where {lacking[0]} needs the values to keep, as in --where m 2 3.")
    choices = TableChoices(**{name: value for name, value in given.items() if value is not None})
    from analysis.frame import to_frame
    from analysis.tables.formats import as_file, as_text
    from analysis.tables.quoted import read_quoted, with_bundled
    from analysis.tables.shaped import shaped_table

    sources = stores_to_compare(arguments.folders)
    whole = read_for_comparison(sources)
    runs = to_frame(chosen_runs(whole, arguments), arguments.best_known, whole, sources)
    runs = runs.assign(unequal_effort=arguments.unequal_effort)
    quoted = with_bundled(read_quoted(arguments.published), whole.launches)
    table = shaped_table(runs, path.stem, choices, quoted)
    OutputFolder(path.parent).write(
        {path.name: as_file(table, path.suffix.lower(), page_of(arguments, runs))}
    )
    print(f"{as_text(table)}\n\n{table.full_caption}\nWrote {path}.")
    return Exit.COMPLETE


def _parser() -> argparse.ArgumentParser:
    parser = parser_for("table", "Write one table, with rows and columns of your choice.", SUFFIXES)
    add = parser.add_argument
    add("--rows", nargs="+", metavar="LABEL", help="labels or parameters (default: m instance)")
    add("--columns", nargs="*", metavar="LABEL", help="the same (default: variant)")
    add("--values", nargs="+", metavar="VALUE", help=f"of {', '.join(VALUES)} (default: mean)")
    kept = "keep only these values of a label"
    add("--where", nargs="+", action="append", default=[], metavar=("LABEL", "VALUE"), help=kept)
    add("--order", nargs="+", metavar="VALUE", help="values of labels, which then come first")
    add("--rename", metavar=("OLD", "NEW"), help="a label, a value or a statistic", **PAIRS)
    add("--digits", type=int, metavar="N", help="after the decimal point")
    add("--caption", metavar="TEXT", help="with this, a LaTeX file is a whole float")
    add_table_options(parser)
    return parser


if __name__ == "__main__":
    sys.exit(run_command(main))
