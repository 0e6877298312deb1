"""Best known values, to score results against. No solver imports this module."""

import csv
import logging
import math
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mtsp.errors import InputError, require_number
from mtsp.io import read_instance
from mtsp.io.instances import bundled_names
from mtsp.io.records import read_number, read_records, read_settings
from mtsp.io.text import read_text
from mtsp.model.definition import size_range
from mtsp.model.problem import Problem
from mtsp.model.settings import SETTINGS, ProblemKey

BUNDLED = Path(__file__).parents[1] / "data" / "best_known.csv"
OWN_RUNS = BUNDLED.with_name("own_runs.csv")  # Table 5's cells, from this project's runs of other solvers
RECORDS = BUNDLED.with_name("records.csv")  # from this project's `lns`, with routes in benchmarks/new_best/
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


def hit_tolerance(best_known: Any) -> Any:
    """By how much a cost may pass a best known value and still equal it, since most have two decimals."""
    return np.minimum(0.005, 1e-4 * best_known)


def remark_in(source: str) -> str:
    """What a reader of a gap must know of the value from this source: that a lower one is claimed."""
    return next((part for part in source.split("; ") if "without a tour" in part), "")


class Catalogue:
    """Values by the instance's content and the exact problem. Of several, the lowest counts."""

    def __init__(self, user_files: Iterable[str | os.PathLike[str]] = ()) -> None:
        self._values: dict[ProblemKey, BestKnown] = {}
        self._own_runs = dict(_bundled(OWN_RUNS))
        self._ours = self._own_runs | dict(_bundled(RECORDS))
        self._unasked: dict[ProblemKey, str] = {}  # the user's values that no problem has matched so far
        for key, value in _bundled(BUNDLED):
            self._add(key, value)
        for path in user_files:
            for line, key, value in _from_user(Path(path)):
                self._add(key, value)
                self._unasked[key] = f"{path}, line {line}"

    def find(self, key: ProblemKey, cities: int, *, ours: bool = True) -> BestKnown | None:
        """Without `ours`, the lowest of the published values and the user's."""
        self._unasked.pop(key := tightened(key, cities), None)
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

    def before_records(self, key: ProblemKey, cities: int) -> BestKnown | None:
        """The value that the records of `lns` are measured against."""
        return self.find(key, cities, ours=False) or self._own_runs.get(tightened(key, cities))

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

    def warn_of_unused(self) -> None:
        if places := list(self._unasked.values()):
            more = f" (and {len(places) - 1} more)" * (len(places) > 1)
            log.warning("%s%s: no cell has this instance, m, objective, bounds and depot.", places[0], more)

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
        )
        yield tightened(key, int(row["cities"])), BestKnown(float(row["best"]), row["source"])


def _from_user(path: Path) -> Iterator[tuple[int, ProblemKey, BestKnown]]:
    text = read_text(path)
    for line, row in read_records(text, USER_COLUMNS, (*SETTINGS, "source")):
        try:
            yield line, *_user_value(row, path)
        except ValueError as error:
            raise text.error(line, error) from None


def _user_value(row: dict[str, str], path: Path) -> tuple[ProblemKey, BestKnown]:
    name = row["instance"]
    instance = read_instance(name if name in bundled_names() else path.parent / name)
    problem = Problem(instance, int(row["m"]), **read_settings(row))
    best = read_number(row["best"])
    if not 0 < best < math.inf:
        raise InputError(f"best must be a positive number, not {row['best']}.")
    return tightened(problem.key, len(problem.instance)), BestKnown(best, row.get("source", path.name))
