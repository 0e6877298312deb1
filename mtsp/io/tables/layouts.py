"""The ways in which a table's rows and columns could be a distance matrix.

Only labels and the diagonal are looked at here, so trying a layout costs little on the largest matrix.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mtsp.io.headings import folded, is_no_city, is_total
from mtsp.io.reading import Options
from mtsp.io.tables.columns import is_text, mapped, usual_width
from mtsp.io.tables.numbers import is_number, label, rough_value, whole
from mtsp.io.tables.rows import Row
from mtsp.io.text import Text, quoted

LABEL_COLUMNS = 4  # the most that may stand before the distances


class Frame(NamedTuple):
    """A table, split into what stands above, the labels on top, and the rows below them."""

    above: list[Row]
    header: Row | None  # as wide as the rows
    data: list[Row]

    def heading(self, column: int) -> str:
        return self.header.cell(column) if self.header else ""


class Layout(NamedTuple):
    """City i has the row `rows[i]` of the frame's data and the column `columns[i]`."""

    frame: Frame
    rows: list[int]
    columns: list[int]
    sides: list[int]  # the columns of labels, that which names the cities first
    matched: bool  # the labels on top are those at the side

    def diagonal(self) -> list[str]:
        return [
            self.frame.data[row].cell(column) for row, column in zip(self.rows, self.columns, strict=True)
        ]


def frames(rows: list[Row], comments: list[Row]) -> Iterator[Frame]:
    """The first row with numbers may be distances, counts or labels, and so may the next."""
    width = usual_width(rows)
    wide = (i for i, row in enumerate(rows) if len(row.cells) >= width - LABEL_COLUMNS and _has_values(row))
    start = next(wide, len(rows))
    for first in range(start, min(start + 3, len(rows) - 1)):
        above = rows[:first]
        data = rows[first:]
        width = usual_width(data)
        tops = [row for row in above[-2:] or comments[-1:] if len(row.cells) >= max(2, width - LABEL_COLUMNS)]
        for top in tops:
            rest = [row for row in above if row is not top]
            if len(top.cells) < width and top.cells[0]:  # no corner
                yield Frame(rest, Row(top.line, [""] * (width - len(top.cells)) + top.cells), data)
            if len(top.cells) >= width - 1:
                yield Frame(rest, top, data)
        yield Frame(above, None, data)


def layouts(frame: Frame, ignored: set[int]) -> Iterator[Layout]:
    """By label if the labels on top are those at the side, and otherwise by position."""
    width = max(usual_width(frame.data), len(frame.header.cells) if frame.header else 0)
    edges = {*range(min(width, LABEL_COLUMNS)), *range(max(0, width - LABEL_COLUMNS), width)}
    texts = [column for column in sorted(edges - ignored) if is_text(frame.data, column)]
    numeric = [column for column in range(width) if column not in ignored and column not in texts]
    keys = [*texts, *(column for column in numeric[:2] if _could_be_ids(frame.data, column))]
    for key in keys:
        if frame.header and (layout := _by_label(frame, key, [own for own in numeric if own != key], texts)):
            yield layout
            if len(layout.rows) >= min(len(frame.data), len(numeric)) and key in texts:
                return
    yield from _by_position(frame, numeric, texts)


def key_of(cell: str) -> str:
    """Labels match whatever their case and punctuation; R writes the label 7 as X7."""
    number = whole(cell.removeprefix("X"))
    return (folded(cell) or cell) if number is None else str(number)


def _by_label(frame: Frame, key: int, numeric: list[int], texts: list[int]) -> Layout | None:
    for alike in (label, key_of):  # exactly, if that is enough to tell the labels apart and to match them
        tops = {alike(frame.heading(column)): column for column in numeric if frame.heading(column)}
        sides = [alike(row.cell(key)) for row in frame.data]
        rows = [
            i for i, side in enumerate(sides) if side in tops and not _is_corner_total(frame, i, tops[side])
        ]
        columns = [tops[sides[row]] for row in rows]
        if len(rows) == min(len(sides), len(numeric)) and len(set(columns)) == len(columns):
            break
    if len(set(columns)) < len(columns) or len(rows) < 2 or 2 * len(rows) <= min(len(sides), len(numeric)):
        return None
    others = [column for column in [*texts, *numeric] if column != key and column < min(columns)]
    labels = [c for c in others if c in texts or _could_be_ids([frame.data[row] for row in rows], c)]
    return Layout(frame, rows, columns, [key, *labels], matched=True)


