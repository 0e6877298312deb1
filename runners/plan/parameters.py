"""The parameters of an algorithm, as the plain data that tells its runs from another's."""

import json
from functools import cached_property
from typing import Any

from mtsp.errors import InputError
from mtsp.plugins import stages_of
from mtsp.plugins.functions import FIELD as OPERATOR_FIELD
from mtsp.plugins.functions import FUNCTIONS, OPTIONAL, TakesOperatorParameters, as_text
from mtsp.search import registry
from mtsp.search.chain import SEPARATOR
from mtsp.search.solver import Algorithm

Values = dict[str, Any]


def parameters_of(algorithm: Algorithm, given: Values, made: bool) -> tuple[Values, Values]:
    """Those that identify a run, defaults included, and those marked `compare=False`, which do not.

    `made` says that the user built the object, so that nobody knows what its constructor was given.
    """
    if stages_of(algorithm):
        return _of_chain(algorithm)
    values = (_beside_fields(algorithm) if made else given) | registry.keywords_of(algorithm)
    setup = {}
    for field in registry.fields_of(algorithm):
        value = values[field.name] = getattr(algorithm, field.name)
        if field.name == OPERATOR_FIELD and isinstance(type(algorithm), TakesOperatorParameters):
            del values[field.name]
            values |= algorithm.operator_values()  # type: ignore[attr-defined]
            continue
        if field.metadata.get(FUNCTIONS) or callable(value):
            value = values[field.name] = as_text(field.name, value)
        elif field.type in (float, "float") and type(value) is int and made:
            values[field.name] = float(value)
        if not field.compare:
            setup[field.name] = values.pop(field.name)
        elif field.metadata.get(OPTIONAL) and value == field.default:
            del values[field.name]
    return _as_data(values), _as_data(setup)


def _of_chain(chain: Algorithm) -> tuple[Values, Values]:
    """Its own, and each stage's under the stage's name. A chain is the same however it was written."""
    values = _as_data({field.name: getattr(chain, field.name) for field in registry.fields_of(chain)})
    setup: Values = {}
    keywords = getattr(chain, registry.STAGE_KEYWORDS)
    for name, stage in stages_of(chain).items():
        parts = parameters_of(stage, keywords.get(name, {}), name not in keywords)
        for whole, own in zip((values, setup), parts, strict=True):
            whole |= {f"{name}{SEPARATOR}{key}": value for key, value in own.items()}
    return values, setup


def pickled(thing: Any) -> bytes:
    import cloudpickle

    try:
        return cloudpickle.dumps(thing)
    except Exception as error:
        cause = f"it cannot be sent to the workers: {error}"
        raise InputError(f"{cause}. Does it use an open file or a lock?") from None


def _beside_fields(algorithm: Algorithm) -> Values:
    """What it holds that its fields do not decide, as after an `__init__` of its own or an assignment."""
    fields = {field.name: getattr(algorithm, field.name) for field in registry.fields_of(algorithm)}
    if not (others := _attributes(algorithm).keys() - fields.keys()):
        return {}
    try:
        decided = _attributes(type(algorithm)(**fields)) if fields else {}
    except Exception:  # its constructor takes something else
        decided = {}
    return {
        name: value
        for name, value in _attributes(algorithm).items()
        if name in others and (name not in decided or pickled(value) != pickled(decided[name]))
    }


def _attributes(algorithm: Algorithm) -> Values:
    state = object.__getstate__(algorithm)
    slots = state[1] if isinstance(state, tuple) else {}
    return {
        name: value
        for name, value in (vars(algorithm) | slots).items()
        if name != registry.KEYWORDS and not isinstance(getattr(type(algorithm), name, None), cached_property)
    }


def _as_data(values: Values) -> Values:
    data = {}
    for name, value in values.items():
        try:
            data[name] = json.loads(json.dumps(value, default=_plain))
        except (TypeError, ValueError) as error:
            rule = "parameters must be numbers, text, lists or mappings"
            raise InputError(f"{rule}, and {name} is not: {error}.") from None
    return data


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} is none of them")
