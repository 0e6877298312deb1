"""Other papers' figures, to be set beside ours."""

import copy
import logging
import math
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.fairness import Fairness, relative_scores
from mtsp.errors import InputError
from mtsp.io.records import Record, named_instances, read_records
from mtsp.model.problem import Problem
from mtsp.model.settings import SETTINGS
from mtsp.reference.best_known import PUBLISHED, tightened
from mtsp.support.console import plural
from runners.store.labels import values_text

KEYS = ("instance", "m", "algorithm")
FIGURES = ("best", "mean", "std", "runs")
IMPLAUSIBLE = 100  # times lower than our cost: no algorithm is that much better
QUOTED_NOTE = (
    "Columns marked as quoted are other papers' figures: they were not run here, their effort is unknown, "
    "and they win no row."
)

log = logging.getLogger(__name__)


def read_quoted(paths: Iterable[Path]) -> pd.DataFrame:
    """One row a figure. `settings` holds those settings of the problem that the row states."""
    rows: dict[str, dict[str, Any]] = {}
    for path in paths:
        for record in read_records(path, KEYS, (*FIGURES, *SETTINGS)):
            with record.named_in_errors():
                row = _quotation(record) | {"place": record.place, "folder": path.parent}
                if rows.setdefault(repr([row[key] for key in (*KEYS, "settings")]), row) is not row:
                    raise InputError(
                        f"{row['algorithm']} on {row['instance']} with m={row['m']} is repeated."
                    )
    return pd.DataFrame(list(rows.values()), columns=[*KEYS, "settings", *FIGURES, "place", "folder"])


def with_bundled(quoted: pd.DataFrame, launches: Iterable[dict[str, Any]]) -> pd.DataFrame:
    """After the user's figures come those of the tables that the launches name under `published`."""
    names = {launch["config"].get("published") for launch in launches}
    bundled = read_quoted(path for path in sorted(PUBLISHED.glob("*.csv")) if path.stem in names)
    return pd.concat([quoted, bundled], ignore_index=True) if len(bundled) else quoted


def with_cells(quoted: pd.DataFrame, runs: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The figures that belong to exactly one cell, and a sentence for each other row."""
    cells = runs.drop_duplicates("cell").set_index("cell")
    instances = list(cells["instance_data"][cells["group"] == ""])
    by_name = cache(
        lambda name, folder: cells["instance_data"].isin(named_instances(name, folder, instances))
    )
    lowest = runs.groupby("cell")["cost"].min()
    found: list[str | None] = []
    taken: dict[tuple[str, str], str] = {}
    notes = []
    for row in quoted.itertuples():
        named = (
            by_name(row.instance, row.folder)
            | (cells["instance"] == row.instance)
            | (cells["group"].str.casefold() == row.instance.casefold())
        )
        problems = cells["problem"][named & (cells["m"] == row.m)]
        fitting = [cell for cell, problem in problems.items() if _is_same_problem(problem, row.settings)]
        if len(fitting) == 1 and taken.setdefault((fitting[0], row.algorithm), row.place) == row.place:
            if row.folder != PUBLISHED:
                _require_same_scale(row, lowest[fitting[0]])
            found.append(fitting[0])
            continue
        found.append(None)
        if row.folder == PUBLISHED:  # a grid may well run only a part of a set
            continue
        if len(fitting) == 1:
            cause = f"{taken[fitting[0], row.algorithm]} already has {row.algorithm} on {fitting[0]}"
        elif fitting:
            cause = (
                f"it fits several cells ({'; '.join(fitting)}), so state the problem's settings in columns"
            )
        else:
            stated = f" and {values_text(row.settings)}" if len(problems) and row.settings else ""
            cause = f"no cell here is {row.instance} with m={row.m}{stated}"
        notes.append(f"{row.place} is left out: {cause}.")
        log.warning("%s", notes[-1])
    placed = quoted.assign(
        cell=found, lower_bound=[cells["lower_bound"].get(cell, math.nan) for cell in found]
    )
    placed = placed.dropna(subset="cell")
    if vague := sum(not {"distance", "max_cities"} <= settings.keys() for settings in placed["settings"]):
        notes.append(
            f"{plural(vague, 'quoted row')} without the columns distance and max_cities: "
            "these are taken to be for the same distances and cap as the runs here."
        )
    return placed, notes


def _require_same_scale(row: Any, lowest: float) -> None:
    for figure in (row.best, row.mean):
        if figure < lowest / IMPLAUSIBLE:
            raise InputError(
                f"{row.place}: {figure:g} is far below the lowest cost here, {lowest:.6g}. If a mark in it "
                "sets off thousands, write it without. If it is on another scale, convert it."
            )


def _is_same_problem(problem: Problem, settings: dict[str, Any]) -> bool:
    """Whether the problem stays the same when it is given the settings that a row states."""
    stated = copy.copy(problem)
    try:
        for name, value in settings.items():
            if name == "salesman_cost" and not stated.objective_type.charges_salesmen:
                continue
            by_position = SETTINGS[name].names_cities
            setattr(stated, name, tuple(map(problem.instance.position, value)) if by_position else value)
    except InputError:
        return False
    return tightened(stated.key, len(problem.instance)) == tightened(problem.key, len(problem.instance))


def quoted_name(algorithm: str) -> str:
    return f"{algorithm} (quoted)"


def _quotation(record: Record) -> dict[str, Any]:
    figures = {name: record.number(name) for name in FIGURES if name in record.cells}
    if not figures.keys() & {"mean", "best"}:
        raise InputError("there is neither a mean nor a best.")
    if min(figures.values()) < 0:
        raise InputError("no figure may be negative.")
    named = {name: record.cells[name] for name in KEYS} | {"m": record.count("m")}
    return named | figures | {"settings": record.settings()}


def mean_ranks_with(fairness: Fairness, group: list[str], quoted: pd.DataFrame) -> pd.Series:
    """Of a group of equal effort, and of each quoted algorithm that has a mean for all of their cells.

    A quoted mean is rounded, so it ties with one of ours that rounds to it.
    """
    outcomes = fairness.of(group)
    ours = outcomes.groupby(["cell", "variant"])["cost"].mean().unstack().dropna()
    parts = [outcomes[["cell", "variant", "cost"]]]
    for algorithm, own in quoted.groupby("algorithm", sort=False):
        means = own.set_index("cell")["mean"].reindex(ours.index)
        if means.notna().all():
            rounding = means.map(lambda mean: 0.5 / 10 ** len(f"{mean:.12g}".partition(".")[2]))
            ties = ours.where(ours.sub(means, axis=0).abs().le(rounding, axis=0)).min(axis=1)
            parts.append(ties.fillna(means).reset_index(name="cost").assign(variant=quoted_name(algorithm)))
    return relative_scores(pd.concat(parts)).rank(axis=1).mean()
