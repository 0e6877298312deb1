"""`mtsp export`: the stored runs as a plain table, with one row a run."""

import json
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from analysis.options import free_file, parser_for
from mtsp.errors import InputError
from mtsp.model.problem import Problem
from mtsp.model.settings import NEUTRAL, SETTINGS
from mtsp.support.console import Exit, plural, run_command
from mtsp.support.files import OutputFolder

if TYPE_CHECKING:
    import pandas as pd

SUFFIXES = ".csv", ".xlsx"
COLUMNS = [
    *("instance", "cities", "m", "algorithm", "variant", "cores", "run", "seed", "cost", "best_known", "gap"),
    *("seconds", "cpu_seconds", "iterations", "evaluations", "cell", "group", "objective", "metric"),
    *("min_cities", "max_cities", "budget", "target_cost", "revision", "outdated", "processor", "host", "id"),
]

Rows = list[list[Any]]


def main() -> int:
    parser = parser_for("export", "Write one row a run, as CSV or xlsx.", SUFFIXES)
    add = parser.add_mutually_exclusive_group().add_argument
    add("--series", metavar="NAME", help="write a recorded series instead, such as diversity")
    add("--cities", action="store_true", help="write the instances' points instead, for another solver")
    arguments = parser.parse_args()
    path = free_file(arguments, SUFFIXES)
    from analysis.frame import load, series
    from analysis.tables.formats import csv_file, xlsx_file

    runs = load(arguments.folders, best_known=arguments.best_known, latest=arguments.latest)
    if arguments.series:
        points = series(runs, arguments.series)
        rows = [list(points.columns), *points.astype(object).to_numpy().tolist()]
    else:
        rows = _city_rows(runs) if arguments.cities else rows_of(runs)
    content = xlsx_file(rows) if path.suffix.lower() == ".xlsx" else csv_file(rows)
    OutputFolder(path.parent).write({path.name: content})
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
    of_routes = "longest_route", "total_length", "routes"
    rows: Rows = [[*COLUMNS, "depot", *NEUTRAL, *(f"parameter.{name}" for name in names), *of_routes]]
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


if __name__ == "__main__":
    sys.exit(run_command(main))
