"""The parts of a file that its reader did not use.

A reader marks the rows, columns and keys that it uses. The leftovers are the difference, so a kind of data
that nobody foresaw is still named.
"""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from mtsp.io.headings import folded, is_quantity, is_rule, is_total, role_of, topic_of
from mtsp.model.instance import Caveat, When

SERVICE_ADVICE = "A service time is a number, or with --time-unit also a time such as 0:15."
SPEED_ADVICE = "A salesman's speed stands in the row of his depot."
_CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d)? ?([ap]m)?( ?[-–] ?\d{1,2}:\d\d ?([ap]m)?)?", re.IGNORECASE)
_AMOUNT = re.compile(r"\d[\d.,:/ -]*[^\W\d]{0,3}|true|false|yes|no", re.IGNORECASE)  # such as 12, or 9 kg
_DESCRIPTIVE = ("name", "title", "comment", "comments", "description", "note", "notes", "author", "status")


class Risk(IntEnum):
    """Whether leaving a part out changes the problem."""

    NONE = 0  # `show` lists it
    POSSIBLE = 1  # every command warns of it
    CERTAIN = 2  # the file is refused, unless the user ignores the part


class Leftover(NamedTuple):
    """One unused part of a file."""

    place: str  # for the user to find it by
    name: str = ""  # for `--ignore`
    risk: Risk = Risk.NONE
    advice: str = ""
    line: int | None = None
    is_column: bool = False


def unused_data(place: str, name: str, values: Iterable[Any], line: int | None = None) -> Leftover:
    """A column, row or key that holds these values. Its name and its values decide the risk."""
    topic = topic_of(name)
    if is_total(name) or all(map(_is_blank, values := list(values))):
        return Leftover(place, name, line=line)
    if topic in ("demands", "service", "shipments") and all(map(_is_zero, values)):
        return Leftover(place, name, line=line)
    is_constraint = role_of(name) == "demand" or topic in ("shipments", "fixed_edges") or is_rule(name)
    clock_times = (value for value in values if isinstance(value, str) and _CLOCK.fullmatch(value))
    if (
        is_constraint
        or (is_quantity(name) and _has_amounts(values))
        or (topic != "service" and any(clock_times))
    ):
        return Leftover(place, name, Risk.CERTAIN, line=line)
    advice = {"service": SERVICE_ADVICE, "speeds": SPEED_ADVICE}.get(topic or "", "")
    return Leftover(place, name, Risk.POSSIBLE, advice, line)


class Keys:
    """A mapping that remembers which of its keys a reader has taken."""

    def __init__(
        self, content: Mapping[str, Any], is_ignored: Callable[[str], bool] = lambda _: False
    ) -> None:
        self.left = dict(content)
        self._is_ignored = is_ignored

    def take(self, words: Collection[str], fits: Callable[[Any], bool] = lambda _: True) -> Any:
        """The first value that fits and whose folded key is among `words`. None if there is none."""
        for key, value in self.left.items():
            if folded(key) in words and value is not None and not self._is_ignored(key) and fits(value):
                return self.left.pop(key)
        return None

    def leftovers(self, owner: str = "") -> list[Leftover]:
        """One for each key that was not taken. `owner` says whose keys they are, as in " of the jobs"."""
        return [_unused_key(key, value, owner) for key, value in self.left.items()]


def _unused_key(key: str, value: Any, owner: str) -> Leftover:
    place = f"'{key}'{owner}"
    if folded(key) in _DESCRIPTIVE and isinstance(value, str):
        return Leftover(place, key)
    return unused_data(place, key, [value])


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, str | list | dict) and not value)


def _has_amounts(value: Any) -> bool:
    if isinstance(value, list | dict):
        return any(map(_has_amounts, value.values() if isinstance(value, dict) else value))
    return bool(_AMOUNT.fullmatch(value)) if isinstance(value, str) else value is not None


def _is_zero(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype.kind in "iuf" and not value.any()
    if isinstance(value, list):
        return all(map(_is_zero, value))
    return _is_blank(value) or (not isinstance(value, dict) and not str(value).strip("0.,"))


def unless_measured(key: str) -> Leftover:
    """`Problem` warns of it, since only the problem knows whether it is used."""
    return Leftover(f"'{key}', unless the measure is duration", key)


def not_times(table: str, remedy: str = "") -> Caveat:
    """For distances or costs that could pass for durations. `remedy` is the flag that takes the true ones."""
    advice = (
        f"Take the file's durations: {remedy}" if remedy else "Give --speeds in its unit for each second."
    )
    return Caveat(
        When.DURATION_WITHOUT_SPEEDS, f"{table} holds no times, and no speed turns it into times. {advice}"
    )


def without(content: Mapping[str, Any], keys: Collection[str]) -> dict[str, Any]:
    return {key: value for key, value in content.items() if key not in keys}
