"""The layout of Cordeau's instances for vehicle routing with several depots or with time windows.

The first line is `type vehicles customers depots`, and then each depot has a line `duration capacity`. Each
point's line is `id x y service demand frequency count`, that many visit combinations, and perhaps a window.
"""

from dataclasses import replace

import numpy as np

from mtsp.errors import InputError
from mtsp.io.leftovers import Leftover, Risk, unused_data
from mtsp.io.reading import Evidence, Options, Reading
from mtsp.io.tables.numbers import NumberFormat, whole
from mtsp.io.tables.preamble import counts_in
from mtsp.io.tables.rows import Row, Table
from mtsp.model.instance import Instance

SEVERAL_DEPOTS = (2, 6)  # types whose depots follow the customers; the others start with their one depot
WITH_WINDOWS = (4, 6)
_OTHER_PROBLEMS = {1: "periodic", 3: "site-dependent", 5: "periodic", 7: "site-dependent"}


def is_cordeau(table: Table) -> bool:
    counts = counts_in(table.rows[0]) if table.rows else []
    if len(counts) != 4 or counts[0] > 7 or not 0 < counts[3] < len(table.rows) - 2:
        return False
    limits = table.rows[1 : 1 + counts[3]]
    return (
        all(len(row.cells) == row.numbers == 2 for row in limits) and table.rows[1 + counts[3]].numbers >= 5
    )


def read_cordeau(table: Table, name: str, options: Options) -> Reading:
    text = table.text
    if not is_cordeau(table):
        raise text.error(1, "expected 'type vehicles customers depots', and a line of limits for each depot.")
    kind, vehicles, customers, limit_rows = counts_in(table.rows[0])
    if kind in _OTHER_PROBLEMS:
        cause = f"type {kind} is Cordeau's {_OTHER_PROBLEMS[kind]} problem, which cannot be honoured."
        raise text.error(table.rows[0].line, cause)
    depots = tuple(range(customers, customers + limit_rows)) if kind in SEVERAL_DEPOTS else (0,)
    rows = table.rows[1 + limit_rows :]
    if len(rows) != customers + len(depots):
        stated = f"{customers} customers and {len(depots)} depots are stated"
        raise text.error(table.rows[0].line, f"{stated}, but {len(rows)} lines of points follow.")
    timed = kind in WITH_WINDOWS
    x, y, service, demands, *windows = np.array([_point(table, row, timed) for row in rows]).T
    try:
        instance = Instance.from_coordinates(np.c_[x, y], name=name, ids=[row.cells[0] for row in rows])
        instance = instance.with_windows(np.column_stack(windows) if timed else None, service)
    except InputError as error:
        raise text.error(rows[0].line, error) from None
    leftovers = [
        unused_data("the demands (column 5)", "demands", demands, rows[0].line),
        *_limits(table.rows[1 : 1 + limit_rows]),
        Leftover("the visit frequencies and combinations (from column 6 on)"),
    ]
    instance = replace(instance, depots=depots, salesmen=vehicles * len(depots) or None, may_idle=True)
    lines = frozenset(row.line for row in table.rows)
    return Reading(instance, "cordeau", "Cordeau's layout", Evidence.HEADINGS, tuple(leftovers), lines=lines)


def _point(table: Table, row: Row, timed: bool) -> list[float]:
    """x, y, the service time, the demand, and the window if there is one."""
    expected = 7 + (whole(row.cell(6)) or 0) + 2 * timed
    if len(row.cells) not in (expected, 5 + 2 * timed):
        raise table.text.error(row.line, f"expected {expected} numbers, found {len(row.cells)}.")
    cells = row.cells[1:5] + (row.cells[-2:] if timed else [])
    return [NumberFormat(table.text, ".").parse(row.line, cell, "the value") for cell in cells]


def _limits(rows: list[Row]) -> list[Leftover]:
    leftovers = [Leftover(f"the capacities (from line {rows[0].line} on)", "capacity")]
    for row in [row for row in rows if row.cells[0].strip("0.")][:1]:
        advice = "max_length limits a route's distance instead."
        place = f"the limit of {row.cells[0]} on a route's duration"
        leftovers.append(Leftover(place, "duration", Risk.CERTAIN, advice, row.line))
    return leftovers
