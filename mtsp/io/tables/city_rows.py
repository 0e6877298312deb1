"""Which rows of a table of cities are its preamble, its header and its cities."""

import re
from typing import NamedTuple

from mtsp.errors import InputError
from mtsp.io.reading import Options
from mtsp.io.tables.columns import has_axes, mapped, names_axes, roles_of, usual_width
from mtsp.io.tables.numbers import counts_up, is_number, rough_value
from mtsp.io.tables.preamble import counts_in, states_metric
from mtsp.io.tables.rows import HEAD_ROWS, Row, Table, with_words_joined
from mtsp.io.text import quoted


class Parts(NamedTuple):
    above: list[Row]
    header: Row | None
    data: list[Row]
    first_row_is_no_city: bool = False  # though it has the shape of one
    markers: tuple[int, ...] = ()  # the lines of repeated headers, column numbers and an end mark
    warnings: tuple[str, ...] = ()


def split_parts(table: Table, options: Options) -> Parts:
    if not _ends_in_mark(table.rows):
        return _split(table, table.rows, options)
    parts = _split(table, table.rows[:-1], options)
    return parts._replace(markers=(*parts.markers, table.rows[-1].line))


def _ends_in_mark(rows: list[Row]) -> bool:
    """`EOF`, or a row of zeros under an id such as 999, as in the files of Dumas et al."""
    if len(rows) < 4:
        return False
    first, *others = rows[-1].cells
    if not others:
        return first.upper() in ("EOF", "END", "-1")
    previous = [row.cells[0] for row in rows[-3:-1]]
    numbered = rough_value(previous[0]) + 1 == rough_value(previous[1]) != rough_value(first) - 1
    zeros = len(others) >= 2 and all(rough_value(cell) == 0 for cell in others)
    return numbered and zeros and bool(re.fullmatch(r"9{3,}|-1", first))


def _split(table: Table, rows: list[Row], options: Options) -> Parts:
    for index, row in enumerate(rows[: min(HEAD_ROWS, len(rows) - 1)]):
        following = rows[index + 1]
        if names_axes(row, options) and (following.numbers or not names_axes(following, options)):
            return _under_header(table, rows[:index], row, rows[index + 1 :], options)
    first = next((i for i, row in enumerate(rows) if row.numbers >= 2 and not states_metric(row)), None)
    if first is None:
        raise table.text.error(rows[0].line if rows else 1, "this is not TSPLIB, and no row has two numbers.")
    parts = _without_header(table, rows[:first], _joined(table, rows[first:], None), options)
    comments = [row for row in table.comments if row.line < parts.data[0].line]
    if header := next((row for row in reversed(comments) if names_axes(row, options)), None):
        return _under_header(table, parts.above, header, rows[-len(parts.data) :], options)
    if has_axes(mapped([""] * usual_width(parts.data), options)) or options.format:
        return parts
    return parts._replace(warnings=(*parts.warnings, *_judge_words_above(table, parts, comments, options)))


def _under_header(table: Table, above: list[Row], header: Row, below: list[Row], options: Options) -> Parts:
    data = _joined(table, [row for row in below if row.cells != header.cells] or below, header)
    if all(len(row.cells) == len(header.cells) + 1 for row in data) and counts_up([r.cells[0] for r in data]):
        header = Row(header.line, ["", *header.cells])  # R and pandas give their row numbers no heading
    axes = [i for i, role in enumerate(roles_of(header.cells, options)) if role in ("x", "y", "latitude")]
    for row in above:
        shaped = len(row.cells) == len(header.cells) and all(is_number(row.cells[i]) for i in axes)
        dated = re.search(r"\d+[-./]\d+[-./]\d+", row.cells[0])
        if shaped and not dated and len(data) not in counts_in(row):
            raise table.text.error(
                row.line, f"this looks like a city, but the header is on line {header.line}."
            )
    repeats = {row.line for row in below} - {row.line for row in data}
    return Parts(above, header, data, markers=tuple(repeats))


def _joined(table: Table, rows: list[Row], header: Row | None) -> list[Row]:
    """Between spaces, `New York` is one cell, unless the header has a column for each word."""
    width = len(header.cells) if header else 0
    spaced = table.separator == " "
    return [with_words_joined(row) if spaced and len(row.cells) > width else row for row in rows]


