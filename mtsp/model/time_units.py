"""Times of day, which count from midnight in an instance's unit of time."""

import re

SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600}
_CLOCK = re.compile(
    r"(?:(\d{1,3}) days?,? )?(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?(?:([ap])\.?m\.?)?",
    re.IGNORECASE | re.ASCII,
)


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
