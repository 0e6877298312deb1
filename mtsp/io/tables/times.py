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
    if not given and not speed and len(set(seconds.values())) > 1:
        caveats.append(Caveat(When.TIMED, f"its columns of times have different units. {_STATE_IT}"))
    elif not given and seconds and kilometres and "speed" not in marks:
        caveats += _without_speed(stated)
    elif speed and named and not common:
        doubt = (
            f"the column '{next(iter(named.values()))}' has no unit, and is read in that of the speed's time."
        )
        caveats.append(Caveat(When.TIMED, f"{doubt} Otherwise: --time-unit minutes", is_refusal=False))
    return TimeUnits(common, seconds, speed, tuple(caveats))


def _without_speed(unit: str | None) -> list[Caveat]:
    cause = f"its distances are lengths and its times are {unit}, and no speed turns one into the other."
    advice = "Add a column such as 'speed (km/h)', or give --speeds as the distance covered in one of them."
    return [
        Caveat(When.DURATION_WITHOUT_SPEEDS, f"{cause} {advice}"),
        Caveat(When.TIMED_WITHOUT_SPEEDS, f"{cause} It is taken to be 1. {advice}", is_refusal=False),
    ]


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
