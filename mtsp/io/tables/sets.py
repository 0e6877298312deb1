"""The layouts of the public sets that are no single table."""

import math
from dataclasses import replace

import numpy as np

from mtsp.errors import InputError
from mtsp.io.arrays import is_matrix, layer_name, sole
from mtsp.io.leftovers import Leftover, Risk, unused_data
from mtsp.io.reading import Evidence, Options, Reading
from mtsp.io.tables.numbers import NumberFormat, counts_up, is_number, whole
from mtsp.io.tables.preamble import counts_in
from mtsp.io.tables.rows import Row, Table
from mtsp.model.instance import MAX_CITIES, Instance, require_size

SEVERAL_DEPOTS = (2, 6)  # types whose depots follow the customers; the others start with their one depot
WITH_WINDOWS = (4, 6)
_OTHER_PROBLEMS = {1: "periodic", 3: "site-dependent", 5: "periodic", 7: "site-dependent"}
SEPARATOR = "output"  # a tour follows it
FEWEST_NUMBERS = 6


def is_depots_first(table: Table) -> bool:
    words = table.rows[0].words if len(table.rows[0].cells) <= 4 else []
    counted = (
        len(words) == 4 and not is_number(words[0]) and all(map(whole, words[1:3])) and is_number(words[3])
    )
    return counted and len(table.rows) > 1 and len(table.rows[1].cells) <= 4 and len(table.rows[1].words) == 4


def read_depots_first(table: Table, name: str, options: Options) -> Reading:
    """Wang, Golden & Wasil's: `name cities depots best`, then `id x y salesmen` and `id x y extra`."""
    text = table.text
    head, *rows = table.rows
    if not is_depots_first(table):
        raise text.error(head.line, "expected 'name cities depots best', and then four numbers a line.")
    cities, depots = (whole(word) or 0 for word in head.words[1:3])
    if len(rows) != cities + depots:
        raise text.error(
            head.line, f"{cities} cities and {depots} depots are stated, but {len(rows)} lines follow."
        )
    width = 3 if len(rows[-1].words) == 3 else 4
    points = [_numbers(table, row, 4 if place < depots else width)[1:3] for place, row in enumerate(rows)]
    salesmen = [whole(row.words[3]) or 0 for row in rows[:depots]]
    for row, count in zip(rows, salesmen, strict=False):
        if not 0 < count <= MAX_CITIES:
            raise text.error(row.line, f"'{row.words[3]}' is not a number of salesmen.")
    marked = tuple(np.repeat(range(depots), salesmen).tolist())
    instance = Instance.from_coordinates(points, name=name)
    instance = replace(instance, depots=marked, salesmen=len(marked), may_idle=False)
    leftovers = (
        Leftover(f"line {head.line}: the name and the best value"),
        Leftover("the cities' ids and fourth numbers"),
    )
    description = "depots with their salesmen, then cities"
    return Reading(instance, "depots-first", description, Evidence.HEADINGS, leftovers, lines=_lines(table))


def is_matrix_and_windows(table: Table) -> bool:
    n = whole(table.rows[0].cells[0]) if len(table.rows[0].cells) == 1 else None
    return (
        n is not None
        and 2 < n < len(table.rows) - 1
        and len(table.rows[1].cells) == n
        and len(table.rows[-1].cells) == 2
    )


def read_matrix_and_windows(table: Table, name: str, options: Options) -> Reading:
    """López-Ibáñez & Blum's: the number of points, a matrix, and `earliest latest` for each point."""
    text = table.text
    head, *rows = table.rows
    if not is_matrix_and_windows(table):
        raise text.error(head.line, "expected the number of points, a matrix, and a window for each point.")
    require_size(n := len(rows[0].cells), matrix=True)
    if len(rows) != 2 * n:
        raise text.error(rows[-1].line, f"{n} points need {n} windows, but there are {len(rows) - n}.")
    matrix = [_numbers(table, row, n) for row in rows[:n]]
    windows = [_numbers(table, row, 2) for row in rows[n:]]
    instance = replace(Instance.from_matrix(matrix, name=name, windows=windows), salesmen=1)
    return Reading(
        instance, "time-windows", "a distance matrix, then time windows", Evidence.MIRROR, lines=_lines(table)
    )


def _lines(table: Table) -> frozenset[int]:
    return frozenset(row.line for row in table.rows)


def _numbers(table: Table, row: Row, count: int) -> list[float]:
    if len(words := row.words) != count:
        raise table.text.error(row.line, f"expected {count} numbers, found {len(words)}.")
    return [NumberFormat(table.text, ".").parse(row.line, word, "the value") for word in words]


# The layout of Cordeau's instances for vehicle routing with several depots or with time windows.
#
# The first line is `type vehicles customers depots`, and then each depot has a line `duration capacity`. Each
# point's line is `id x y service demand frequency count`, that many visit combinations, and perhaps a window.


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
    lines = _lines(table)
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
    if row := next((row for row in rows if row.cells[0].strip("0.")), None):
        advice = "max_length limits a route's distance instead."
        place = f"the limit of {row.cells[0]} on a route's duration"
        leftovers.append(Leftover(place, "duration", Risk.CERTAIN, advice, row.line))
    return leftovers


# A whole instance on one line, as in the data sets of learned solvers: `x y x y ... output 1 2 ... 1`.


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
    count = len(table.rows)
    return sole([_read(table, row, layer_name(name, i, count)) for i, row in enumerate(table.rows)])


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
    leftovers = (Leftover(f"the tour after '{SEPARATOR}'"),) if has_tour else ()
    warnings = () if has_tour else (f"the one line of numbers is read as {layout}.",)
    description = f"one line with {layout}"
    return Reading(
        instance, "one-line", description, Evidence.HEADINGS, leftovers, warnings, frozenset([row.line])
    )
