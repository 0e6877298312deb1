"""The environment variables that a config reads. They may be secrets, so a store holds only their names."""

import hashlib
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

SHORTEST_SECRET = 4  # characters; a shorter value stands in too many messages by chance
_REFERENCE = re.compile(r"\$\{oc\.env:([^{}]+)\}")


@dataclass(frozen=True)
class Variables:
    """`values` are by name. `references` has each text of the config that holds one, as it was written."""

    values: Mapping[str, str] = field(default_factory=dict, repr=False)
    references: Mapping[str, str] = field(default_factory=dict, repr=False)

    def hidden(self, data: Any) -> Any:
        """The data with `${oc.env:NAME}` in the place of each value."""
        return _mapped(data, lambda text: self.references.get(text, text))

    def used_in(self, hidden: Any) -> dict[str, str]:
        return {name: self.values[name] for name in _REFERENCE.findall(repr(hidden)) if name in self.values}


def reference_to(name: str) -> str:
    return f"${{oc.env:{name}}}"


def filled_in(hidden: Any, values: Mapping[str, str]) -> Any:
    """The inverse of `Variables.hidden`. Raises `KeyError` for a variable that has no value."""
    return _mapped(hidden, lambda text: _REFERENCE.sub(lambda found: values[found[1]], text))


def without_values(message: str, values: Mapping[str, str]) -> str:
    for name, value in values.items():
        if len(value) >= SHORTEST_SECRET:
            message = message.replace(value, reference_to(name))
    return message


def digest_of(values: Mapping[str, str]) -> str:
    """What tells runs with other values apart. It is short and slow to compute, so it gives no value away."""
    return _slow_hash(repr(sorted(values.items()))) if values else ""


@cache
def _slow_hash(text: str) -> str:
    return hashlib.pbkdf2_hmac("sha256", text.encode(errors="replace"), b"mtsp", 100_000).hex()[:8]


def _mapped(data: Any, change: Callable[[str], str]) -> Any:
    if isinstance(data, dict):
        return {key: _mapped(value, change) for key, value in data.items()}
    if isinstance(data, list):
        return [_mapped(value, change) for value in data]
    return change(data) if isinstance(data, str) else data
