"""JSON instances. Each shape is recognised, and handed to the reader of arrays, tables or edges."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mtsp.errors import InputError
from mtsp.io import geo, matrix_services, vroom
from mtsp.io.arrays import layer_name, read_array, sole
from mtsp.io.companions import choose_part, with_companions, with_durations
from mtsp.io.headings import folded, role_of, topic_of
from mtsp.io.leftovers import without
from mtsp.io.reading import AXES, CONVERSION, Options, Reading
from mtsp.io.tables import Row, Table, read_table
from mtsp.io.tables.columns import edge_columns, has_axes, roles_of
from mtsp.io.tables.edges import Edge, from_edges, read_long_edge_list
from mtsp.io.tables.numbers import StoredNumber
from mtsp.io.tables.rows import without_empty_edges
from mtsp.io.text import Members, Text, parse_json
from mtsp.model.instance import MAX_CITIES, MAX_MAGNITUDE, require_size

_NOT_RECOGNISED = (
    "the layout is not recognised: it holds no instance as nested lists, a keyed matrix, records, a matrix "
    f"service's reply, VROOM's input or GeoJSON points.\n  {CONVERSION}"
)
_POINT_KEYS = ("coordinates", "coords", "coord", "position", "pos", "location", "point", "xy")
_NO_DEPOTS = ("customers", "clients", "jobs", "stops", "orders", "deliveries", "targets")


def read_json(text: Text, name: str, options: Options) -> Reading:
    content = parse_json(text)
    source = Text(text.path, "", "record")
    try:
        if geo.is_geojson(content):
            return read_places(source, geo.geojson_places(source, content), name, options)
        if vroom.is_vroom(content):
            return vroom.read_vroom(content, name, options)
        tables = matrix_services.plain_tables(content)
        reading = _read_value(source, tables, name, options)
        return reading if tables is content else matrix_services.with_unit_noted(reading)
    except RecursionError:
        raise text.error(1, "the JSON is nested too deeply.") from None


def read_places(text: Text, places: geo.Places, name: str, options: Options) -> Reading:
    """The points of a map file."""
    reading = _read_records(text, places.records, name, options).noting(places.leftovers, places.warnings)
    return replace(reading, description=f"{places.form} points: {reading.description}")


def read_keyed(text: Text, content: Mapping[str, Any], name: str, options: Options) -> Reading:
    """An object or `.npz` file: columns under their headings, or a table with companions beside it."""
    columns = {key: list(value) for key, value in content.items() if _is_column(value)}
    if _is_header(list(columns), options) and options.part is None:
        return _read_columns(text, content, columns, name, options)
    content = {key: _as_numbers(value) for key, value in content.items()}
    tables = {key: value for key, value in content.items() if _is_table(value) or _wraps_table(value)}
    if not tables:
        members = {key: value for key, value in content.items() if isinstance(value, list | dict)}
        if not 2 < len(members) < len(content):
            raise InputError(_NOT_RECOGNISED)
        return with_companions(_read_value(text, members, name, options), without(content, members), options)
    key = choose_part(tables, options)
    reading = _read_part(text, content, key, name, replace(options, part=None))
    return with_durations(reading, tables, key, options)


def cell_of(value: Any) -> str:
    """A value as a table's cell. A float keeps all its digits."""
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    if isinstance(value, float | np.floating):
        return StoredNumber(value)
    return str(value).strip() if not isinstance(value, list | dict) else "…"


def _read_columns(
    text: Text, content: Mapping[str, Any], columns: dict[str, list[Any]], name: str, options: Options
) -> Reading:
    """The longest lists are the columns. A shorter one, such as `starts`, is a companion."""
    for length in sorted(set(map(len, columns.values())), reverse=True):
        table = {key: values for key, values in columns.items() if len(values) == length}
        others = without(columns, table)
        if _is_header(list(table), options) and not any(role_of(key) in AXES for key in others):
            reading = _read_rows(text, [list(table), *zip(*table.values(), strict=True)], name, options)
            return with_companions(_under(reading, "', '".join(table)), without(content, table), options)
    raise InputError(f"the lists {', '.join(columns)} differ in length.")


