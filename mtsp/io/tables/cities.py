"""Tables with one row a city."""

import re
from dataclasses import replace
from itertools import filterfalse, pairwise
from typing import NamedTuple

from mtsp.errors import InputError
from mtsp.io.headings import is_about_routing, is_total, role_of
from mtsp.io.leftovers import Leftover
from mtsp.io.reading import AXES, MARKS, Evidence, Options, Reading
from mtsp.io.tables import columns as which
from mtsp.io.tables.city_rows import Parts, split_parts
from mtsp.io.tables.marks import rows_called_depot, with_marks
from mtsp.io.tables.numbers import NumberFormat, counts_up, label, rough_value, whole
from mtsp.io.tables.preamble import account_for
from mtsp.io.tables.rows import Row, Table
from mtsp.io.tables.unused import unused_columns
from mtsp.io.text import quoted
from mtsp.io.units import is_in_degrees, kilometres_in
from mtsp.model.instance import Instance

_DEGREES = {"latitude": 90, "longitude": 360}
_ADVICE = "Add a header such as 'id,x,y' or 'name,latitude,longitude', or number them: --columns x=2,y=3"

Columns = dict[str, int]


class _Spare(NamedTuple):
    """A column that is neither a coordinate nor a label."""

    place: int
    heading: str
    ignored: bool


def read_cities(table: Table, name: str, options: Options) -> Reading:
    parts = split_parts(table, options)
    header = parts.header
    data = parts.data
    columns = _from_header(table, parts, options) if header else _from_content(table, data, options)
    data = _rectangular(table, data, len(header.cells) if header else which.usual_width(data), not header)
    preamble = account_for(table.text, parts.above, len(data))
    axes = list(_DEGREES) if columns.keys() >= _DEGREES.keys() else [a for a in "xyz" if a in columns]
    if header:
        _require_usable_units(table, header, [header.cell(columns[axis]) for axis in axes], axes)
    instance = _instance(table, data, columns, axes, name, preamble.metric)
    columns = {role: i for role, i in columns.items() if role in (*axes, "id", "name", *MARKS)}
    kinds: Columns = {}
    if not columns.keys() & {"depot", "salesmen"}:
        instance, kinds = _with_kinds(instance, data, _spare_columns(parts, columns, options))
    instance = preamble.applied_to(instance)
    instance, marks = with_marks(
        instance, table, data, columns, header.cells if header else [], options.time_unit
    )
    columns = {role: i for role, i in columns.items() if role not in MARKS} | marks
    spare = _spare_columns(parts, columns | kinds, options)
    unexplained = [column.heading for column in spare if not column.ignored]
    used = set(range(len(data[0].cells))) - {column.place for column in spare}
    leftovers = [
        *preamble.leftovers,
        *unused_columns(header.cells if header else [], data, used, options, table.line_of(header)),
        *(Leftover(f"{table.text.unit} {line}, which marks the table's layout") for line in parts.markers),
    ]
    lines = {*preamble.lines, *parts.markers, *(row.line for row in (header, *data) if row)}
    doubts = []
    evidence = Evidence.COUNTING if "id" in columns and counts_up(instance.ids) else Evidence.SHAPE
    if header and len(unexplained) <= 2 * len(axes) + 4:  # among cities called A to Z there are an X and a Y
        evidence = Evidence.COUNTING if unexplained else Evidence.HEADINGS
    elif evidence == Evidence.SHAPE and len(columns) == 3 and "id" in columns and not options.columns:
        ids = list(map(rough_value, instance.ids))
        if not header and any(a > b for a, b in pairwise(ids)):
            flags = "--columns id=1,x=2,y=3 or --columns x=1,y=2,z=3"
            doubts.append(f"the first column could be ids or a coordinate. Choose: {flags}")
    roles = ", ".join(sorted(columns, key=columns.__getitem__))
    return Reading(
        instance,
        "headed-coordinates" if parts.first_row_is_no_city else "coordinates",
        f"coordinates ({roles})",
        evidence,
        tuple(leftovers),
        parts.warnings,
        frozenset(lines),
        tuple(doubts),
        has_ids="id" in columns,
    )


def _from_header(table: Table, parts: Parts, options: Options) -> Columns:
    assert parts.header
    columns: Columns = {}
    roles = which.roles_of(parts.header.cells, options)
    line = parts.header.line
    for index, role in enumerate(roles):
        if role in columns and role not in ("id", "name", "speed"):
            choice = quoted(f"{role}={parts.header.cells[index]}")
            raise table.text.error(line, f"two columns hold {role}. Choose one, as in --columns {choice}")
        if role in (*AXES, "id", "name", *MARKS):
            columns.setdefault(role, index)
    if columns.keys() >= {"x", "y", *_DEGREES}:
        choice = f"--columns x={columns['x'] + 1},y={columns['y'] + 1}"
        raise table.text.error(line, f"there are both x/y and latitude/longitude. Choose, as in {choice}")
    if "name" not in columns and ("id" not in columns or not which.is_text(parts.data, columns["id"])):
        texts = [i for i, role in enumerate(roles) if not role and which.is_text(parts.data, i)]
        texts = [i for i in texts if not is_about_routing(parts.header.cells[i])]
        if names := [
            i for i in texts if not _is_kind_column(parts.data, i) and _could_be_names(parts.data, i)
        ]:
            columns["name"] = names[0]
    return columns


