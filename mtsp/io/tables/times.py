"""A table's columns of times and speeds: plain numbers, times of day, and the units in their headings."""

import math
import re
from collections.abc import Mapping

from mtsp.io.tables.numbers import NumberFormat, rough_value
from mtsp.io.tables.rows import Row, Table
from mtsp.model.time_units import SECONDS_IN, clock_seconds

DEFAULTS = {"earliest": 0.0, "latest": math.inf, "service": 0.0}
_UNIT_WORDS = {
    "seconds": "s sec secs second seconds sn saniye",
    "minutes": "min mins minute minutes dk dakika",
    "hours": "h hr hrs hour hours sa saat",
}
_UNIT_OF = {word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()}
_KILOMETRES_IN = {"km": 1.0, "m": 1e-3, "mi": 1.609344}
_SPEED_UNITS = {"kmh": ("km", "hours"), "kph": ("km", "hours"), "mph": ("mi", "hours")}


def unit_in(heading: str) -> str | None:
    """The unit of time at a heading's end, as in `service (min)`."""
    words = _words_after_name(heading)
    return _UNIT_OF.get(words[0]) if len(words) == 1 else None


def table_unit(
    data: list[Row], marks: Mapping[str, int], headings: list[str], given: str | None
) -> str | None:
    """The user's unit. Beside times of day, the service column's heading may state it too."""
    cells = (row.cell(marks[role]) for role in DEFAULTS if role in marks for row in data)
    if given or "service" not in marks or not any(clock_seconds(cell) is not None for cell in cells):
        return given
    return unit_in(heading_at(headings, marks["service"]))


def heading_at(headings: list[str], index: int) -> str:
    return headings[index] if index < len(headings) else ""


def times_in(
    table: Table, data: list[Row], index: int, role: str, heading: str, unit: str | None
) -> list[float]:
    """In `unit`. With no unit, numbers stay as they are."""
    cells = [(row.line, row.cell(index)) for row in data]
    numbers = NumberFormat.infer(table.text, table.separator, cells)
    scale = SECONDS_IN[own] / SECONDS_IN[unit] if unit and (own := unit_in(heading)) else 1
    times = []
    for line, cell in cells:
        if not cell or (role == "latest" and rough_value(cell) == math.inf):
            times.append(DEFAULTS[role])
        elif (seconds := clock_seconds(cell)) is None:
            times.append(scale * numbers.parse(line, cell, f"the {role} time"))
        elif unit:
            times.append(seconds / SECONDS_IN[unit])
        else:
            advice = "State the unit that distance divided by speed has, as in --time-unit minutes"
            raise table.text.error(line, f"the {role} time '{cell}' is a time of day. {advice}")
    return times


def speed_units(heading: str) -> tuple[str, str]:
    """The units of length and of time at a heading's end, or two empty texts."""
    words = _words_after_name(heading)
    if len(words) == 2 and words[1] in _UNIT_OF:
        return words[0], _UNIT_OF[words[1]]
    return _SPEED_UNITS.get("".join(words), ("", ""))


def speed_scale(heading: str, unit: str | None, *, in_kilometres: bool) -> float:
    """What turns a speed in the heading's unit, such as `(km/h)`, into distance for each `unit` of time.

    Only great-circle distances have a known unit. Others are taken to be in the heading's unit of length.
    """
    length, time = speed_units(heading)
    per_time = SECONDS_IN[unit] / SECONDS_IN[time] if unit and time else 1.0
    return per_time * (_KILOMETRES_IN.get(length, 1.0) if in_kilometres else 1.0)


def _words_after_name(heading: str) -> list[str]:
    unit = re.search(r"[(\[](.*)[)\]]\s*$|[_ ]([a-z/]+)$", heading.lower())
    return re.findall("[a-z]+", unit[1] or unit[2] or "") if unit else []
