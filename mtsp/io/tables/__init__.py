"""Tables. Each form's reader tries the whole table, and explains all of it or says where it fails."""

from collections.abc import Callable

from mtsp.errors import InputError, PastLimit
from mtsp.io.reading import CONVERSION, DIRECTION_ROLES, Evidence, NotRecognised, Options, Reading, choose
from mtsp.io.tables.cities import read_cities
from mtsp.io.tables.columns import (
    has_axes,
    is_text,
    names_axes,
    require_mapped,
    usual_width,
    with_headings_joined,
)
from mtsp.io.tables.edges import edge_header, read_edge_table, read_long_edge_list
from mtsp.io.tables.matrix import read_matrix
from mtsp.io.tables.rows import HEAD_ROWS, Row, Table, separator_of, split_rows, stream_rows
from mtsp.io.tables.sets import (
    is_cordeau,
    is_depots_first,
    is_matrix_and_windows,
    is_one_line,
    read_cordeau,
    read_depots_first,
    read_matrix_and_windows,
    read_one_line,
)
from mtsp.io.tables.unused import with_unused_rows
from mtsp.io.text import Text
from mtsp.model.instance import MAX_CITIES

__all__ = ["Row", "Table", "is_edge_list", "read_table", "read_text_table"]

_READERS: dict[str, Callable[[Table, str, Options], Reading]] = {
    "coordinates": read_cities,
    "matrix": read_matrix,
    "depots-first": read_depots_first,
    "time-windows": read_matrix_and_windows,
    "edges": read_edge_table,
}
_DESCRIPTIONS = {
    "coordinates": "a table of cities",
    "matrix": "a distance matrix",
    "depots-first": "a table with the depots first",
    "time-windows": "a matrix with time windows",
    "edges": "a list of edges",
}
# Layouts that no other reader could take for its own.
_OWN_LAYOUTS = {"cordeau": (is_cordeau, read_cordeau), "one-line": (is_one_line, read_one_line)}


def read_text_table(text: Text, name: str, options: Options) -> Reading:
    if text.content.count("\n") > MAX_CITIES and is_edge_list(text, options):
        separator = separator_of(text)
        return read_long_edge_list(text, separator, stream_rows(text, separator), name, options)
    table = split_rows(text)
    for form, (recognises, read) in _OWN_LAYOUTS.items():
        if options.format == form or (not options.format and not options.columns and recognises(table)):
            return with_unused_rows(table, read(table, name, options), options)
    return read_table(with_headings_joined(table, options), name, options)


def is_edge_list(text: Text, options: Options) -> bool:
    """From its start alone. Only such a table may have more rows than there can be cities."""
    if options.format or not text.content:
        return bool(options.format) and options.allows("edges")
    start = Text(text.path, "\n".join(text.content[:100_000].split("\n")[:HEAD_ROWS]))
    return edge_header(list(stream_rows(start, separator_of(start))), options) is not None


def read_table(table: Table, name: str, options: Options) -> Reading:
    if not table.rows:
        raise NotRecognised(table.text.error(1, "there is no table."))
    require_mapped(
        table.text, [*table.rows[:HEAD_ROWS], *table.comments[:HEAD_ROWS], *table.rows[-3:]], options
    )
    readings = []
    errors = {}
    for family in [form for form in _READERS if options.allows(form) and _fits_roles(form, options)]:
        try:
            readings.append(_READERS[family](table, name, options))
        except InputError as error:
            errors[family] = error
    stated = _stated_family(table, options)
    if readings and not (
        stated in errors and max(reading.evidence for reading in readings) < Evidence.DIAGONAL
    ):
        return with_unused_rows(table, choose(table.text.path, readings), options)
    if not errors:
        raise InputError(f"{table.text.path} is a table, which the format {options.format} does not fit.")
    nearest = stated or _nearest_family(table)
    nearest = nearest if nearest in errors else next(iter(errors))
    if stated or options.format or options.columns or isinstance(errors[nearest], PastLimit):
        raise errors[nearest]
    raise _not_recognised(table.text, nearest, errors[nearest])


def _not_recognised(text: Text, nearest: str, error: InputError) -> InputError:
    """No header says what the table is, so the nearest reader's complaint may not be the true cause."""
    failure = str(error).removeprefix(f"{text.path}, ")
    place = f"{text.path}, {failure.partition(': ')[0]}" if failure != str(error) else text.path
    return NotRecognised(
        f"{place}: the layout is not recognised. The nearest reading is {_DESCRIPTIONS[nearest]}, and it "
        f"fails at {failure}\n  {CONVERSION}"
    )


def _fits_roles(family: str, options: Options) -> bool:
    if has_axes(options.columns):
        return family == "coordinates"
    return family == "edges" or not options.columns.keys() & {"from", "to", *DIRECTION_ROLES}


def _stated_family(table: Table, options: Options) -> str | None:
    """What a header says that the table is, unless the table is far too wide for that."""
    if is_depots_first(table) or is_matrix_and_windows(table):
        return "depots-first" if is_depots_first(table) else "time-windows"
    if edge_header(table.rows, options) is not None:
        return "edges"
    headers = [row for row in table.rows[:HEAD_ROWS] + table.comments[:HEAD_ROWS] if len(row.cells) < 20]
    return "coordinates" if any(names_axes(row, options) and not row.numbers for row in headers) else None


def _nearest_family(table: Table) -> str:
    rows = table.rows[len(table.rows) // 3 :]
    width = usual_width(rows)
    numbers = max(row.numbers for row in rows[:3])
    if width == 3 and numbers == 1 and is_text(rows, 1):
        return "edges"
    labelled = bool({*table.rows[0].cells[1:]} & {row.cells[0] for row in rows}) and is_text(rows, 0)
    return "matrix" if labelled or (numbers > 3 and len(table.rows) <= 2 * width) else "coordinates"
