"""Lower bounds beside the runs."""

import os
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import pandas as pd

from mtsp.model.tolerances import TOLERANCE, Bound
from mtsp.reference.known_bounds import SHIPPED, KnownBounds, bound_files
from runners.store import Contents
from runners.store.rows import details_of


def lower_bounds(stored: Contents, sources: Iterable[str | os.PathLike[str]]) -> dict[str, Bound]:
    """By specification, the highest for its cell: shipped, stored beside the runs, or proved by a run of
    `exact`."""
    known = KnownBounds([SHIPPED, *bound_files(sources)])
    cities = {k: len(v) for k, v in stored.instances.items()}
    exact = stored.only([key for key, spec in stored.specs.items() if spec.target == "exact"])
    table = exact["runs"]
    for key, run, details in zip(table.texts("spec"), table.texts("id"), details_of(table), strict=True):
        problem = exact.specs[key].problem
        known.add(
            problem, cities[problem.digest], Bound(float(details["lower_bound"][0]), f"exact, run {run}")
        )
    found = {key: known.find(spec.problem, cities[spec.problem.digest]) for key, spec in stored.specs.items()}
    return {key: bound for key, bound in found.items() if bound}


def with_bounds(runs: pd.DataFrame, bounds: dict[str, Bound]) -> pd.DataFrame:
    lower = runs["spec"].map({key: bound.value for key, bound in bounds.items()}).astype(float)
    methods = runs["spec"].map(
        {key: bounds[key].method if key in bounds else "" for key in runs["spec"].unique()}
    )
    gaps = 100 * (runs["cost"] / lower.where(lower > 0) - 1)
    return runs.assign(lower_bound=lower, lower_bound_method=methods.astype(str), certified_gap=gaps)


def is_below(costs: Any, bounds: Any) -> Any:
    return costs < bounds * (1 - TOLERANCE)


def quoted_below(figures: pd.Series, bounds: pd.Series) -> pd.Series:
    """Even if a figure was rounded down, or cut off, at its last digit."""
    return is_below(figures + figures.map(_last_digit, "ignore"), bounds) | (figures % 1 == 0) & (
        figures + 1 <= bounds
    )


def _last_digit(figure: float) -> float:
    return 10.0 ** min(0, int(Decimal(repr(float(figure))).normalize().as_tuple().exponent))
