"""Lower bounds that were proved earlier, to score results against. No solver imports this module."""

import json
import logging
import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mtsp.model.problem import Problem
from mtsp.model.settings import ProblemKey
from mtsp.model.tolerances import Bound
from mtsp.reference.best_known import tightened

SHIPPED = Path(__file__).parents[1] / "data" / "bounds.jsonl"
BOUNDS_FOLDER = "bounds"  # in an output folder, with a small file for each cell and time allowed

log = logging.getLogger(__name__)


class KnownBounds:
    """By the instance's content and the exact problem, from files of JSON lines. The highest counts."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._bounds: dict[ProblemKey, Bound] = {}
        for path in paths:
            try:
                for key, cities, bound in [
                    _parsed(json.loads(line)) for line in path.read_bytes().splitlines()
                ]:
                    self.add(key, cities, bound)
            except (OSError, ValueError, TypeError, KeyError) as error:
                log.warning("%s is left out, since it is not a file of bounds: %r.", path, error)

    def add(self, key: ProblemKey, cities: int, bound: Bound) -> None:
        known = self.find(key, cities)
        if known is None or bound.value > known.value:
            self._bounds[tightened(key, cities)] = bound

    def find(self, key: ProblemKey, cities: int) -> Bound | None:
        return self._bounds.get(tightened(key, cities))


def record_of(problem: Problem, bound: Bound, **more: Any) -> dict[str, Any]:
    instance = problem.instance
    named = {"instance": instance.name, "m": problem.m, "bound": bound.value, "method": bound.method}
    return named | more | {"cities": len(instance), "problem": problem.key.stated()}


def _parsed(record: dict[str, Any]) -> tuple[ProblemKey, int, Bound]:
    key = ProblemKey.from_json(record["problem"])
    bound = Bound(float(record["bound"]), str(record["method"]))
    if not 0 <= bound.value < math.inf:
        raise ValueError(f"a bound of {bound.value}")
    return key, int(record["cities"]), bound


def bound_files(sources: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """Of output folders, or beside results files."""
    paths = [Path(source).expanduser() for source in sources]
    homes = dict.fromkeys(path if path.is_dir() else path.parent for path in paths)
    return [file for home in homes for file in sorted((home / BOUNDS_FOLDER).glob("*.jsonl"))]