def _without_header(table: Table, above: list[Row], data: list[Row], options: Options) -> Parts:
    width = usual_width(data)
    for row in above:
        if row.numbers and len(row.cells) == width and not states_metric(row):
            raise table.text.error(row.line, f"'{row.excerpt}' lacks a coordinate.")
    first = data[0]
    rest = data[1:]
    if len(rest) < 2 or (options.format == "coordinates" and len(first.cells) == width):
        return Parts(above, None, data)
    numbering = len(first.cells) >= width - 1 and [c for c in first.cells if c] in (
        ["0", "1"],
        ["0", "1", "2"],
    )
    if options.format == "headed-coordinates":
        return Parts(above, None, rest, True, (first.line,))
    counted = Parts([*above, first], None, rest, True)
    numbered = Parts(above, None, rest, True, (first.line,))
    if numbering and (not first.cells[0] or len(first.cells) < width):
        return numbered
    if counts_in(first) and len(first.cells) != width:
        return counted
    if not numbering and not _may_count(counts_in(first), len(rest)):
        return Parts(above, None, data)
    if width > 2 and counts_up([row.cells[0] for row in data]):
        return Parts(above, None, data)
    aside = numbered if numbering else counted
    if width > 2 and counts_up([row.cells[0] for row in rest]):
        return aside
    if all(re.search(r"[.,]", "".join(row.cells)) for row in rest) and "".join(first.cells).isdecimal():
        note = f"line {first.line} alone has whole numbers, and is read as no city."
        return aside._replace(warnings=(f"{note} Otherwise: --format coordinates",))
    meaning = "the columns' numbers" if numbering else "counts"
    readings = f"{meaning} (--format headed-coordinates) or a city (--format coordinates)"
    raise table.text.error(first.line, f"'{first.excerpt}' could be {readings}.")


def _may_count(counts: list[int], cities: int) -> bool:
    """`n m`; also with the depot left out of n, or the other way round, if m is small."""
    if len(counts) < 2:
        return False
    small, large = sorted(counts[:2])
    loosely = large in (cities, cities - 1) and 0 < 2 * small <= large and cities > 4
    return loosely or (counts[0] == cities and 0 < counts[1] < cities)


def _judge_words_above(table: Table, parts: Parts, comments: list[Row], options: Options) -> list[str]:
    """Unknown headings might be latitude and longitude, which as x and y would give wrong distances."""
    city = parts.data[0]
    rows = [row for row in parts.above if not states_metric(row) and not counts_in(row)]
    degrees = all(
        abs(rough_value(cell)) <= 360 for row in parts.data for cell in row.cells[-2:] if is_number(cell)
    )
    for row in [*reversed(rows), *comments[-1:]]:
        headings = [cell for cell in row.cells if table.separator != " " or not re.match(r"[(\[]", cell)]
        fitting = len(headings) >= 2 and len(city.cells) - len(headings) in (0, 1)
        wider = len(headings) > len(city.cells) and table.separator != " "
        remark = row in comments and table.separator == " " and not degrees
        if (fitting or wider) and not row.numbers and not remark:
            raise _unknown_headings(table, Row(row.line, headings), city, options)
    if rows and degrees and any("." in cell for cell in city.cells):
        advice = "If they are degrees, number their columns, as in --columns latitude=2,longitude=3"
        return [f"line {rows[-1].line} is read as a title, and the coordinates as x and y. {advice}"]
    return []


def _unknown_headings(table: Table, header: Row, city: Row, options: Options) -> InputError:
    cells = city.cells[-len(header.cells) :]
    numeric = [
        heading
        for heading, cell, role in zip(header.cells, cells, roles_of(header.cells, options), strict=False)
        if heading and is_number(cell) and role not in ("id", "name")
    ]
    if len(numeric) < 2:
        return table.text.error(header.line, f"'{header.excerpt}' names no coordinates, such as x and y.")
    a, b = numeric[-2:] if len(numeric) == 3 else numeric[:2]
    flags = " or ".join(
        f"--columns {quoted(pair)}" for pair in (f"latitude={a},longitude={b}", f"x={a},y={b}")
    )
    listed = ", ".join(f"'{heading}'" for heading in numeric[:6])
    title = " If the line is a title: --format coordinates" if table.separator == " " else ""
    return table.text.error(header.line, f"the headings {listed} are unknown. Map them: {flags}.{title}")
