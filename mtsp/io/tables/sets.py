"""The layouts of two public sets, which are no single table."""

from dataclasses import replace

import numpy as np

from mtsp.io.leftovers import Leftover
from mtsp.io.reading import Evidence, Options, Reading
from mtsp.io.tables.numbers import NumberFormat, is_number, whole
from mtsp.io.tables.rows import Row, Table
from mtsp.model.instance import Instance
from mtsp.model.limits import MAX_CITIES, require_size


def is_depots_first(table: Table) -> bool:
    words = table.rows[0].words if len(table.rows[0].cells) <= 4 else []
    counted = (
        len(words) == 4 and not is_number(words[0]) and all(map(whole, words[1:3])) and is_number(words[3])
    )
    return counted and len(table.rows) > 1 and len(table.rows[1].cells) <= 4 and len(table.rows[1].words) == 4


def read_depots_first(table: Table, name: str, options: Options) -> Reading:
    """Wang, Golden & Wasil's: `name cities depots best`, then `id x y salesmen` and `id x y extra`."""
    text = table.text
    (head, *rows) = table.rows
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
    (head, *rows) = table.rows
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
