"""Units: those that headings state, and times of day. A unit that is written is understood, or refused."""

import re
import unicodedata
from typing import NamedTuple

from mtsp.io.headings import folded, role_of

_TIME_WORDS = {
    1e-3: "ms msec millisecond milliseconds",
    1.0: "s sec secs second seconds sn saniye sek sekunde sekunden seconde secondes seg segundos с сек 秒",
    60.0: "min mins minute minutes dk dakika minuten minuto minutos minuti мин 分 分钟",
    3600.0: "h hr hrs hour hours sa saat std stunde stunden heure heures hora horas ore uur ч час 時間 小时",
    86400.0: "d day days gün tag tage jour jours día días",
}
_LENGTH_WORDS = {
    1e-3: "m meter meters metre metres м",
    1.0: "km kilometer kilometers kilometre kilometres км",
    1.609344: "mi mile miles",
    0.3048e-3: "ft foot feet",
    1.852: "nmi",
}
_SECONDS = {folded(word): value for value, words in _TIME_WORDS.items() for word in words.split()}
_KILOMETRES = {folded(word): value for value, words in _LENGTH_WORDS.items() for word in words.split()}
_SPEEDS = {"kmh": "km/h", "kph": "km/h", "kmph": "km/h", "mph": "mi/h", "mps": "m/s"}
_SPEEDS |= dict.fromkeys(("kn", "kt", "kts", "knot", "knots"), "nmi/h")
_NO_UNIT = re.compile(r"|h+mm(ss)?|24h|optional|factor|relative")  # folded: a format or a remark
_NOT_DEGREES = re.compile(r"rad|radians?|gon|grads?|gradians?|microdegrees?|1?e[5-7]|arcmin|arcsec|ddmm(ss)?")
SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600}
_CLOCK = re.compile(
    r"(?:(\d{1,3}) days?,? )?(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?(?:([ap])\.?m\.?)?",
    re.IGNORECASE | re.ASCII,
)


class UnknownUnit(ValueError):
    """A heading states a unit that is not among those here."""

    def __init__(self, heading: str, known: str) -> None:
        super().__init__(f"the unit of the column '{heading}' is not known. Convert it to {known}.")


class Speed(NamedTuple):
    """A unit of speed: so many kilometres in so many seconds."""

    kilometres: float
    seconds: float


def seconds_in(heading: str) -> float | None:
    """The seconds in the unit of a heading such as `service (min)`. None if it states none."""
    text, is_stated = _unit_text(heading)
    if (seconds := _SECONDS.get(folded(text))) or not is_stated:
        return seconds
    raise UnknownUnit(heading, "(s), (min) or (h)")


def speed_in(heading: str) -> Speed | None:
    """The unit of a heading such as `speed (km/h)`. None if it states none."""
    text, is_stated = _unit_text(heading)
    parts = re.split(r"\s*(?:/|_per_| per |_)\s*", _SPEEDS.get(folded(text), text))
    length, time = map(folded, parts) if len(parts) == 2 else ("", "")
    if length in _KILOMETRES and time in _SECONDS:
        return Speed(_KILOMETRES[length], _SECONDS[time])
    if is_stated:
        raise UnknownUnit(heading, "(km/h), (m/s), (mph) or (knots)")
    return None


def kilometres_in(heading: str) -> float | None:
    """The kilometres in the unit of a heading such as `x (m)`. Its brackets may hold anything else."""
    return _KILOMETRES.get(folded(_unit_text(heading)[0]))


def is_in_degrees(heading: str) -> bool:
    """Unless it states another unit of angle, as `latitude (rad)` does."""
    return not _NOT_DEGREES.fullmatch(folded(_unit_text(heading)[0]))


def _unit_text(heading: str) -> tuple[str, bool]:
    """What may be a heading's unit, and whether it can be nothing else."""
    plain = unicodedata.normalize("NFKC", heading).casefold().strip()
    if brackets := re.search(r"(?<=.)[(\[]\s*(?:in )?(.*?)\s*(?:[)\]]|$)", plain):
        return brackets[1], not (_NO_UNIT.fullmatch(folded(brackets[1])) or role_of(brackets[1]))
    if joined := re.fullmatch(r"(?:service|speed)[_ -]?(.*)", plain):
        is_name = folded(joined[1]) in ("", "s", "time", "duration", "factor")
        if is_name or role_of(heading):
            return ("", False) if is_name else (joined[1], True)
    suffix = re.search(r"[_ ]([^\W\d_]+(?:/[^\W\d_]+)?)$", plain)
    return suffix[1] if suffix else "", False


def clock_seconds(text: str) -> float | None:
    """The seconds from midnight to `08:30`, `8:30:15`, `2:30 pm` or `1 day, 0:30:00`; otherwise None."""
    if not (match := _CLOCK.fullmatch(text.strip())):
        return None
    days, hour, minutes, seconds, half = match.groups()
    hours = int(hour)
    if half:
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + 12 * (half.lower() == "p")
    return 3600 * (24 * int(days or 0) + hours) + 60 * int(minutes) + float(seconds or 0)


def clock_text(time: float, unit: str) -> str:
    """To the nearest minute. The next day's hours go on from 24."""
    hours, minutes = divmod(round(abs(time) * SECONDS_IN[unit] / 60), 60)
    return f"{'-' if time < 0 else ''}{hours:02}:{minutes:02}"
