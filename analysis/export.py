"""`mtsp export`: the stored runs as a plain table, with one row a run."""

import argparse
import csv
import io
import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mtsp.errors import InputError
from mtsp.model.problem import Problem
from mtsp.model.settings import NEUTRAL, SETTINGS
from mtsp.support.console import Exit, plural, run_command
from mtsp.support.files import OutputFolder
from mtsp.support.flags import Parser

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = [
    *("instance", "cities", "m", "algorithm", "variant", "cores", "run", "seed", "cost", "best_known", "gap"),
    *("seconds", "cpu_seconds", "iterations", "evaluations", "cell", "group", "objective", "metric"),
    *("min_cities", "max_cities", "budget", "target_cost", "revision", "outdated", "processor", "host", "id"),
]
CELL_CHARACTERS = 32_767  # this and the next are Excel's limits
SHEET_ROWS = 1_048_576

Rows = list[list[Any]]


def main() -> int:
    arguments = _parser().parse_args()
    path = arguments.file.expanduser()
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(
            f"the last argument is the file to write, and must end in .csv or .xlsx, not {path}."
        )
    folder = OutputFolder(path.parent)
    folder.require_free([path.name])
    from analysis.frame import load, series

    runs = load(arguments.folders, best_known=arguments.best_known, latest=arguments.latest)
    if arguments.series:
        points = series(runs, arguments.series)
        rows = [list(points.columns), *points.astype(object).to_numpy().tolist()]
    else:
        rows = _city_rows(runs) if arguments.cities else rows_of(runs)
    folder.write({path.name: _as_xlsx(rows) if path.suffix.lower() == ".xlsx" else _as_csv(rows)})
    print(
        f"Wrote {plural(len(rows) - 1, 'point' if arguments.series or arguments.cities else 'run')} to "
        f"{path}."
    )
    return Exit.COMPLETE


def rows_of(runs: "pd.DataFrame") -> Rows:
    """The headings, and then each run as numbers, text and None. Every parameter has a column."""
    table = runs[COLUMNS].astype({"evaluations": "Int64"}).astype(object)
    names = list(dict.fromkeys(name for own in runs.drop_duplicates("spec")["parameters"] for name in own))
    settings = {run.spec: _settings(run.problem) for run in runs.drop_duplicates("spec").itertuples()}
    rows: Rows = [
        [
            *COLUMNS,
            "depot",
            *NEUTRAL,
            *(f"parameter.{name}" for name in names),
            "longest_route",
            "total_length",
            "routes",
        ]
    ]
    for values, run in zip(
        table.where(table.notna(), None).to_numpy().tolist(), runs.itertuples(), strict=True
    ):
        parameters = (run.parameters.get(name) for name in names)
        plain = [json.dumps(value) if isinstance(value, list | dict) else value for value in parameters]
        lengths = float(max(run.route_lengths)), float(sum(run.route_lengths))
        rows.append(
            [*values, *settings[run.spec], *plain, *lengths, _routes_text(run.instance_data.ids, run.routes)]
        )
    return rows


def _city_rows(runs: "pd.DataFrame") -> Rows:
    """The first point of a generated instance is its depot."""
    rows: Rows = [["instance", "id", "x", "y"]]
    for name, instance in runs.drop_duplicates("instance")[["instance", "instance_data"]].to_numpy():
        if instance.matrix is not None or instance.coordinates.shape[1] != 2:
            raise InputError(f"{name} has no points in a plane. Give the solver its own file.")
        rows += [
            [name, city, *point]
            for city, point in zip(instance.ids, instance.coordinates.tolist(), strict=True)
        ]
    return rows


def _settings(problem: Problem) -> list[Any]:
    """The depot and the settings of `NEUTRAL`, as their flags take them: cities by id, lists with commas."""
    ids = problem.instance.ids
    values: list[Any] = [ids[problem.depot_index]]
    for name in NEUTRAL:
        value = getattr(problem, name)
        if SETTINGS[name].per_salesman:
            value = ",".join(ids[one] if SETTINGS[name].names_cities else f"{one:.15g}" for one in value)
        values.append(value)
    return values


def _routes_text(ids: Sequence[str], routes: list[list[int]]) -> str:
    """JSON, in which any id stays whole. Its quotes tell `mtsp check` that it is no position."""
    return json.dumps(
        [[ids[city] for city in route] for route in routes], ensure_ascii=False, separators=(",", ":")
    )


def _parser() -> argparse.ArgumentParser:
    parser = Parser(prog="python -m analysis.export", description="Write one row a run, as CSV or xlsx.")
    parser.add_argument(
        "folders", nargs="+", type=Path, metavar="DIR", help="output folders or results files"
    )
    parser.add_argument("file", type=Path, metavar="FILE", help="to write, such as runs.csv or runs.xlsx")
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument(
        "--series", metavar="NAME", help="write a recorded series instead, such as diversity"
    )
    instead.add_argument(
        "--cities", action="store_true", help="write the instances' points instead, for another solver"
    )
    parser.add_argument("--latest", action="store_true", help="only the current revision of each algorithm")
    parser.add_argument(
        "--best-known", action="append", default=[], metavar="CSV", help="add best known values of your own"
    )
    return parser


def _as_csv(rows: Rows) -> bytes:
    from analysis.tables.formats import for_spreadsheet

    text = io.StringIO()
    csv.writer(text).writerows(map(for_spreadsheet, row) for row in rows)
    content = text.getvalue()  # Excel needs a byte-order mark to see UTF-8
    return content.encode("ascii" if content.isascii() else "utf-8-sig", errors="replace")


def _as_xlsx(rows: Rows) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if len(rows) > SHEET_ROWS:
        raise InputError(
            f"a sheet holds {SHEET_ROWS - 1:,} runs, and there are {len(rows) - 1:,}. Write CSV."
        )
    if long := next((row for row in rows if len(str(row[-1])) > CELL_CHARACTERS), None):
        raise InputError(
            f"the routes of {long[0]} pass the {CELL_CHARACTERS:,} characters of a cell. Write CSV."
        )
    book = Workbook(write_only=True)
    sheet = book.create_sheet("runs")

    def as_text(text: str) -> Any:
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("?", text))
        cell.data_type = "s"  # and no formula, whatever it begins with
        return cell

    for row in rows:
        sheet.append([as_text(value) if isinstance(value, str) else value for value in row])
    book.save(content := io.BytesIO())
    return content.getvalue()


if __name__ == "__main__":
    sys.exit(run_command(main))
