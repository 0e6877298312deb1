"""The rows and columns of a table that lie outside its distance matrix. Each must be shown to be no city."""

import numpy as np

from mtsp.io.headings import folded, is_no_city
from mtsp.io.reading import Options
from mtsp.io.tables.columns import mapped
from mtsp.io.tables.layouts import Layout
from mtsp.io.tables.numbers import rough_value
from mtsp.io.text import Text, quoted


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
            skip = f" If it is no city: --columns {quoted('ignore=' + name)}" * bool(name)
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
