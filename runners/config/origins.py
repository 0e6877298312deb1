"""Where each value of a config came from, and what follows from that.

A value counts as chosen because the user wrote it, and never because it differs from the default.
"""

import logging
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from runners.process.variables import Variables

log = logging.getLogger(__name__)


class Resolved(dict[str, Any]):
    """A config as plain data, with the dotted keys that the user wrote."""

    in_files: frozenset[str] = frozenset()  # in the user's own experiment files
    overrides: frozenset[str] = frozenset()  # on the command line, or as keywords of `runners.run`

    variables = Variables()  # of the environment, as far as the config reads them
    uses_now = False  # whether some value holds `${now:...}`

    @property
    def chosen(self) -> frozenset[str]:
        return self.in_files | self.overrides


def dotted_keys(content: Mapping[Any, Any], prefix: str = "") -> Iterator[str]:
    """The path to each value that is not itself a mapping with keys."""
    for key, value in content.items():
        if isinstance(value, Mapping) and value:
            yield from dotted_keys(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}"


def is_among(key: str, keys: Iterable[str]) -> bool:
    """Whether `keys` has this key, or one below it."""
    return any(one == key or one.startswith(f"{key}.") for one in keys)


def settle(config: Resolved) -> Resolved:
    """Let what the user chose replace the bundled values that would otherwise undo it."""
    _drop_overridden_exceptions(config)
    generate = config["generate"]
    generating = isinstance(generate, dict) and any(value is not None for value in generate.values())
    if generating and "instances" not in config.chosen:
        config["instances"] = []
    return config


def _drop_overridden_exceptions(config: Resolved) -> None:
    """A setting of the problem wins over an exception that comes from further down."""
    if "exceptions" in config.overrides:
        return
    own = "exceptions" in config.in_files
    later = config.overrides if own else config.chosen
    settings = [key.removeprefix("problem.") for key in later if key.startswith("problem.")]
    rules = config["exceptions"] if isinstance(config["exceptions"], list) else [config["exceptions"]]
    for rule in rules:
        for key in [key for key in settings if isinstance(rule, dict) and key in rule]:
            if own:
                log.warning(
                    "problem.%s replaces the %s in the exception for %s.", key, key, rule.get("instance")
                )
            del rule[key]
