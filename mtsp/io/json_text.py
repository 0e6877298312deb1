"""From text to JSON values, within the limits."""

import json
import re
from collections import Counter
from typing import Any

from mtsp.errors import InputError
from mtsp.io.text import Text
from mtsp.model.limits import MAX_CITIES, MAX_MATRIX_CITIES

MAX_CONTAINERS = 20 * MAX_CITIES  # lists and objects; a GeoJSON point takes four
MAX_DEPTH = 20
_START = re.compile(r"""\s*(?:\{\s*["'}]|\[\s*(?:[\[{"'\]\-\d]|null))""")


def is_json(text: Text) -> bool:
    return bool(_START.match(text.content))


def parse_json(text: Text) -> Any:
    """One value, or a list of those of a file with one a line."""
    _require_within_limits(text)
    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)
    values = []
    end = 0
    try:
        while more := re.compile(r"\S").search(text.content, end):
            value, end = decoder.raw_decode(text.content, more.start())
            values.append(value)
    except RecursionError:
        raise text.error(1, "the JSON is nested too deeply.") from None
    except ValueError as error:
        cause = error if isinstance(error, InputError) else f"not valid JSON: {getattr(error, 'msg', error)}."
        raise text.error(getattr(error, "lineno", 1), cause) from None
    return values[0] if len(values) == 1 else values


def _require_within_limits(text: Text) -> None:
    """From counts of characters, before any value is made."""
    content = text.content
    if re.match(rf'(?:\s*(?:\[|\{{\s*"[^"]*"\s*:)){{{MAX_DEPTH}}}', content[:10_000]):
        raise text.error(1, "the JSON is nested too deeply.")
    containers = content.count("[") + content.count("{")
    commas = content.count(",")
    if containers > MAX_CONTAINERS:
        limits = f"{MAX_CITIES:,} cities and {MAX_CONTAINERS:,} lists or objects"
        raise text.error(1, f"the JSON is nested too deeply or past the limits of {limits}.")
    row = re.search(r"[\[{][^\[\]{}]{10000,}", content[: 2**20])
    wide = row is not None and row[0].count(",") >= MAX_MATRIX_CITIES
    square = wide and containers > MAX_MATRIX_CITIES and commas > MAX_MATRIX_CITIES**2
    if square or commas > min(2 * MAX_MATRIX_CITIES**2, containers * MAX_CONTAINERS):
        limits = f"{MAX_CITIES:,} cities by coordinates and {MAX_MATRIX_CITIES:,} by matrix"
        raise text.error(1, f"the JSON is past the limits of {limits}.")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(members := dict(pairs)) < len(pairs):
        raise InputError(f"the key '{Counter(key for key, _ in pairs).most_common(1)[0][0]}' is repeated.")
    return members
