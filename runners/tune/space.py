"""The values that each tuned parameter may take."""

import math
from dataclasses import dataclass
from typing import Any

from mtsp.errors import InputError, require_choice
from runners.store.labels import value_text

FORMS = "[low, high], {low: 1, high: 100, log: true}, a list of choices, or {choices: [1, 2]}"
LARGEST = 1e15


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    whole: bool = False
    log: bool = False

    @property
    def examples(self) -> list[Any]:
        middle = math.sqrt(self.low * self.high) if self.log else (self.low + self.high) / 2
        return [self.tidy(value) for value in (self.low, middle, self.high)]

    def __contains__(self, value: Any) -> bool:
        return _is_number(value) and self.low <= value <= self.high and not (self.whole and value % 1)

    def __str__(self) -> str:
        text = f"{'whole' if self.whole else 'real'} numbers from {self.low:g} to {self.high:g}"
        return f"{text}, logarithmic" if self.log else text

    def tidy(self, value: float) -> float:
        """With no more digits than a paper would print: at least a hundred steps across the range."""
        if self.whole:
            return round(value)
        width = min(value, self.high - self.low) if self.log else self.high - self.low
        return float(min(max(round(value, 2 - math.floor(math.log10(width))), self.low), self.high)) + 0.0


@dataclass(frozen=True)
class Categorical:
    choices: list[Any]

    @property
    def examples(self) -> list[Any]:
        return self.choices

    def __contains__(self, value: Any) -> bool:
        return value in self.choices

    def __str__(self) -> str:
        return ", ".join(map(value_text, self.choices))


Space = dict[str, Range | Categorical]


def parse_dimension(name: str, given: Any, kind: type | None) -> Range | Categorical:
    """Two numbers are a range. It is whole if the parameter's `kind` is, or else if both are written so."""
    where = f"tune.space.{name}"
    if isinstance(given, list) and len(given) == 2 and all(map(_is_number, given)):
        return _range(where, given[0], given[1], False, kind)
    if isinstance(given, list):
        return _choice(where, given, kind)
    if not isinstance(given, dict):
        raise InputError(f"{where} must be {FORMS}; not {given!r}. For one value, set the algorithm's own.")
    if set(given) == {"choices"}:
        return _choice(where, given["choices"], kind)
    for key in given:
        require_choice(f"key of {where}", key, ("low", "high", "log", "choices"))
    if given.keys() - {"log"} != {"low", "high"} or not isinstance(given.get("log", False), bool):
        raise InputError(f"{where} must be {FORMS}; not {given!r}.")
    return _range(where, given["low"], given["high"], given.get("log", False), kind)


def _range(where: str, low: Any, high: Any, log: bool, kind: type | None) -> Range:
    if not (_is_number(low) and _is_number(high) and -LARGEST <= low < high <= LARGEST):
        raise InputError(f"{where} needs two finite numbers, the lower first; not {low!r} and {high!r}.")
    if log and low <= 0:
        raise InputError(f"{where} is logarithmic, so it must begin above 0.")
    whole = kind is int or (kind is not float and isinstance(low, int) and isinstance(high, int))
    if whole and (low % 1 or high % 1):
        raise InputError(f"{where} is for a whole number, so it cannot run from {low} to {high}.")
    return Range(int(low), int(high), True, log) if whole else Range(float(low), float(high), False, log)


def _choice(where: str, given: Any, kind: type | None) -> Categorical:
    if not isinstance(given, list) or any(isinstance(value, list | dict) for value in given):
        raise InputError(f"the choices of {where} must be a list of numbers, words, true, false or null.")
    values = [float(value) if kind is float and _is_number(value) else value for value in given]
    if len(choices := list(dict.fromkeys(values))) < 2:
        raise InputError(f"{where} needs at least two choices.")
    return Categorical(choices)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
