"""Best known values, to score results against. No solver imports this module."""

import csv
import logging
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mtsp.errors import InputError, require_number
from mtsp.io.instances import bundled_names, stem
from mtsp.io.records import Record, named_instances, read_records
from mtsp.model.definition import size_range
from mtsp.model.instance import Instance
from mtsp.model.problem import Problem
from mtsp.model.settings import SETTINGS, ProblemKey

BUNDLED = Path(__file__).parents[1] / "data" / "best_known.csv"
PUBLISHED = BUNDLED.with_name("published")  # a table of rivals' figures for each set
FURTHER_SETS = BUNDLED.with_name("best_known_sets.csv")  # it has a further column, max_length
OWN_RUNS = BUNDLED.with_name("own_runs.csv")  # Table 5's cells, from this project's runs of other solvers
RECORDS = BUNDLED.with_name("records.csv")  # from this project's `lns`, with routes in benchmarks/new_best/
SUSPECT = 0.8  # of the lowest cost found: a value below it is worth the time that a bound takes
USER_COLUMNS = ("instance", "m", "best")

log = logging.getLogger(__name__)


class BestKnown(NamedTuple):
    cost: float
    source: str

    @property
    def remark(self) -> str:
        return remark_in(self.source)

    def cost_at(self, gap: float) -> float:
        """The cost that is `gap` percent higher. At 0 it allows for the rounding of a value with decimals."""
        rounding = 0 if float(self.cost).is_integer() else hit_tolerance(self.cost)
        return float(max(self.cost * (1 + gap / 100), self.cost + rounding))


class StoredCell(NamedTuple):
    """A problem with stored runs."""

    problem: Problem
    lowest_cost: float  # among its runs; infinite if none has finished
    lower_bound: float  # proven; 0 if there is none


def hit_tolerance(best_known: Any) -> Any:
    """By how much a cost may pass a best known value and still equal it, since most have two decimals."""
    return np.minimum(0.005, 1e-4 * best_known)


def remark_in(source: str) -> str:
    """What a reader of a gap must know of the value from this source: that a lower one is claimed."""
    return next((part for part in source.split("; ") if "without a tour" in part), "")


class Catalogue:
    """Values by the instance's content and the exact problem. Of several, the lowest counts."""

    def __init__(self) -> None:
        self._values: dict[ProblemKey, BestKnown] = {}
        self._ours = dict(_bundled(OWN_RUNS)) | dict(_bundled(RECORDS))
        for key, value in (*_bundled(BUNDLED), *_bundled(FURTHER_SETS)):
            self._add(key, value)

    def add_file(self, path: Path, cells: Mapping[ProblemKey, StoredCell]) -> None:
        """Add a user's values for these cells. One that cannot be meant, or cannot be true, is refused."""
        by_key = {tightened(key, len(cell.problem.instance)): cell for key, cell in cells.items()}
        instances = list({key.digest: cell.problem.instance for key, cell in cells.items()}.values())
        named = cache(lambda name: named_instances(name, path.parent, instances))
        records = read_records(path, USER_COLUMNS, (*SETTINGS, "source"))
        unused = []
        for record in records:
            with record.named_in_errors():
                name = record.cells["instance"]
                _require_one_instance(name, named(name), instances, path.parent)
                if (best := record.number("best")) <= 0:
                    raise InputError(f"best must be a positive number, not {record.cells['best']}.")
                if named(name) and (key := _key_of(record, named(name)[0])) in by_key:
                    _require_possible(record.cells["best"], best, by_key[key])
                    self._add(key, BestKnown(best, record.cells.get("source", path.name)))
                else:
                    unused.append(record.place)
        if unused:
            more = f" (and {len(unused) - 1} more)" if len(unused) > 1 else ""
            message = f"{unused[0]}{more}: no cell has this instance, m, objective, bounds and depot."
            if len(unused) == len(records):
                raise InputError(f"{message} Columns such as objective and max_cities state a row's problem.")
            log.warning("%s", message)

    def find(self, key: ProblemKey, cities: int, *, ours: bool = True) -> BestKnown | None:
        """Without `ours`, the lowest of the published values and the user's."""
        key = tightened(key, cities)
        return min(filter(None, [self._values.get(key), self._ours.get(key) if ours else None]), default=None)

    def under_other_distances(self, problem: Problem) -> dict[str, BestKnown]:
        """The values of the same problem with other metrics, by the setting `distance` that gives each."""
        instance = problem.instance
        metrics = {"real": "real", "rounded": "rounded"} if instance.matrix is None else {}
        if instance.metric not in metrics:
            metrics["native"] = instance.metric
        keys = {
            name: problem.key._replace(metric=own) for name, own in metrics.items() if own != problem.metric
        }
        return {name: value for name, key in keys.items() if (value := self.find(key, len(instance)))}

    def target_for(self, problem: Problem, gap: float) -> float:
        """The cost that is `gap` percent above the problem's best known value."""
        require_number("target_gap", gap, 0, 1e6)
        cell = f"{problem.instance.name} m={problem.m}"
        if problem.objective_type.has_front:
            raise InputError(f"target_gap cannot be used on {cell}: a front has no gap. Use a limit alone.")
        if not (best := self.find(problem.key, len(problem.instance))):
            others = " or ".join(self.under_other_distances(problem))
            raise InputError(
                f"target_gap needs a best known value, and {cell} has none with these settings"
                + (f" (it has one with distance={others})" if others else "")
                + ". Give target, which is a cost."
            )
        return best.cost_at(gap)

    def _add(self, key: ProblemKey, value: BestKnown) -> None:
        self._values[key] = min(value, self._values.get(key, value))


