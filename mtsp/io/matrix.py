"""Tables that are a distance matrix, with or without labels along the top and the side."""

import numpy as np

from mtsp.errors import InputError
from mtsp.instance import Instance
from mtsp.io.columns import names_axes, usual_width
from mtsp.io.numbers import NumberFormat, is_number
from mtsp.io.rows import Row, Table
from mtsp.limits import MAX_MAGNITUDE

_ADVICE = "A table of cities needs a header such as 'id,x,y'."


def is_matrix(table: Table) -> bool:
    """Four numbers a row are more than a city needs. With three, the diagonal decides."""
    if not table.rows or any(map(names_axes, table.rows[:50] + table.comments[:50])):
        return False
    data, side = _body(table)
    width = usual_width(data) - side
    square = len(data) == width and all(len(row.cells) >= width + side - 1 for row in data)
    if width != 3 or not square:
        return width > 3
    counted = not side and _counts_up([row.cells[0] for row in data])  # id, x, y can look like a matrix
    return _odd_diagonal(data, side) is None and not (counted and data[0].cells[1:] != ["1", "2"])


def read_matrix(table: Table, name: str) -> Instance:
    data, side = _body(table)
    n = len(data)
    _require_square(table, data, side)
    if odd := _odd_diagonal(data, side):
        cause = "the diagonal is neither zero nor one filler value, so this is not a distance matrix."
        raise table.text.error(odd.line, f"{cause} {_ADVICE}")
    cells = ((line, cell) for line, row in data for cell in row[side:])
    numbers = NumberFormat.infer(table.text, table.separator, cells)
    matrix = np.array([_distances(numbers, line, row[side:], i, n) for i, (line, row) in enumerate(data)])
    labels = _labels(table, data, side)
    ids, names = (labels or None, []) if all(map(str.isdecimal, labels)) else (None, labels)
    try:
        return Instance.from_matrix(matrix, name=name, ids=ids, names=names)
    except InputError as error:
        raise table.text.error(data[0].line, error) from None


def _odd_diagonal(data: list[Row], side: int) -> Row | None:
    """The first row whose diagonal entry shows that the square is something else."""
    diagonal = ["".join(row.cells[side + i :][:1]) for i, row in enumerate(data)]
    if len(set(diagonal)) == 1:
        return None
    return next((row for row, cell in zip(data, diagonal, strict=True) if cell.strip("0.,eE+-")), None)


def _body(table: Table) -> tuple[list[Row], int]:
    """The rows of distances, and how many columns of labels stand before them."""
    rows = table.rows
    first = next((i for i, row in enumerate(rows) if sum(map(is_number, row.cells[:6])) >= 2), 0)
    data = rows[first:]
    if len(data) > 2 and _is_numbered_header(data[0], data[1:]):
        data = data[1:]
    named = 2 * sum(not is_number(row.cells[0]) for row in data) > len(data)
    numbered = usual_width(data) == len(data) + 1 and _counts_up([row.cells[0] for row in data])
    top = [row.cells[-len(data) :] for row in rows[: len(rows) - len(data)]]
    mirrored = usual_width(data) == len(data) + 1 and [row.cells[0] for row in data] in top
    return data, int(named or numbered or mirrored)


def _is_numbered_header(top: Row, below: list[Row]) -> bool:
    labels = top.cells[-len(below) :]
    as_side = labels == [row.cells[0] for row in below] and usual_width(below) == len(below) + 1
    return as_side or (len(top.cells) == len(below) > 3 and _counts_up(labels))


def _counts_up(cells: list[str]) -> bool:
    return any(cells == [str(i + first) for i in range(len(cells))] for first in (0, 1))


def _require_square(table: Table, data: list[Row], side: int) -> None:
    width = usual_width(data) - side
    for row in data:
        found = len(row.cells) - side
        if found != width and not (row is data[-1] and found == width - 1):  # its diagonal may be blank
            raise table.text.error(row.line, f"the matrix is ragged: {found} values here, {width} elsewhere.")
    if width != len(data):
        cause = f"{len(data)} rows of {width} numbers are not a square matrix. Is the file truncated?"
        raise table.text.error(data[-1].line, f"{cause} {_ADVICE}")


def _distances(numbers: NumberFormat, line: int, cells: list[str], diagonal: int, n: int) -> np.ndarray:
    cells = [*cells[:diagonal], "0", *cells[diagonal + 1 :]]
    try:  # plain numbers, the usual case, are converted in one call
        if numbers.decimal == "." and "_" not in "".join(cells):
            row = np.array(cells, dtype=float)
            if ((row >= 0) & (row <= MAX_MAGNITUDE)).all():
                return row
    except ValueError:
        pass
    row = np.array([numbers.parse(line, cell, f"distance {j + 1} of {n}") for j, cell in enumerate(cells)])
    if (row < 0).any():
        raise numbers.text.error(line, f"{row.min():g} is not a distance.")
    return row


def _labels(table: Table, data: list[Row], side: int) -> list[str]:
    above = [row for row in table.rows if row.line < data[0].line]
    header = above[-1] if above and len(above[-1].cells) - len(data) in (0, 1) else None
    top = header.cells[-len(data) :] if header else []
    if not side:
        return top
    left = [row.cells[0] for row in data]
    folded_top, folded_left = ([label.casefold() for label in labels] for labels in (top, left))
    if header and folded_top != folded_left and set(folded_top) == set(folded_left):
        raise table.text.error(header.line, "the columns are not in the same order as the rows.")
    return left