def _read_part(text: Text, content: Mapping[str, Any], key: str, name: str, options: Options) -> Reading:
    """The table under `key`, with the other keys as its companions."""
    table = content[key]
    if isinstance(table, np.ndarray) and table.ndim == 3 and len(table):
        count = len(table)
        layers = [(_layer(content, count, i), layer_name(name, i, count)) for i in range(count)]
        return sole([_read_part(text, layer, key, own_name, options) for layer, own_name in layers])
    others = without(content, [key])
    warnings = []
    if apart := next((other for other in others if is_place(other, others[other], table)), None):
        if _is_column(others[apart]) and all(number in range(len(table)) for number in others[apart]):
            warnings.append(f"'{apart}' is read as the depot's coordinates. For positions, call it 'depots'.")
        table = joined(others.pop(apart), key, table)
    reading = _under(_read_value(text, table, name, options), key).noting(warnings=warnings)
    return with_companions(reading, others, options)


def _layer(content: Mapping[str, Any], count: int, index: int) -> dict[str, Any]:
    """One instance of a stack: its own entry of each array that has one for every instance."""
    return {
        key: value[index]
        if isinstance(value, np.ndarray) and value.ndim > 1 and len(value) == count
        else value
        for key, value in content.items()
    }


def _under(reading: Reading, key: str) -> Reading:
    return replace(reading, description=f"{reading.description}, under '{key}'", part=key)


def _wraps_table(value: Any) -> bool:
    """Whether this is an object around the instance, as in `{"problem": {"matrix": ...}}`."""
    return isinstance(value, dict) and any(
        _all_are(inner, list) and len(inner) > 2 for inner in value.values()
    )


def _read_value(text: Text, value: Any, name: str, options: Options) -> Reading:
    if options.part is not None and not isinstance(value, dict):
        raise InputError(f"it has no keys, so no part '{options.part}'.")
    if isinstance(value := _as_numbers(value), np.ndarray):
        return read_array(value, name, options)
    if _all_are(value, list):
        return _read_rows(text, [["inf" if v is None else v for v in row] for row in value], name, options)
    if _all_are(value, dict):
        return _read_records(text, value, name, options)
    if not isinstance(value, dict) or not value:
        raise InputError(_NOT_RECOGNISED)
    if value.keys() >= {"columns", "data"} and _all_are(value["data"], list):  # pandas' orient="split"
        index = value.get("index") or range(len(value["data"]))
        if not isinstance(index, list | range) or len(index) != len(value["data"]):
            raise InputError("'index' and 'data' differ in length.")
        rows = [[city, *row] for city, row in zip(index, value["data"], strict=True)]
        reading = _read_value(text, [["", *value["columns"]], *rows], name, options)
        return with_companions(reading, without(value, ("columns", "index", "data")), options)
    members = list(value.values())
    if options.part is not None:
        return read_keyed(text, value, name, options)
    if _all_are(members, dict) and not any(_is_table(one) or _wraps_table(one) for one in members):
        return _read_nested(text, value, name, options)
    if all(map(_is_column, members)) and len(members) > 1 and not _are_headings(value, options):
        return _read_value(text, [[city, *row] for city, row in value.items()], name, options)
    return read_keyed(text, value, name, options)