def _by_position(frame: Frame, numeric: list[int], texts: list[int]) -> Iterator[Layout]:
    """Labels may stand before the square, and other things after it and below it."""
    unknown = [column for column in numeric if not is_no_city(frame.heading(column))]
    for below in range(3):
        n = len(frame.data) - below
        for columns in [numeric, unknown] if unknown != numeric else [numeric]:
            for side in range(min(LABEL_COLUMNS, len(columns) - n + 1)):
                square = columns[side : side + n]
                labelled = not frame.header or all(map(frame.heading, square))
                ids = [column for column in numeric if column < min(square, default=0)]
                ids = [column for column in ids if _could_be_ids(frame.data[:n], column)]
                if n >= 2 and labelled and set(columns[:side]) <= set(ids):
                    yield Layout(frame, list(range(n)), square, [*texts, *ids], matched=False)


def _is_corner_total(frame: Frame, row: int, column: int) -> bool:
    return is_total(frame.heading(column)) and whole(frame.data[row].cell(column)) != 0


def _could_be_ids(data: list[Row], column: int) -> bool:
    ids = [whole(row.cell(column)) for row in data if not is_total(row.cell(column))]
    return None not in ids and len(set(ids)) == len(ids)


def _has_values(row: Row) -> bool:
    cells = row.cells[: 2 * LABEL_COLUMNS]
    return any(map(is_number, cells + row.cells[-2:])) and len(row.cells) > 1


# The rows and columns of a table that lie outside its distance matrix. Each must be shown to be no city.


def explain_margins(text: Text, layout: Layout, matrix: np.ndarray, options: Options) -> list[int]:
    """The columns outside the matrix. A row or column that could be a city's distances is refused."""
    frame = layout.frame
    data = [layout.frame.data[row] for row in layout.rows]
    headings = list(map(frame.heading, range(max(len(row.cells) for row in data))))
    given = mapped(headings, options)
    used = {*layout.columns, *layout.sides}
    columns = [column for column in range(len(headings)) if column not in used]
    for column in columns:
        cells = [row.cell(column) for row in data]
        if not given[column] and not _is_no_city(headings[column], cells, matrix):
            raise text.error(frame.data[-1].line, _lost_row(layout, headings[column], column))
    ignored = list(map(folded, [*options.columns.get("ignore", ()), *options.ignore]))
    for row in map(frame.data.__getitem__, sorted({*range(len(frame.data))} - {*layout.rows})):
        name = next((row.cell(side) for side in layout.sides if row.cell(side)), "")
        if folded(name) not in ignored and not _is_no_city(
            name, list(map(row.cell, layout.columns)), matrix.T
        ):
            skip = f" If it is no city: --columns {quoted('ignore=' + name)}" if name else ""
            raise text.error(
                row.line,
                f"the row '{name or row.excerpt}' has no column, so this is not a square matrix.{skip}",
            )
    return columns


def _lost_row(layout: Layout, heading: str, column: int) -> str:
    lost = f"the column '{heading}' has no row" if heading else f"column {column + 1} has no row"
    if strays := [row for i, row in enumerate(layout.frame.data) if i not in layout.rows and layout.sides]:
        return f"{lost}, and the row '{strays[0].cell(layout.sides[0])}' no column. Spell them alike."
    skip = f"If that column is no city: --columns {quoted(f'ignore={heading or column + 1}')}"
    return f"{lost}, so this is not a square matrix. A row may be missing. {skip}"


def _is_no_city(heading: str, cells: list[str], matrix: np.ndarray) -> bool:
    """By its name, by being text, by summing the rows up, or by a size that no distance here has."""
    values = np.array(list(map(rough_value, cells)))
    if is_no_city(heading) or 2 * np.isnan(values).sum() > len(values):
        return True
    finite = np.where(np.isfinite(matrix), matrix, 0.0)
    totals = finite.sum(axis=1)
    n = len(matrix)
    for summary in (totals, totals / n, totals / (n - 1), finite.max(axis=1)):
        if np.allclose(values, summary, rtol=1e-3, atol=0.051 * (finite.max() > 10)):
            return True
    known = values[np.isfinite(values)]
    return bool(heading and known.size and (known.min() < 0 or np.median(known) > 50 * finite.max()))
