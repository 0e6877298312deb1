"""The tables of the algorithms' own counts."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from analysis.summary import summarise_details
from analysis.tables.table import Column, ReportTable, format_mean
from mtsp.support.console import format_cost

CAPTION = (
    "The counts that each algorithm keeps in a run, over the cells that it has run; an array counts as its "
    "mean. For a swarm, an operator's improvements count how often it improved a particle's best solution "
    "(pBest)."
)


def detail_tables(runs: pd.DataFrame, single: pd.DataFrame) -> list[ReportTable]:
    """`single` are the runs that belong to no set."""
    tables = {
        ("details", "Details"): summarise_details(runs),
        ("details_by_cell", "Details by cell"): summarise_details(single, ("cell", "variant")),
    }
    return [ReportTable(*names, CAPTION, _columns(table)) for names, table in tables.items() if len(table)]


def _columns(table: pd.DataFrame) -> list[Column]:
    shows: dict[str, Callable[[Any], str]] = {
        "runs": str,
        "mean": format_mean,
        "least": format_cost,
        "most": format_cost,
    }
    return [Column(name.replace("variant", "algorithm"), table[name], shows.get(name)) for name in table]
