"""Tables with one row a city."""

from itertools import groupby

from mtsp.errors import InputError
from mtsp.instance import Instance
from mtsp.io.columns import Columns, from_content, from_header, names_axes, usual_width
from mtsp.io.numbers import NumberFormat, is_number
from mtsp.io.rows import Row, Table

_DEGREES = {"latitude": 90, "longitude": 360}
_TOTALS = ("total", "totals", "grand total", "sum", "mean", "average")


def read_cities(table: Table, name: str) -> Instance:
    header, data = _header_and_data(table)
    if table.separator == " ":
        data = [_with_words_joined(row, header) for row in data]
    columns = from_header(table, header, data) if header else from_content(table, data)
    data = _rectangular(table, data, len(header.cells) if header else usual_width(data), exact=not header)
    spherical = columns.keys() >= _DEGREES.keys()
    axes = list(_DEGREES) if spherical else [axis for axis in "xyz" if axis in columns]
    points = _points(table, data, {axis: columns[axis] for axis in axes})
    if any(cell.casefold().strip(":") in _TOTALS for cell in data[-1].cells):
        raise table.text.error(data[-1].line, "this is a row of totals, not a city. Remove it.")
    ids = _ids(table, data, columns["id"]) if "id" in columns else None
    names = _names(data, columns, ids)
    try:
        metric = "great_circle" if spherical else "real"
        return Instance.from_coordinates(points, name=name, metric=metric, ids=ids, names=names)
    except InputError as error:
        raise table.text.error(data[-1].line, error) from None


def _header_and_data(table: Table) -> tuple[Row | None, list[Row]]:
    """Whatever stands above the header, or above the first city, is a title."""
    rows = table.rows
    for index, row in enumerate(rows[:50]):
        if names_axes(row) and rows[index + 1 :] and not _is_title_over_header(rows[index + 1]):
            return row, [below for below in rows[index + 1 :] if below.cells != row.cells]
    first = next((index for index, row in enumerate(rows) if row.numbers >= 2), None)
    if first is None:
        raise table.text.error(rows[0].line if rows else 1, "this is not TSPLIB, and no row has two numbers.")
    data = rows[first:]
    for row in rows[:first]:
        if row.numbers and len(row.cells) == usual_width(data):
            raise table.text.error(row.line, f"'{' '.join(row.cells)[:60]}' lacks a coordinate.")
    _refuse_unknown_header(table, rows[:first], data)
    above = [row for row in table.comments if row.line < data[0].line]
    return next(filter(names_axes, reversed(above)), None), data


def _refuse_unknown_header(table: Table, above: list[Row], data: list[Row]) -> None:
    """Its columns might be latitude and longitude, which as x and y would give wrong distances."""
    if above and len(above[-1].cells) >= len(data[0].cells) and table.separator != " ":
        headings = [
            f"'{heading}'"
            for heading, cell in zip(above[-1].cells, data[0].cells, strict=False)
            if is_number(cell)
        ]
        cause = f"cannot tell what the columns {' and '.join(headings[-2:])} are."
        raise table.text.error(above[-1].line, f"{cause} Name them x and y, or latitude and longitude.")


def _is_title_over_header(following: Row) -> bool:
    return not following.numbers and names_axes(following)


def _with_words_joined(row: Row, header: Row | None) -> Row:
    """Between spaces, `New York` is one cell, unless the header has a column for each word."""
    if header and len(row.cells) <= len(header.cells):
        return row
    groups = groupby(row.cells, is_number)
    return Row(
        row.line, [cell for numeric, words in groups for cell in (words if numeric else [" ".join(words)])]
    )


def _rectangular(table: Table, data: list[Row], width: int, *, exact: bool) -> list[Row]:
    for line, cells in data:
        if len(cells) > width or (exact and len(cells) < width):
            hint = (
                " With decimal commas, separate by semicolons."
                if table.separator == "," and len(cells) > width
                else ""
            )
            raise table.text.error(line, f"expected {width} values, found {len(cells)}.{hint}")
    return [Row(line, cells + [""] * (width - len(cells))) for line, cells in data]


def _points(table: Table, data: list[Row], axes: Columns) -> list[list[float]]:
    cells = ((line, row[index]) for line, row in data for index in axes.values())
    numbers = NumberFormat.infer(table.text, table.separator, cells)
    points = []
    for line, row in data:
        points.append([numbers.parse(line, row[index], axis) for axis, index in axes.items()])
        for axis, value in zip(axes, points[-1], strict=True):
            if abs(value) > _DEGREES.get(axis, abs(value)):
                raise table.text.error(line, f"the {axis} {value:g} is outside ±{_DEGREES[axis]} degrees.")
    return points


def _ids(table: Table, data: list[Row], column: int) -> list[str]:
    lines: dict[str, int] = {}
    for line, cells in data:
        city = cells[column].removesuffix(".0")
        if not city:
            raise table.text.error(line, "the id is missing.")
        if city in lines:
            raise table.text.error(line, f"the id '{city}' is repeated from line {lines[city]}.")
        lines[city] = line
    return list(lines)


def _names(data: list[Row], columns: Columns, ids: list[str] | None) -> list[str]:
    if "name" not in columns:
        return []
    names = [" ".join(cells[columns["name"]].split()) for _, cells in data]
    return [name or (ids[i] if ids else str(i + 1)) for i, name in enumerate(names)]