def _require_usable_units(table: Table, header: Row, headings: list[str], axes: list[str]) -> None:
    if "latitude" in axes:
        if odd := next(filterfalse(is_in_degrees, headings), None):
            raise table.text.error(header.line, f"the unit of '{odd}' is not degrees. Convert it to degrees.")
    elif len(set(map(kilometres_in, headings)) - {None}) > 1:
        raise table.text.error(
            header.line, f"{' and '.join(headings)} have different units. Convert them to one."
        )


def _from_content(table: Table, data: list[Row], options: Options) -> Columns:
    """With no header: x and y, with or without an id before them and a name on either side."""
    width = which.usual_width(data)
    given = which.mapped([""] * width, options)
    columns = {role: index for index, role in enumerate(given) if role and role != "ignore"}
    texts = [i for i in range(width) if not given[i] and which.is_text(data, i)]
    numeric = [i for i in range(width) if not given[i] and i not in texts]
    columns = dict(zip(("id", "name")[-len(texts) :], texts, strict=False)) | columns
    if which.has_axes(columns):
        counting = numeric[:1] == [0] and counts_up([row.cell(0) for row in data])
        return ({"id": 0} if counting else {}) | columns
    if len(numeric) == 3 and "id" not in columns:
        columns["id"] = numeric.pop(0)
        ids = [row.cell(columns["id"]) for row in data]
        if not counts_up(ids) and (odd := [i for i, city in enumerate(ids) if not city.isdecimal()]):
            raise table.text.error(
                data[odd[0]].line, f"three numbers could be id, x, y or x, y, z. {_ADVICE}"
            )
    if len(numeric) != 2 or len(texts) > 2:
        cause = f"cannot tell which of the {width} columns are the coordinates, and it is no square matrix."
        raise table.text.error(data[0].line, f"{cause} {_ADVICE}")
    return columns | {"x": numeric[0], "y": numeric[1]}


def _rectangular(table: Table, data: list[Row], width: int, exact: bool) -> list[Row]:
    for line, cells in data:
        if len(cells) > width or (exact and len(cells) < width):
            commas = table.separator == "," and len(cells) > width
            hint = " With decimal commas, separate by semicolons." if commas else ""
            raise table.text.error(line, f"expected {width} values, found {len(cells)}.{hint}")
    return [Row(line, cells + [""] * (width - len(cells))) for line, cells in data]


def _instance(
    table: Table, data: list[Row], columns: Columns, axes: list[str], name: str, metric: str | None
) -> Instance:
    if any(map(is_total, data[-1].cells)):
        raise table.text.error(data[-1].line, "this is a row of totals, not a city. Remove it.")
    points = _points(table, data, {axis: columns[axis] for axis in axes})
    ids = _ids(table, data, columns["id"]) if "id" in columns else None
    names = [" ".join(row.cells[columns["name"]].split()) for row in data] if "name" in columns else []
    names = [city or (ids[i] if ids else str(i + 1)) for i, city in enumerate(names)]
    metric = "great_circle" if "latitude" in axes else metric or "real"
    try:
        return Instance.from_coordinates(points, name=name, metric=metric, ids=ids, names=names)
    except InputError as error:
        raise table.text.error(data[-1].line, error) from None


def _points(table: Table, data: list[Row], axes: Columns) -> list[list[float]]:
    cells = ((line, row[index]) for line, row in data for index in axes.values())
    numbers = NumberFormat.infer(table.text, table.separator, cells, may_group="latitude" not in axes)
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
        city = label(cells[column])
        if not city:
            raise table.text.error(line, "the id is missing.")
        if city in lines:
            raise table.text.error(line, f"the id '{city}' is repeated from {table.text.unit} {lines[city]}.")
        lines[city] = line
    return list(lines)


def _spare_columns(parts: Parts, columns: Columns, options: Options) -> list[_Spare]:
    headings = parts.header.cells if parts.header else [""] * which.usual_width(parts.data)
    return [
        _Spare(index, headings[index] or str(index + 1), role == "ignore")
        for index, role in enumerate(which.mapped(headings, options))
        if index not in columns.values()
    ]


def _with_kinds(instance: Instance, data: list[Row], spare: list[_Spare]) -> tuple[Instance, Columns]:
    """The depots that a column of kinds marks, and that column."""
    for column in spare:
        if not column.ignored and (depots := rows_called_depot(data, column.place)):
            return replace(instance, depots=depots), {"kind": column.place}
    return instance, {}


def _could_be_names(data: list[Row], index: int) -> bool:
    """Names mostly differ from city to city. A category, such as a zone or a driver, does not."""
    cells = [row.cell(index) for row in data]
    return 2 * len(set(cells)) > len(cells) and not any(
        re.fullmatch(r"[\d:. -]+", cell) for cell in cells[:3]
    )


def _is_kind_column(data: list[Row], index: int) -> bool:
    """Such as `type`, with the values depot and customer."""
    kinds = {row.cell(index) for row in data}
    return len(kinds) < len(data) and any(role_of(kind) == "depot" for kind in kinds if not whole(kind))
