"""What a table's columns say of the cities beside where they are: depots, salesmen, speeds and times."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from mtsp.errors import InputError
from mtsp.io.headings import folded, role_of
from mtsp.io.reading import MARKS
from mtsp.io.review import with_named_depot
from mtsp.io.tables.numbers import NumberFormat, is_number, rough_value, whole
from mtsp.io.tables.rows import Row, Table
from mtsp.io.text import Text
from mtsp.io.units import SECONDS_IN, Speed, UnknownUnit, clock_seconds, kilometres_in, seconds_in, speed_in
from mtsp.model.instance import MAX_CITIES, Caveat, Instance, When
from mtsp.model.metrics import SPHERICAL

DEFAULTS = {"earliest": 0.0, "latest": math.inf, "service": 0.0}
_NAME_OF = {float(seconds): name for name, seconds in SECONDS_IN.items()}
_STATE_IT = "State the unit that distance divided by speed has, as in --time-unit minutes"

_NO_SPEED = Caveat(
    When.TIMED_WITHOUT_SPEEDS,
    "its distances are lengths, and no speed turns them into times. Add a column such as 'speed (km/h)', or "
    "give --speeds as the distance covered in one unit of its times.",
)
_YES = ("true", "t", "yes", "y", "x", "depot", "depo", "evet", "e", "ja", "oui", "si", "dogru", "wahr")
_NO = ("", "false", "f", "no", "n", "hayir", "h", "nein", "non", "yanlis", "falsch")


# A table's columns of times and speeds: plain numbers and times of day, brought to one unit.


class TimeUnits(NamedTuple):
    """The units of one table."""

    common: str | None  # to which times and speeds are converted; None if the numbers stay as they are
    seconds: dict[str, float]  # in the unit of each column that states one, by its role
    speed: Speed | None
    caveats: tuple[Caveat, ...]

    def speed_scale(self, kilometres: float | None) -> float:
        """What turns a speed into distance for each common unit of time.

        `kilometres` are those in one unit of distance. If they are not known, it is the speed's own.
        """
        if not self.speed:
            return 1.0
        per_time = SECONDS_IN[self.common] / self.speed.seconds if self.common else 1.0
        return per_time * (self.speed.kilometres / kilometres if kilometres else 1.0)


def time_units(
    data: list[Row],
    marks: Mapping[str, int],
    headings: list[str],
    given: str | None,
    kilometres: float | None,
) -> TimeUnits:
    """`given` is the user's unit. Without it, a heading's unit is the common one where one is needed."""
    named = {
        role: heading_at(headings, marks[role]) for role in ("service", "earliest", "latest") if role in marks
    }
    try:
        seconds = {role: own for role, heading in named.items() if (own := seconds_in(heading))}
        speed = speed_in(heading_at(headings, marks["speed"])) if "speed" in marks else None
    except UnknownUnit as error:
        return TimeUnits(given or "minutes", {}, None, (Caveat(When.TIMED, str(error)),))
    has_clock = any(clock_seconds(row.cell(marks[role])) is not None for role in named for row in data)
    stated = next((_NAME_OF.get(own, "seconds" if own < 1 else "hours") for own in seconds.values()), None)
    common = given or (stated if has_clock or speed else None)
    caveats = []
    bare = [
        heading for role, heading in named.items() if role not in seconds and _has_amounts(data, marks[role])
    ]
    if named and kilometres and "speed" not in marks:
        caveats.append(_NO_SPEED)
    if not given and speed and bare:
        advice = "Write it in the heading, as in (min), or state it, as in --time-unit minutes"
        caveats.append(Caveat(When.TIMED, f"the column '{bare[0]}' has no unit. {advice}"))
    elif not given and not speed and len(set(seconds.values())) > 1:
        caveats.append(Caveat(When.TIMED, f"its columns of times have different units. {_STATE_IT}"))
    elif not given and not speed and named and kilometres and "speed" in marks:
        cause = "its column of speeds has no unit. Write it in the heading, as in 'speed (km/h)'."
        caveats.append(Caveat(When.TIMED, f"{cause} Or: {_STATE_IT.lower()}"))
    return TimeUnits(common, seconds, speed, tuple(caveats))


def _has_amounts(data: list[Row], index: int) -> bool:
    """Whether the column has a number other than zero, which is the same in every unit."""
    return any(0 < abs(rough_value(row.cell(index))) < math.inf for row in data)


def heading_at(headings: list[str], index: int) -> str:
    return headings[index] if index < len(headings) else ""


def times_in(table: Table, data: list[Row], index: int, role: str, units: TimeUnits) -> list[float]:
    """In the common unit."""
    cells = [(row.line, row.cell(index)) for row in data]
    numbers = NumberFormat.infer(table.text, table.separator, cells)
    unit = units.common
    scale = units.seconds[role] / SECONDS_IN[unit] if unit and role in units.seconds else 1
    times = []
    for line, cell in cells:
        if not cell or (role == "latest" and rough_value(cell) == math.inf):
            times.append(DEFAULTS[role])
        elif (seconds := clock_seconds(cell)) is None:
            times.append(scale * numbers.parse(line, cell, f"the {role} time"))
        elif unit:
            times.append(seconds / SECONDS_IN[unit])
        else:
            raise table.text.error(line, f"the {role} time '{cell}' is a time of day. {_STATE_IT}")
    return times


def with_marks(
    instance: Instance,
    table: Table,
    data: list[Row],
    columns: Mapping[str, int],
    headings: list[str],
    time_unit: str | None,
) -> tuple[Instance, dict[str, int]]:
    """The instance with what the columns of `MARKS` say, and those of them that were used."""
    marks = {role: columns[role] for role in MARKS if role in columns}
    if "depot" in marks:
        instance = replace(instance, depots=_marked(table.text, data, marks["depot"], instance))
    if "salesmen" in marks:
        instance = _with_salesmen(instance, table.text, data, marks["salesmen"])
    instance = with_named_depot(instance) if "speed" in marks else instance
    if "speed" in marks and not _is_on_depots(instance, data, marks["speed"]):
        del marks["speed"]
    kilometres = _kilometres(instance, columns, headings)
    if "latest" not in marks:  # an earliest time alone is no window, and a service may be a word
        marks.pop("earliest", None)
        unit = time_units(data, marks, headings, time_unit, kilometres).common
        if "service" in marks and not all(_is_time(row.cell(marks["service"]), unit) for row in data):
            del marks["service"]
    units = time_units(data, marks, headings, time_unit, kilometres)
    if "speed" in marks:
        instance = _with_speeds(instance, table, data, marks["speed"], units.speed_scale(kilometres))
    times = {role: times_in(table, data, marks[role], role, units) for role in DEFAULTS if role in marks}
    earliest = times.get("earliest", [0.0] * len(data))
    windows = list(zip(earliest, times["latest"], strict=True)) if "latest" in times else None
    try:
        instance = instance.with_windows(windows, times.get("service"))
    except InputError as error:
        raise table.text.error(data[0].line, error) from None
    return replace(instance, time_unit=units.common).with_caveats(*units.caveats), marks


def _kilometres(instance: Instance, columns: Mapping[str, int], headings: list[str]) -> float | None:
    """In one unit of the instance's distances, if that is known."""
    if instance.metric in SPHERICAL:
        return 1.0
    return (
        kilometres_in(heading_at(headings, columns["x"]))
        if "x" in columns and instance.matrix is None
        else None
    )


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