def tightened(key: ProblemKey, cities: int) -> ProblemKey:
    """Bounds that allow the same solutions are the same problem."""
    fewest, most = size_range(
        cities + 1 - len({key.depot, *key.depots, *key.ends}), key.m, key.min_cities, key.max_cities
    )
    return key._replace(min_cities=fewest, max_cities=most)


def _bundled(path: Path) -> Iterator[tuple[ProblemKey, BestKnown]]:
    for row in csv.DictReader(path.read_text(encoding="utf-8").splitlines()):
        bounds = int(row["min_cities"]), int(row["max_cities"]) if row["max_cities"] else None
        key = ProblemKey(
            row["digest"],
            row["metric"],
            0,
            int(row["m"]),
            row["objective"],
            *bounds,
            tuple(map(int, row["depots"].split())),
            max_length=float(row["max_length"]) if row.get("max_length") else None,
        )
        yield tightened(key, int(row["cities"])), BestKnown(float(row["best"]), row["source"])


def _require_one_instance(name: str, found: list[Instance], stored: list[Instance], folder: Path) -> None:
    """A file or a bundled instance that has no runs here is no fault: a table may serve several studies."""
    if len(found) > 1:
        raise InputError(f"{len(found)} instances of these results are called {name}. Name its file.")
    names = dict.fromkeys(instance.name for instance in stored)
    if not found and (folder / name).is_file() and stem(Path(name)) in names:
        raise InputError(f"the file {name} has other cities than the stored instance of that name.")
    if not found and not (folder / name).is_file() and name not in bundled_names():
        raise InputError(
            f"'{name}' is no file, and no instance of these results: {', '.join(list(names)[:20])}."
        )


def _key_of(record: Record, instance: Instance) -> ProblemKey:
    m = record.count("m")
    is_file_s_fleet = instance.may_idle and m == instance.stated_salesmen
    return tightened(
        Problem(instance, None if is_file_s_fleet else m, **record.settings()).key, len(instance)
    )


def _require_possible(written: str, best: float, cell: StoredCell) -> None:
    bound = cell.lower_bound
    if best < cell.lowest_cost * SUSPECT:
        bound = max(bound, _tree_bound(cell.problem))
    if best + (1 if best.is_integer() else 0.05) <= bound:  # its last digit may be rounded, or cut off
        raise InputError(
            f"the best value {written} is below {bound:.6g}, which no solution of this problem can beat. "
            "Does a mark in it set off thousands, or is it for other distances or bounds?"
        )


def _tree_bound(problem: Problem) -> float:
    """The routes join every city to a depot, so they weigh at least a minimum spanning forest (Prim)."""
    left = np.array(problem.cities)
    nearest = np.full(len(left), np.inf)
    joined = problem.terminals
    total = 0.0
    while len(left):
        for city in joined:
            nearest = np.minimum(
                nearest, np.minimum(problem.distances(city, left), problem.distances(left, city))
            )
        place = nearest.argmin()
        total += nearest[place]
        joined = [left[place]]
        left = np.delete(left, place)
        nearest = np.delete(nearest, place)
    if problem.objective_type.has_front:
        return 0.0
    total /= max(problem.speeds) if problem.by_duration else 1
    return total if problem.objective_type.is_total else total / problem.m