def _read_nested(text: Text, content: dict[str, dict[str, Any]], name: str, options: Options) -> Reading:
    """A keyed matrix, a record under each city, or a column under each heading."""
    inner = dict.fromkeys(key for member in content.values() for key in member)
    if 2 * len(inner.keys() & content.keys()) < min(len(inner), len(content)):
        if not _is_header(list(inner)[:20], options):
            records = [{key: column.get(row) for key, column in content.items()} for row in inner]
        else:
            label = "id" if all(map(str.isdecimal, content)) else "name"
            records = [{label: city} | record for city, record in content.items()]
        return _read_records(text, records, name, options)
    require_size(len(content), matrix=True)
    reading = from_edges(text, _keyed_edges(text, content), name, options, list(content))
    turned = "the outer keys are read as the origins. pandas writes them so with orient='index'."
    reading = reading.noting(warnings=[] if reading.instance.symmetric else [turned])
    return replace(reading, form="matrix", description="a keyed matrix")


def _keyed_edges(text: Text, content: dict[str, dict[str, Any]]) -> Iterator[Edge]:
    for number, (origin, row) in enumerate(content.items(), 1):
        for destination, value in row.items():
            length = 0 if origin == destination else math.inf if value is None else value
            if type(length) not in (int, float) or not (0 <= length <= MAX_MAGNITUDE or length == math.inf):
                raise text.error(
                    number, f"{cell_of(value)[:40]} from {origin} to {destination} is no distance."
                )
            yield Edge(number, origin, destination, length)


def _read_records(text: Text, records: list[dict[str, Any]], name: str, options: Options) -> Reading:
    records = list(map(_flattened, records))
    headings = list(dict.fromkeys(key for record in records for key in record))
    if len(headings) > 20 and len(headings) * len(records) > 4 * sum(map(len, records)):
        raise InputError("the records do not share their keys.")
    distance = headings[edge_columns(headings, options).get("distance", 0)] if headings else ""
    coordinates = has_axes(roles_of(headings[:20], options))
    edges = len(edge_columns(headings, options)) == 3
    nulls = {key: "" if coordinates or (edges and key != distance) else "inf" for key in headings}
    rows = [
        [nulls[k] if record.get(k, "") is None else record.get(k, "") for k in headings] for record in records
    ]
    return _read_rows(text, [headings, *rows], name, options, first=0)


