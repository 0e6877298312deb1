"""`mtsp import DIR FILE --algorithm NAME`: store the routes that a solver has found elsewhere."""

import json
import math
import sys
import time
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np

from mtsp.errors import InputError
from mtsp.io.records import Record, named_instances, read_records
from mtsp.model.check import checked_cost, checked_lengths
from mtsp.model.problem import Problem
from mtsp.search.budget import Budget
from mtsp.search.result import Result, Trace
from mtsp.support.console import Exit, Parser, plural, run_command
from runners.store import Contents, Folder, read_results
from runners.store.labels import label_specs
from runners.store.rows import Origin, Row, routes_of, run_row, spec_row
from runners.store.spec import IMPORTED, Spec

COLUMNS = ("instance", "m", "routes")
OPTIONAL = ("run", "seconds", "cpu_seconds", "evaluations", "cell")
LISTED = 50  # bad rows


def main() -> int:
    parser = Parser(
        prog="mtsp import", description="Check, score and store routes that were found elsewhere."
    )
    parser.add_argument("folder", type=Path, metavar="DIR", help="an output folder that has their cells")
    layout = f"a table of {', '.join(COLUMNS)}, and any of {', '.join(OPTIONAL)}"
    parser.add_argument("file", type=Path, metavar="FILE", help=layout)
    parser.add_argument("--algorithm", required=True, metavar="NAME", help="what tables will call the solver")
    arguments = parser.parse_args()
    if not arguments.folder.is_dir():
        raise InputError(f"{arguments.folder} is no output folder.")
    importer = _Importer(read_results([arguments.folder]), arguments.algorithm, arguments.file.parent)
    faults = []
    for record in read_records(arguments.file, COLUMNS, OPTIONAL):
        try:
            with record.named_in_errors():
                importer.add(record)
        except InputError as error:
            faults.append(str(error))
    if faults:
        cause = f"nothing is stored, because of {plural(len(faults), 'bad row')}:"
        raise InputError("\n  ".join([cause, *faults[:LISTED]]))
    if importer.rows:
        folder = Folder(arguments.folder)
        folder.write_part(importer.contents(), "imported")
        folder.merge()
    print(f"Imported {plural(len(importer.rows), 'new run')} of {arguments.algorithm}.")
    return Exit.COMPLETE


class _Importer:
    def __init__(self, stored: Contents, algorithm: str, folder: Path) -> None:
        if any(spec.name == algorithm and spec.target != IMPORTED for spec in stored.specs.values()):
            raise InputError(f"these results have runs of their own called {algorithm}. Choose another name.")
        self.rows: list[Row] = []
        self._stored = stored
        self._algorithm = algorithm
        self._cells: dict[tuple[str, int], dict[str, Spec]] = {}  # by instance and m, and then by label
        labels = label_specs(stored)
        for key, spec in stored.specs.items():
            self._cells.setdefault((spec.problem.digest, spec.problem.m), {}).setdefault(
                labels[key].cell, spec
            )
        self._digests = {labels[key].instance: spec.problem.digest for key, spec in stored.specs.items()}
        self._named = cache(lambda name: named_instances(name, folder, stored.instances.values()))
        earlier = stored.only([key for key, spec in stored.specs.items() if spec.target == IMPORTED])["runs"]
        self._routes = dict(zip(earlier.texts("id"), routes_of(earlier), strict=True))
        self._specs: dict[str, Spec] = {}
        self._counts = Counter[str]()
        self._planned = Counter(stored.planned)

    def add(self, record: Record) -> None:
        like = self._cell_of(record)
        name = self._algorithm
        identity = like.problem, IMPORTED, {"name": name}, "1", Budget(), 0
        spec = Spec(*identity, instance=like.instance, algorithm=name, setup={}, group=like.group)
        run = record.count("run") if "run" in record.cells else self._counts[spec.id]
        self._counts[spec.id] += 1
        problem = Problem.from_key(self._stored.instances[spec.problem.digest], spec.problem)
        result = _scored(problem, record)
        if spec.run_id(run) in self._routes:
            if self._routes[spec.run_id(run)] != result.routes:
                raise InputError(
                    f"run {run} of {spec.title} already has other routes. Give it another number in the "
                    "column run."
                )
            return
        self._routes[spec.run_id(run)] = result.routes
        self._specs[spec.id] = spec
        self._planned[spec.id] = max(self._planned[spec.id], run + 1)
        row = run_row(spec, run, spec.seed(run), result, time.time(), Origin(IMPORTED, 0, ""))
        self.rows.append(row | {"processor": ""})

    def contents(self) -> Contents:
        """Its plan is dated before the grids', so that the latest grid stays the latest."""
        planned_at = float(np.nextafter(self._stored["specs"]["planned_at"].min(), 0))
        specs = [
            spec_row(spec, self._planned[spec.id], planned_at, position)
            for position, spec in enumerate(self._specs.values())
        ]
        return Contents.from_rows(specs=specs, runs=self.rows)

    def _cell_of(self, record: Record) -> Spec:
        name = record.cells["instance"]
        m = record.count("m")
        digests = (
            [self._digests[name]] if name in self._digests else [one.digest for one in self._named(name)]
        )
        cells = {
            label: spec for digest in digests for label, spec in self._cells.get((digest, m), {}).items()
        }
        if not cells:
            raise InputError(f"these results have no cell of {name} with m={m}.")
        if len(cells) > 1 and record.cells.get("cell") not in cells:
            raise InputError(f"it fits several cells. Name one in a column cell: {'; '.join(cells)}.")
        return cells[record.cells["cell"]] if len(cells) > 1 else next(iter(cells.values()))


def _scored(problem: Problem, record: Record) -> Result:
    """Routes are JSON, as `mtsp check` reads it: ids in quotes, or positions from 0.

    They may name their depots.
    """
    if problem.objective_type.has_front:
        raise InputError("a front cannot be imported.")
    places = {city: place for place, city in enumerate(problem.instance.ids)}
    terminals = set(problem.terminals)
    try:
        walks = [
            [places[city] if isinstance(city, str) else city for city in walk]
            for walk in json.loads(record.cells["routes"])
        ]
        routes = [
            [city for k, city in enumerate(walk) if city not in terminals or 0 < k < len(walk) - 1]
            for walk in walks
        ]
    except (json.JSONDecodeError, TypeError):
        raise InputError(
            'routes must be lists, such as [["2","3"],["4"]] by ids or [[1,2],[3]] by positions.'
        ) from None
    except KeyError as city:
        raise InputError(f"{problem.instance.name} has no city {city}.") from None
    cost = checked_cost(problem, routes)
    seconds, cpu_seconds = (
        record.number(name) if name in record.cells else math.nan for name in ("seconds", "cpu_seconds")
    )
    evaluations = record.count("evaluations") if "evaluations" in record.cells else None
    trace = Trace(np.zeros(1, int), np.array([np.nan_to_num(seconds)]), np.array([cost]))
    return Result(
        cost,
        routes,
        list(checked_lengths(problem, routes)),
        0,
        seconds,
        trace,
        {},
        evaluations=evaluations,
        cpu_seconds=cpu_seconds,
        trace_evaluations=np.array([evaluations] if evaluations else [], int),
    )


if __name__ == "__main__":
    sys.exit(run_command(main))
