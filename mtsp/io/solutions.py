"""Anyone's routes: JSON, a TSPLIB tour, or one route a line."""

import json
import os
import re
from itertools import groupby
from pathlib import Path
from typing import Any

from mtsp.errors import InputError
from mtsp.instance import Instance
from mtsp.io.sections import entries
from mtsp.io.text import Text, read_text
from mtsp.io.tsplib import is_tsplib


def read_routes(
    path: str | os.PathLike[str], instance: Instance, depot_index: int = 0, *, encoding: str | None = None
) -> list[list[int]]:
    """Routes as 0-based positions, depot left out. Whether they are a solution is for `Problem.cost` to say.

    JSON holds positions, as `solve --json` writes them. The other forms hold the instance's ids or names.
    """
    text = read_text(Path(path), encoding)
    if text.content.lstrip().startswith(("{", "[")):
        walks = _from_json(text)
    elif is_tsplib(text):
        return _from_tour(text, instance, depot_index)
    else:
        walks = _from_lines(text, instance)
    return [route for walk in walks for route in _split(walk, depot_index) or [[]]]


def read_settings(path: str | os.PathLike[str], encoding: str | None = None) -> dict[str, Any]:
    """What a JSON solution states beside its routes; nothing for the other forms."""
    text = read_text(Path(path), encoding)
    return _parse_json(text) if text.content.lstrip().startswith("{") else {}


def _split(walk: list[int], depot: int) -> list[list[int]]:
    return [list(cities) for home, cities in groupby(walk, lambda city: city == depot) if not home]


def _parse_json(text: Text) -> Any:
    try:
        return json.loads(text.content)
    except (ValueError, RecursionError) as error:
        raise text.error(
            getattr(error, "lineno", 1), f"not valid JSON: {getattr(error, 'msg', error)}."
        ) from None


def _from_json(text: Text) -> list[list[int]]:
    content = _parse_json(text)
    routes = content.get("routes") if isinstance(content, dict) else content
    lists = isinstance(routes, list) and all(isinstance(route, list) for route in routes)
    if not routes or not lists or any(type(city) is not int for route in routes for city in route):
        raise text.error(1, 'expected "routes": lists of 0-based positions.')
    return routes


def _from_tour(text: Text, instance: Instance, depot: int) -> list[list[int]]:
    """Each tour ends in -1. In one tour, LKH-3 writes further visits of the depot as ids past the last."""
    found = {entry.keyword: entry for entry in entries(text)}
    if "TOUR_SECTION" not in found:
        raise text.error(1, "there is no TOUR_SECTION.")
    positions = {city: position for position, city in enumerate(instance.ids)}
    stated = found["DIMENSION"].word if "DIMENSION" in found else ""
    if stated.isdecimal() and len(instance) < int(stated[:9]) < 2 * len(instance):
        positions = {str(copy): depot for copy in range(len(instance) + 1, int(stated) + 1)} | positions
    tours: list[list[int]] = [[]]
    for line, words in found["TOUR_SECTION"].rows():
        for word in words:
            if word == "-1":
                tours.append([])
            elif (position := positions.get(word, positions.get(word.lstrip("0")))) is None:
                raise text.error(line, f"{instance.name} has no city '{word[:40]}'.")
            else:
                tours[-1].append(position)
    cuts = [(tour, tour.index(depot) if depot in tour else 0) for tour in tours]
    return [route for tour, cut in cuts for route in _split(tour[cut:] + tour[:cut], depot)]


def _from_lines(text: Text, instance: Instance) -> list[list[int]]:
    positions = {city: position for position, city in enumerate(instance.ids)}
    walks = []
    for line, row in enumerate(text.lines(), 1):
        row = re.sub(r"^\s*(?:route|salesman)\s*#?\d*\s*:", "", row, flags=re.IGNORECASE).strip()
        if row and not re.match(r"#|cost\b", row, re.IGNORECASE):
            words = re.split(r"->|[,;\t→]", row) if re.search(r"->|[,;\t→]", row) else row.split()
            cities = filter(None, (word.strip(' "') for word in words))
            try:
                walks.append([positions[c] if c in positions else instance.position(c) for c in cities])
            except InputError as error:
                raise text.error(line, error) from None
    return walks
