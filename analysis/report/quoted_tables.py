"""Other papers' figures, to be set beside ours."""

import copy
import logging
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.bounds import quoted_below
from analysis.report.cost_tables import format_mean
from analysis.tables.table import Column
from mtsp.errors import InputError
from mtsp.io.records import read_number, read_records, read_settings
from mtsp.io.text import read_text
from mtsp.model.problem import Problem
from mtsp.model.settings import SETTINGS
from mtsp.reference.best_known import tightened
from mtsp.support.console import format_cost, plural
from runners.store.labels import values_text

KEYS = ("instance", "m", "algorithm")
FIGURES = {"best": format_cost, "mean": format_mean, "std": format_mean, "runs": "{:.0f}".format}
CAPTION = " Columns marked as quoted are other papers' figures: they were not run here, and win no row."

log = logging.getLogger(__name__)


def read_quoted(paths: Iterable[Path]) -> pd.DataFrame:
    """One row a figure. `settings` holds those settings of the problem that the row states."""
    rows: dict[str, dict[str, Any]] = {}
    for text in map(read_text, paths):
        for line, record in read_records(text, KEYS, (*FIGURES, *SETTINGS)):
            try:
                row = _quotation(record) | {"place": f"{text.path}, line {line}"}
            except InputError as error:
                raise text.error(line, error) from None
            if rows.setdefault(repr([row[key] for key in (*KEYS, "settings")]), row) is not row:
                raise text.error(
                    line, f"{row['algorithm']} on {row['instance']} with m={row['m']} is repeated."
                )
    return pd.DataFrame(list(rows.values()), columns=[*KEYS, "settings", *FIGURES, "place"])


def with_cells(quoted: pd.DataFrame, runs: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The figures that belong to exactly one cell, and a sentence for each other row."""
    cells = runs.drop_duplicates("cell").set_index("cell")
    names = cells["group"].where(cells["group"] != "", cells["instance_data"].map(lambda data: data.name))
    found: list[str | None] = []
    taken: dict[tuple[str, str], str] = {}
    notes = []
    for row in quoted.itertuples():
        named = (names.str.casefold() == row.instance.casefold()) | (cells["instance"] == row.instance)
        problems = cells["problem"][named & (cells["m"] == row.m)]
        fitting = [cell for cell, problem in problems.items() if _is_same_problem(problem, row.settings)]
        if len(fitting) == 1 and taken.setdefault((fitting[0], row.algorithm), row.place) == row.place:
            found.append(fitting[0])
            continue
        found.append(None)
        if len(fitting) == 1:
            cause = f"{taken[fitting[0], row.algorithm]} already has {row.algorithm} on {fitting[0]}"
        elif fitting:
            cause = (
                f"it fits several cells ({'; '.join(fitting)}), so state the problem's settings in columns"
            )
        else:
            stated = values_text(row.settings) if len(problems) else ""
            cause = f"no cell here is {row.instance} with m={row.m}{' and ' * bool(stated)}{stated}"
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


def quoted_columns(quoted: pd.DataFrame, cells: Iterable[str]) -> list[Column]:
    columns = []
    for algorithm, listed in quoted.groupby("algorithm", sort=False):
        own = listed.set_index("cell").reindex(cells)
        for name in (name for name in FIGURES if own[name].notna().any()):
            flags = quoted_below(own[name], own["lower_bound"]) & (name in ("best", "mean"))
            marks = flags.tolist() if flags.any() else ()
            columns.append(
                Column(name, own[name].tolist(), FIGURES[name], f"{algorithm} (quoted)", impossible=marks)
            )
    return columns


def _quotation(record: dict[str, str]) -> dict[str, Any]:
    figures = {name: read_number(record[name]) for name in FIGURES if record.get(name, "-").strip("-–—")}
    if not figures.keys() & {"mean", "best"}:
        raise InputError("there is neither a mean nor a best.")
    if not all(0 <= value < math.inf for value in figures.values()) or not record["m"].isdecimal():
        raise InputError("m must be a whole number, and no figure may be negative or infinite.")
    named = {"instance": record["instance"], "m": int(record["m"]), "algorithm": record["algorithm"]}
    return named | figures | {"settings": read_settings(record)}
