"""The keywords of `runners.run` as a config. They may hold objects, which Hydra cannot."""

import inspect
import os
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np

from mtsp.errors import InputError
from mtsp.model.generate import from_stack
from mtsp.model.instance import Instance
from mtsp.search import registry
from mtsp.search.budget import Budget
from mtsp.search.solver import Algorithm
from runners.config.compose import compose_config, retitle
from runners.config.origins import Resolved, settle

_NAME_OF = {target: name for name, target in registry.BUILT_IN.items()}


def config_from(keywords: Mapping[str, Any], now: datetime | None = None) -> Resolved:
    given = dict(keywords)
    if any(key.partition(".")[0] == "tune" for key in given):
        raise InputError("the tune keys are for mtsp tune.")
    overrides = [f"{key}={given.pop(key)}" for key in ("experiment", "name") if given.get(key) is not None]
    config = compose_config(overrides, now=now)
    paths = set()
    instances = given.pop("instances", None)
    algorithms = given.pop("algorithms", None)
    for key, value in given.items():
        paths |= _merge(config, key.split("."), _plain(value))
    if instances is not None:
        config["instances"] = list(map(_instances, _listed(instances)))
        paths.add("instances")
    if algorithms is not None:
        config["algorithms"] = [_entered(config["algorithm"], one) for one in _listed(algorithms)]
        paths.add("algorithms")
    config.overrides |= paths
    if not overrides:
        retitle(config)
    return settle(config)


def _merge(config: dict[str, Any], path: list[str], value: Any) -> set[str]:
    """Returns the dotted keys that it set."""
    key, *rest = path
    if rest:
        value = {".".join(rest): value}
    if isinstance(value, dict) and isinstance(config.get(key), dict) and key not in ("m", "operators"):
        return {
            f"{key}.{set_}" for inner, v in value.items() for set_ in _merge(config[key], inner.split("."), v)
        }
    config[key] = {} if rest else value
    return _merge(config, path, value[".".join(rest)]) if rest else {key}


def _entered(entries: dict[str, Any], algorithm: Any) -> Any:
    """The name of its entry. An object gets one, with the label and budget of the entry of its name."""
    if inspect.isfunction(algorithm):  # its parameters are set and swept under its name
        entry = entries.setdefault(algorithm.__name__, {})
        entry["_target_"] = algorithm
        return algorithm.__name__
    if isinstance(algorithm, type) and issubclass(algorithm, Algorithm):
        algorithm = registry.create(algorithm, {})
    if isinstance(algorithm, str):
        if algorithm not in entries and "." in algorithm:
            entries[algorithm] = {"_target_": algorithm}
        return algorithm
    if not isinstance(algorithm, Algorithm):
        raise InputError(f"an algorithm is a name, a function or an mtsp.Algorithm, not {algorithm!r}.")
    kind = type(algorithm)
    name = _NAME_OF.get(f"{kind.__module__}.{kind.__name__}", kind.__name__.lower())
    entry = entries.setdefault(name, {})
    entry.setdefault("_target_", algorithm)
    key = f"{name}#{len(entries)}"
    entries[key] = {word: entry[word] for word in ("label", "budget") if word in entry} | {
        "_target_": algorithm
    }
    return key


def _instances(given: Any) -> Any:
    if isinstance(given, np.ndarray):
        return from_stack(given, "cities") if given.ndim == 3 else [Instance.from_coordinates(given)]
    return [given] if isinstance(given, Instance) else _plain(given)


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple | range | np.ndarray):
        return list(map(_plain, value))
    if isinstance(value, Budget):
        return dict(vars(value))
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.item() if isinstance(value, np.generic) else value
