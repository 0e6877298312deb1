"""How much of a plan is done, failed and missing."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from runners.store import Contents
from runners.store.labels import Planned, label_specs


class RunCount(NamedTuple):
    cell: str
    configuration: str
    done: int
    failed: int
    missing: int


def count_by_cell(stored: Contents, plan: Planned, planned: Mapping[str, int]) -> list[RunCount]:
    """A row for each cell and configuration of a plan. Base seeds are added together."""
    labels = label_specs(plan)
    failures = stored.failed_runs
    pairs = zip(failures.texts("spec"), failures["run"].tolist(), strict=True)
    failed = Counter(spec for spec, run in pairs if run < planned.get(spec, 0))
    totals: dict[tuple[str, str], tuple[int, int, int]] = {}
    for spec in filter(planned.__contains__, plan.specs):
        done = stored.done.get(spec, set())
        missing = planned[spec] - sum(run < planned[spec] for run in done) - failed[spec]
        key = labels[spec].cell, labels[spec].configuration
        before = totals.get(key, (0, 0, 0))
        totals[key] = before[0] + len(done), before[1] + failed[spec], before[2] + missing
    return [RunCount(*key, *numbers) for key, numbers in totals.items()]


def counts_text(counts: list[RunCount]) -> str:
    """An aligned table. It is formatted by hand because a sweep can have 200,000 rows."""
    total = RunCount("total", "", *(sum(count[column] for count in counts) for column in (2, 3, 4)))  # type: ignore[misc]
    rows = [("cell", "algorithm", "done", "failed", "missing"), *counts, total]
    cell, configuration = (max(len(str(row[column])) for row in rows) for column in (0, 1))
    return "\n".join(
        f"{row[0]:<{cell}}  {row[1]:<{configuration}}  {row[2]:>7} {row[3]:>7} {row[4]:>7}" for row in rows
    )
