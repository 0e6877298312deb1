"""Overrides as people type them, made fit for Hydra's grammar."""

import re

from mtsp.errors import InputError

_TEXT_KEYS = ("output_dir", "instance_dir", "name", "problem.depot", "algorithm.lkh.binary")
_GROUP_HINTS = {"algorithm": "algorithms=[{}]", "instance": "instances=[{}]"}


def split_override(override: str) -> tuple[str, str]:
    key, equals, value = override.partition("=")
    key = key.lstrip("+")
    if not equals or not re.fullmatch(r"[\w.-]+", key):
        raise InputError(f"'{override}' is not KEY=VALUE. Quote an override that has spaces; see --help.")
    if key in _GROUP_HINTS:
        raise InputError(f"write {_GROUP_HINTS[key].format(value.strip('[]'))} instead of {override}.")
    if key.startswith("hydra."):
        raise InputError(f"{key} has no effect here. Results go to output_dir=FOLDER.")
    return key, value


def for_hydra(key: str, value: str) -> str:
    """Every key is forced in, so that one validation, with its choices, covers files and overrides alike."""
    if key == "instances" and not re.search(r"""^\[?\s*["']""", value):
        listed = value[1:-1].split(",") if value.startswith("[") and value.endswith("]") else [value]
        value = f"[{','.join(_quoted(item.strip()) for item in listed if item.strip())}]"
    elif key in _TEXT_KEYS and value != "null" and not value.startswith(("'", '"')):
        value = _quoted(value)
    elif "," in value and not value.startswith(("[", "{", "'", '"', "$")):
        raise InputError(f"write a list in brackets: {key}=[{value}].")
    return f"++{key}={value}"


def _quoted(path: str) -> str:
    """Hydra's grammar takes no accent or parenthesis outside quotes."""
    return "'" + re.sub(r"(\\*)('|$)", lambda end: end[1] * 2 + ("\\'" if end[2] else ""), path) + "'"