def _is_time(cell: str, unit: str | None) -> bool:
    return not cell or 0 <= rough_value(cell) < math.inf or (bool(unit) and clock_seconds(cell) is not None)


def _is_on_depots(instance: Instance, data: list[Row], index: int) -> bool:
    """A speed beside a city is not a salesman's."""
    stated = {
        place for place, row in enumerate(data) if row.cell(index) and rough_value(row.cell(index)) != 0
    }
    return bool(stated) and stated <= set(instance.depots or [0])


def _with_speeds(instance: Instance, table: Table, data: list[Row], index: int, scale: float) -> Instance:
    """A depot's cell has one speed for all of its salesmen, or one for each, as in `30; 30; 45`."""
    marked = instance.depots or (0,)
    words = {depot: _items(data[depot].cell(index)) for depot in dict.fromkeys(marked)}
    cells = [(data[depot].line, word) for depot, own in words.items() for word in own]
    numbers = NumberFormat.infer(table.text, table.separator, cells)
    depots: list[int] = []
    speeds: list[float] = []
    for depot, own in words.items():
        line = data[depot].line
        values = [scale * numbers.parse(line, word, "the speed") for word in own]
        count = marked.count(depot) if len(marked) > 1 else instance.salesmen or len(values)
        if min(values) <= 0:
            raise table.text.error(line, f"a speed must be above 0, not '{data[depot].cell(index)[:40]}'.")
        if len(values) not in (1, count) and (count > 1 or instance.salesmen):
            raise table.text.error(line, f"there are {len(values)} speeds for {count} salesmen.")
        speeds += values * (count if len(values) == 1 else 1)
        depots += [depot] * (len(speeds) - len(depots))
    if len(speeds) == 1:
        return replace(instance, speeds=tuple(speeds))
    return replace(instance, depots=tuple(depots), salesmen=len(depots), speeds=tuple(speeds))


def _items(cell: str) -> list[str]:
    """A cell that is one number stays as it is, since a workbook's number has its own decimal mark."""
    return [cell] if is_number(cell) or not cell else re.split(r"\s*[;/|]\s*|,?\s+", cell)
