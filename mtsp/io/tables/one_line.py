"""A whole instance on one line, as in the data sets of learned solvers: `x y x y ... output 1 2 ... 1`."""

import math

import numpy as np

from mtsp.io.arrays import Stack, is_matrix
from mtsp.io.leftovers import Leftover
from mtsp.io.reading import Evidence, Options, Reading
from mtsp.io.tables.numbers import NumberFormat, counts_up
from mtsp.io.tables.rows import Row, Table
from mtsp.model.instance import Instance

SEPARATOR = "output"  # a tour follows it
FEWEST_NUMBERS = 6


def is_one_line(table: Table) -> bool:
    if len(table.rows) == 1 and table.rows[0].numbers == len(table.rows[0].cells) >= FEWEST_NUMBERS:
        return True
    return bool(table.rows) and all(
        SEPARATOR in row.cells[FEWEST_NUMBERS:] and row.numbers >= FEWEST_NUMBERS for row in table.rows[:3]
    )


def read_one_line(table: Table, name: str, options: Options) -> Reading:
    """Raises `Stack` for a file with several such lines."""
    if not table.rows:
        raise table.text.error(1, "there is no line of numbers.")
    readings = [
        _read(table, row, f"{name}#{i}" if len(table.rows) > 1 else name) for i, row in enumerate(table.rows)
    ]
    if len(readings) > 1:
        raise Stack(readings)
    return readings[0]


def _read(table: Table, row: Row, name: str) -> Reading:
    has_tour = SEPARATOR in row.cells
    cells = row.cells[: row.cells.index(SEPARATOR)] if has_tour else row.cells
    numbers = NumberFormat.infer(table.text, table.separator, ((row.line, cell) for cell in cells))
    values = np.array([numbers.parse(row.line, cell, "the value") for cell in cells])
    side = math.isqrt(len(values))
    square = values[: side * side].reshape(side, side)
    if not has_tour and square.size == len(values) and is_matrix(square) and not np.diag(square).any():
        instance = Instance.from_matrix(square, name=name)
        layout = "the rows of a distance matrix"
    elif not has_tour and len(values) % 3 == 0 and len(values) > 6 and counts_up(cells[::3]):
        instance = Instance.from_coordinates(values.reshape(-1, 3)[:, 1:], name=name, ids=cells[::3])
        layout = "id, x and y of each city"
    elif len(values) % 2 == 0:
        instance = Instance.from_coordinates(values.reshape(-1, 2), name=name)
        layout = "x and y of each city"
    else:
        raise table.text.error(
            row.line, f"the line has {len(values)} numbers, which are no pairs of x and y."
        )
    leftovers = (Leftover(f"the tour after '{SEPARATOR}'"),) * has_tour
    warnings = () if has_tour else (f"the one line of numbers is read as {layout}.",)
    description = f"one line with {layout}"
    return Reading(
        instance, "one-line", description, Evidence.HEADINGS, leftovers, warnings, frozenset([row.line])
    )
