"""A user's functions as parameters: given by name or as objects, alone or with weights."""

import inspect
import re
from abc import ABCMeta
from collections.abc import Callable, Mapping
from dataclasses import field
from importlib import import_module
from numbers import Integral, Real
from typing import Any, NamedTuple

from mtsp.errors import InputError, require_number, unknown

OPTIONAL = "optional"  # this and the next are keys of a field's metadata
FUNCTIONS = "functions"
FIELD = "operator_parameters"  # where an algorithm keeps them
SEPARATOR = "__"
WEIGHT = "weight"
PROVIDED = ("pbest", "gbest", "progress")  # the swarm passes these to an operator that names them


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
    return " ".join(name if weight == 1 else f"{name}:{weight:.15g}" for name, _, weight in found) or None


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


# The parameters of a user's operators, which an algorithm takes as `OPERATOR__PARAMETER`.


class TakesOperatorParameters(ABCMeta):
    """The metaclass of a dataclass that also takes keywords `OPERATOR__PARAMETER`, into its `FIELD`."""

    def __call__(cls, *arguments: Any, **keywords: Any) -> Any:
        declared = cls.__signature__.parameters if any(SEPARATOR in key for key in keywords) else {}
        own = {key: keywords.pop(key) for key in list(keywords) if SEPARATOR in key and key not in declared}
        if own:
            keywords[FIELD] = dict(keywords.get(FIELD) or {}) | own
        return super().__call__(*arguments, **keywords)

    @property
    def __signature__(cls) -> inspect.Signature:
        """That of the constructor, which `__call__` would otherwise hide."""
        signature = inspect.signature(cls.__init__)  # type: ignore[misc]
        return signature.replace(parameters=list(signature.parameters.values())[1:])


def further_parameters(function: Callable[..., Any]) -> dict[str, Any]:
    """An operator's parameters after its first three, each with its default or `inspect.Parameter.empty`."""
    try:
        parameters = list(inspect.signature(getattr(function, "py_func", function)).parameters.values())
    except (TypeError, ValueError):
        return {}
    return {p.name: p.default for p in parameters[3:] if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}


def defaults_of(operators: list[Weighted]) -> dict[str, Any]:
    """Every `OPERATOR__PARAMETER` that can be set, with its default."""
    defaults: dict[str, Any] = {}
    for operator in operators:
        own = further_parameters(operator.function) | {WEIGHT: operator.weight}
        defaults |= {f"{operator.short_name}{SEPARATOR}{k}": v for k, v in own.items() if k not in PROVIDED}
    return defaults


def checked(operators: list[Weighted], given: Any) -> dict[str, Any]:
    """The given values, each whole or real as its default is, so that 1 and 1.0 are one run."""
    if not isinstance(given, Mapping):
        raise InputError(f"{FIELD} must be a mapping from OPERATOR{SEPARATOR}PARAMETER to values.")
    defaults = defaults_of(operators)
    values = {}
    for key, value in sorted(given.items()):
        if not operators:
            raise InputError(f"{key} would be a parameter of an operator of yours, but operators is not set.")
        if key not in defaults:
            raise unknown("parameter of an operator", key, defaults)
        values[key] = _as_declared(key, value, defaults[key])
    for key, default in defaults.items():
        if default is inspect.Parameter.empty and key not in values:
            raise InputError(
                f"{key} has no default, so it must be set. The swarm itself gives only {', '.join(PROVIDED)}."
            )
    for operator in operators:
        if WEIGHT in further_parameters(operator.function) and WEIGHT in values_for(operator, values):
            raise InputError(
                f"{operator.short_name}{SEPARATOR}{WEIGHT} is how often the operator is chosen. Give the "
                f"function's own parameter {WEIGHT} another name."
            )
    return values


def values_for(operator: Weighted, given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of one operator, by their plain names."""
    prefix = operator.short_name + SEPARATOR
    return {key.removeprefix(prefix): value for key, value in given.items() if key.startswith(prefix)}


def _as_declared(key: str, value: Any, default: Any) -> Any:
    if key.endswith(SEPARATOR + WEIGHT):
        require_number(key, value, 0, 1e6)
    if isinstance(value, bool) or not isinstance(value, Real):
        if not isinstance(value, bool | str | None):
            raise InputError(f"{key} must be a number, true, false, null or text, not {value!r}.")
        if isinstance(value, str) and isinstance(default, Real):
            raise InputError(f"{key} must be a value like its default, {default}, not {value!r}.")
        return value
    is_whole = isinstance(value, Integral) or (isinstance(default, Integral) and float(value).is_integer())
    return int(value) if is_whole and not isinstance(default, float) else float(value)  # type: ignore[call-overload]
