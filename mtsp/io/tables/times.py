"""A table's columns of times and speeds: plain numbers and times of day, brought to one unit."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from mtsp.io.tables.numbers import NumberFormat, rough_value
from mtsp.io.tables.rows import Row, Table
from mtsp.io.units import Speed, UnknownUnit, seconds_in, speed_in
from mtsp.model.caveats import Caveat, When
from mtsp.model.time_units import SECONDS_IN, clock_seconds

DEFAULTS = {"earliest": 0.0, "latest": math.inf, "service": 0.0}
_NAME_OF = {float(seconds): name for name, seconds in SECONDS_IN.items()}
_STATE_IT = "State the unit that distance divided by speed has, as in --time-unit minutes"

_NO_SPEED = Caveat(
    When.TIMED_WITHOUT_SPEEDS,
    "its distances are lengths, and no speed turns them into times. Add a column such as 'speed (km/h)', or "
    "give --speeds as the distance covered in one unit of its times.",
)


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
