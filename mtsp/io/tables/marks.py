"""What a table's columns say of the cities beside where they are: depots, salesmen and time windows."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from mtsp.errors import InputError
from mtsp.io.headings import folded, role_of
from mtsp.io.tables.numbers import NumberFormat, rough_value, whole
from mtsp.io.tables.rows import Row, Table
from mtsp.io.text import Text
from mtsp.model.instance import Instance
from mtsp.model.limits import MAX_CITIES

MARKS = ("depot", "salesmen", "earliest", "latest", "service")
_YES = ("true", "t", "yes", "y", "x", "depot", "depo", "evet", "e", "ja", "oui", "si", "dogru", "wahr")
_NO = ("", "false", "f", "no", "n", "hayir", "h", "nein", "non", "yanlis", "falsch")


def usable_marks(columns: Mapping[str, int]) -> dict[str, int]:
    """A service time means nothing without windows, and an earliest time nothing without a latest."""
    timed = "latest" in columns
    return {role: columns[role] for role in MARKS if role in columns and (timed or role in MARKS[:2])}


def with_marks(instance: Instance, table: Table, data: list[Row], marks: Mapping[str, int]) -> Instance:
    if "depot" in marks:
        instance = replace(instance, depots=_marked(table.text, data, marks["depot"], instance))
    if "salesmen" in marks:
        instance = _with_salesmen(instance, table.text, data, marks["salesmen"])
    if "latest" in marks:
        defaults = {"earliest": 0.0, "latest": math.inf, "service": 0.0}
        earliest, latest, service = (
            _times(table, data, marks.get(role), role, v) for role, v in defaults.items()
        )
        try:
            instance = instance.with_windows(list(zip(earliest, latest, strict=True)), service)
        except InputError as error:
            raise table.text.error(data[0].line, error) from None
    return instance


def yes_or_no(cell: str) -> bool | None:
    """The truth value that a cell states, in several languages. None if it states none."""
    if rough_value(cell) == 1 or folded(cell) in _YES or cell in ("*", "✓"):
        return True
    return False if rough_value(cell) == 0 or folded(cell) in _NO else None


def rows_called_depot(data: list[Row], index: int) -> tuple[int, ...]:
    return tuple(i for i, row in enumerate(data) if role_of(row.cell(index)) == "depot")


def _marked(text: Text, data: list[Row], index: int, instance: Instance) -> tuple[int, ...]:
    """By yes and no, or by naming the same city in every row."""
    cells = [row.cell(index) for row in data]
    if len(set(cells)) == 1 and cells[0] in (*instance.ids, *instance.names) and cells[0] != "0":
        return (instance.position(cells[0]),)
    for row, cell in zip(data, cells, strict=True):
        if yes_or_no(cell) is None:
            cause = f"'{cell[:40]}' in the depot's column is neither yes nor no."
            raise text.error(row.line, f"{cause} Mark it by 1, or skip it: --columns ignore={index + 1}")
    return tuple(i for i, cell in enumerate(cells) if yes_or_no(cell))


def _with_salesmen(instance: Instance, text: Text, data: list[Row], index: int) -> Instance:
    counts: Sequence[int | None] = [whole(row.cell(index) or "0") for row in data]
    for place, (row, count) in enumerate(zip(data, counts, strict=True)):
        if (
            count is None
            or count > MAX_CITIES
            or (instance.depots and bool(count) != (place in instance.depots))
        ):
            cause = f"'{row.cell(index)[:40]}' salesmen: a depot needs a number of them, and a city has none."
            raise text.error(row.line, f"{cause} To skip the column: --columns ignore={index + 1}")
    depots = tuple(place for place, count in enumerate(counts) for _ in range(count or 0))
    return replace(instance, depots=depots, salesmen=len(depots) or None)


def _times(table: Table, data: list[Row], index: int | None, role: str, default: float) -> list[float]:
    if index is None:
        return [default] * len(data)
    numbers = NumberFormat.infer(table.text, table.separator, ((row.line, row.cell(index)) for row in data))
    times = []
    for row in data:
        if re.search(r"\d:\d", cell := row.cell(index)):
            advice = f"Write it in the unit of the distances, or skip it: --columns ignore={index + 1}"
            raise table.text.error(row.line, f"the {role} time '{cell}' is a time of day. {advice}")
        open_ended = not cell or (role == "latest" and rough_value(cell) == math.inf)
        times.append(default if open_ended else numbers.parse(row.line, cell, f"the {role} time"))
    return times
