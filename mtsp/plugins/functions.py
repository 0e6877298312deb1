"""A user's functions as parameters: given by name or as objects, alone or with weights."""

import re
from collections.abc import Callable, Mapping
from dataclasses import field
from importlib import import_module
from typing import Any, NamedTuple

from mtsp.errors import InputError, require_number

OPTIONAL = "optional"  # this and the next are keys of a field's metadata
FUNCTIONS = "functions"


class Weighted(NamedTuple):
    name: str
    function: Callable[..., Any]
    weight: float

    @property
    def short_name(self) -> str:
        return self.name.rpartition(".")[2]


def optional(default: Any) -> Any:
    """A parameter that is no part of a run's identity while it has this default."""
    return field(default=default, kw_only=True, metadata={OPTIONAL: True})


def functions() -> Any:
    """An optional parameter that takes functions. Their code is part of the revision."""
    return field(default=None, kw_only=True, metadata={OPTIONAL: True, FUNCTIONS: True})


def resolve_functions(parameter: str, given: Any) -> list[Weighted]:
    """From a function, `"module.name"`, `"module.a:2 module.b"`, a list of them, or a mapping to weights."""
    if isinstance(given, str):
        pairs = [word.partition(":")[::2] for word in given.split()]
        return [_resolved(parameter, name, _as_number(weight or "1")) for name, weight in pairs]
    if isinstance(given, Mapping):
        return [_resolved(parameter, function, weight) for function, weight in given.items()]
    if isinstance(given, list | tuple):
        return [one for item in given for one in resolve_functions(parameter, item)]
    return [] if given is None else [_resolved(parameter, given, 1)]


def resolve_function(parameter: str, given: Any) -> Callable[..., Any] | None:
    if len(found := resolve_functions(parameter, given)) > 1:
        raise InputError(f"{parameter} takes one function, not {len(found)}.")
    return found[0].function if found else None


def as_text(parameter: str, given: Any) -> str | None:
    """One spelling for a run's identity, whichever way they were given."""
    found = resolve_functions(parameter, given)
    return " ".join(name + f":{weight:.15g}" * (weight != 1) for name, _, weight in found) or None


def _resolved(parameter: str, given: Any, weight: Any) -> Weighted:
    require_number(f"a weight in {parameter}", weight, 0, 1e6)
    function = given
    if isinstance(given, str) and "." in given:
        module, _, name = given.rpartition(".")
        try:
            function = getattr(import_module(module), name)
        except Exception as error:
            raise InputError(f"{parameter}: cannot import {given}: {type(error).__name__}: {error}") from None
    if not callable(function):
        raise InputError(f"{parameter} must be a function or its name, such as mine.or_opt, not {given!r}.")
    name = f"{getattr(function, '__module__', '')}.{getattr(function, '__name__', type(function).__name__)}"
    return Weighted(given if isinstance(given, str) else name, function, float(weight))


def _as_number(text: str) -> float | str:
    return float(text) if re.fullmatch(r"\d+\.?\d*(e[-+]?\d+)?", text) else text