def _flattened(record: dict[str, Any]) -> dict[str, Any]:
    """`{"location": {"lat": 1}}` as `{"lat": 1}`, and `{"position": [1, 2]}` as x and y."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            for inner, member in value.items():
                timing = topic_of(key) == "windows" and not role_of(inner)
                flat[f"{key} {inner}" if inner in record or inner in flat or timing else inner] = member
        elif folded(key) in ("window", "timewindow", "tw") and _is_column(value) and len(value) == 2:
            flat |= {"earliest": value[0], "latest": value[1]}
        elif key.lower() in _POINT_KEYS and _is_column(value) and len(value) in (2, 3):
            flat |= {f"{key}{number}": coordinate for number, coordinate in enumerate(value, 1)}
        else:
            flat[key] = value
    return flat


def _read_rows(text: Text, values: list[Any], name: str, options: Options, first: int = 1) -> Reading:
    rows = [Row(number, list(map(cell_of, row))) for number, row in enumerate(values, first)]
    rows = without_empty_edges([row for row in rows if any(row.cells)])
    if len(rows) <= MAX_CITIES + 1:
        return read_table(Table(text, ",", rows, []), name, options)
    if len(edge_columns(rows[0].cells, options)) < 3:
        require_size(len(rows) - 1, matrix=False)
    return read_long_edge_list(text, ",", rows, name, options)


def _as_numbers(value: Any) -> Any:
    """Rows of numbers as an array, in which null is infinite. Anything else stays as it is."""
    if not _all_are(value, list) or len(set(map(len, value))) > 1:
        return value
    if _all_are(value[0], list) and _is_column(value[0][0]):  # a stack
        layers = list(map(_as_numbers, value))
        are_alike = all(isinstance(one, np.ndarray) and one.shape == layers[0].shape for one in layers)
        return np.array(layers) if are_alike else value
    kinds = {kind for row in value for kind in set(map(type, row))}
    if not kinds <= {int, float, type(None)}:
        return value
    rows = [[math.inf if v is None else v for v in row] for row in value] if type(None) in kinds else value
    try:
        return np.array(rows, dtype=float)
    except OverflowError:
        raise InputError(f"a number is past the limit of {MAX_MAGNITUDE:g}.") from None


def _is_header(keys: list[str], options: Options) -> bool:
    return len(keys) <= 20 and (has_axes(roles_of(keys, options)) or len(edge_columns(keys, options)) == 3)


def _are_headings(lists: dict[str, Any], options: Options) -> bool:
    """And not cities, two of which happen to be called X and Y."""
    keys = list(lists)
    length = len(next(iter(lists.values())))
    cities = length in (2, 3, len(keys)) and not all(map(role_of, keys))
    return _is_header(keys, options) and not (cities and {"X", "Y"} <= {*keys})


def _is_column(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim == 1
    return isinstance(value, list) and not any(isinstance(item, list | dict) for item in value)


def _is_table(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim >= 2
    members = list(value.values()) if isinstance(value, dict) else value
    return (_all_are(members, list) or _all_are(members, dict)) and len(members) > 1


def _all_are(value: Any, kind: type) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, kind) for item in value)


# JSON objects and `.npz` files that give the depots' coordinates apart from the customers'.


def is_place(key: str, value: Any, table: Any) -> bool:
    """Whether a key holds depots as points or records, beside a table of points or records."""
    if folded(key) not in ("depot", "depots", "depo") or (cities := _records(table)) is None:
        return False
    if isinstance(value, np.ndarray) and value.ndim == 1:
        value = value.tolist()
    if isinstance(value, list) and value and all(type(number) in (int, float) for number in value):
        width = table.shape[1] if isinstance(table, np.ndarray) else 2
        return folded(key) != "depots" and len(value) == width and bool(cities)
    return _records([value] if isinstance(value, dict) else value) is not None


def joined(depots: Any, key: str, table: Any) -> list[Members]:
    """One record a point, the depots first, with the column `depot`. `key` is that of the table."""
    single = isinstance(depots, dict) or (not isinstance(depots[0], dict) and np.ndim(depots[0]) == 0)
    homes = _records([depots] if isinstance(depots, dict) else np.array([depots]) if single else depots) or []
    cities = _records(table) or []
    if {role_of(name) for name in cities[0]} >= {"latitude", "longitude"} and "x" in homes[0]:
        raise InputError("the depot is a pair of numbers, in an unknown order. Give it the cities' keys.")
    added = []
    marked = set()
    for number, home in enumerate(homes, 1):
        twins = (
            [i for i, city in enumerate(cities) if home.items() <= city.items()]
            if _may_list(key, home)
            else []
        )
        marked |= set(twins[:1])
        if not twins:
            label = "depot" if len(homes) == 1 else f"depot{number}"
            added.append({name: label for name in cities[0] if role_of(name) == "id"} | home)
    for name in {name for home in added for name in home if role_of(name) == "id"} - cities[0].keys():
        cities = [{name: f"city{number}"} | city for number, city in enumerate(cities, 1)]
    listed = [city | {"is_depot": int(i in marked)} for i, city in enumerate(cities)]
    return [*(home | {"is_depot": 1} for home in added), *listed]


def _may_list(key: str, home: Members) -> bool:
    """Whether the table could hold the depot again. A customer at the depot's place is still a customer."""
    return folded(key) not in _NO_DEPOTS or any(role_of(name) == "id" for name in home)


def _records(value: Any) -> list[Members] | None:
    if isinstance(value, np.ndarray):
        fits = value.ndim == 2 and value.shape[1] in (2, 3) and value.dtype.kind in "iuf" and len(value)
        return [dict(zip("xyz", point, strict=False)) for point in value.tolist()] if fits else None
    return (
        value if isinstance(value, list) and value and all(isinstance(one, dict) for one in value) else None
    )
