"""Anyone's routes: JSON, a TSPLIB tour, or one route a line as people and other solvers write them."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import cycle, groupby, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mtsp.errors import InputError, require_choice
from mtsp.io.sections import entries
from mtsp.io.text import Text, parse_json, read_text
from mtsp.io.tsplib import is_tsplib
from mtsp.model.instance import Instance

NUMBERINGS = {"ids": "the instance's ids or names", "positions": "positions counted from 0"}
_PREFIX = re.compile(r"^\s*(?:route for vehicle|route|salesman|vehicle|tour)\s*#?\d*\s*:", re.IGNORECASE)
_LKH_SUFFIX = re.compile(r"\(#\d+\)\s*Cost:.*$")
_CUMULATIVE = re.compile(r"\s(?:Load|Time)\([\d\s,.]*\)")  # after each stop in OR-Tools' examples
_REMARK = re.compile(  # a comment, VRPLIB's last lines, LKH-3's first two, and He & Hao's prose
    r"#|(?:time|optimal)\b:?\s*[\w.]*$|cost\b|.*, Cost: [\d_]+$"
    r"|the (?:tours travel|sequence of|actual+ cost)"
    r"|the (?:instance is|number of customer):"  # the first lines of MILS
    # the lines of OR-Tools' examples
    r"|objective(?: value)?\s*:|(?:distance|time|load) of (?:the )?route\s*:|route distance\s*:"
    r"|maximum of the route distances\s*:|total (?:distance|time|load)(?: of all routes)?\s*:"
    r"|route(?: for vehicle\s*#?\d+)\s*:$",
    re.IGNORECASE,
)
# The value that such a line announces is on the next one.
_ANNOUNCEMENT = re.compile(r"the (?:best solution|time when|objective|running time).* is:?$", re.IGNORECASE)
_STATED_COST = re.compile(
    r"^(?:cost:?|the best solution's fitness is|the objective is:)\s+(\d+\.?\d*)\s*$",
    re.IGNORECASE | re.MULTILINE,
)

Walks = list[list[int]]


class ParsedRoutes(NamedTuple):
    routes: Walks
    numbering: str  # one of NUMBERINGS


def read_routes(
    path: str | os.PathLike[str],
    instance: Instance,
    depot_index: int | Sequence[int] | None = None,
    *,
    encoding: str | None = None,
    numbering: str | None = None,
) -> Walks:
    """Read anyone's routes from a file. `Problem.cost` then says whether they are a solution.

    Parameters
    ----------
    path
        JSON from `mtsp solve --json`, a TSPLIB tour, one route a line, or another solver's output.
    instance
        The cities that the routes visit.
    depot_index
        The depot's position, or one position for each salesman. Routes that name their depots are then put in
        that order. By default, the instance's own.
    encoding
        The code page of a file that is not Unicode.
    numbering
        "ids" for ids or names, or "positions" for positions from 0. By default, JSON holds positions, or
        ids if they are in quotes, and another file holds whichever comes nearer to visiting each city once.

    Returns
    -------
    list
        One list of cities for each salesman, as positions from 0, without the depots.

    Examples
    --------
    >>> square = mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)])
    >>> _ = pathlib.Path("routes.txt").write_text("1 2 1\\n1 3 4 1")
    >>> mtsp.read_routes("routes.txt", square)
    [[1], [2, 3]]
    """
    depots = instance.depots or [0] if depot_index is None else np.ravel(depot_index).tolist()
    return read_solution(read_text(Path(path), encoding), instance, depots, numbering, instance.ends).routes


def read_solution(
    text: Text, instance: Instance, depots: Sequence[int], numbering: str | None, ends: Sequence[int] = ()
) -> ParsedRoutes:
    """`ends` has each salesman's end, if they are not his depot."""
    arrange = partial(_routes_to_ends, ends=ends) if ends and tuple(ends) != tuple(depots) else _routes
    if numbering is not None:
        require_choice("numbering", numbering, NUMBERINGS)
    if _is_json(text):
        lines, has_ids = _from_json(text)
        tour = False
        numbering = numbering or ("ids" if has_ids else "positions")
        if numbering == "positions" and not has_ids:  # one that is out of range is invalid, not unreadable
            return ParsedRoutes(arrange([list(map(int, words)) for _, words in lines], depots), numbering)
    else:
        tour = is_tsplib(text)
        lines = _from_tour(text, instance, depots[0]) if tour else _from_lines(text)
        if not tour and (concorde := _from_concorde(lines, len(instance))):
            lines = concorde
            tour = True
    solutions = []
    errors = []
    for scheme in [numbering] if numbering else NUMBERINGS:
        try:
            walks = _resolved(text, lines, instance, scheme)
        except InputError as error:
            errors.append(error)
        else:
            solutions.append(
                ParsedRoutes(arrange(_from_depot(walks, depots) if tour else walks, depots), scheme)
            )
    if not solutions:
        raise errors[0]
    return min(
        solutions, key=lambda solution: _faults(solution.routes, len(instance) - len({*depots, *ends}))
    )


def stated_settings(text: Text) -> dict[str, Any]:
    """What a solution states beside its routes."""
    if text.content.lstrip().startswith("{"):
        content = parse_json(text)
        return content if isinstance(content, dict) else {}
    cost = _STATED_COST.search(text.content)
    return {"cost": float(cost[1]) if "." in cost[1] else int(cost[1][:30])} if cost else {}


def _is_json(text: Text) -> bool:
    return text.content.lstrip().startswith(("{", "["))


def _faults(routes: Walks, cities: int) -> int:
    visits = Counter(city for route in routes for city in route)
    return cities - len(visits) + visits.total() - len(visits)


def _routes(walks: Walks, depots: Sequence[int]) -> Walks:
    """Each stretch after a visit of a depot is a route, of the next salesman who starts there."""
    homes = set(depots)
    found = list[tuple[int | None, list[int]]]()
    for walk in walks:
        start = None
        count = len(found)
        for at_home, part in groupby(walk, homes.__contains__):
            stretch = list(part)
            if at_home and len(found) > count and found[-1][0] not in (None, stretch[0]):
                found[-1][1].append(stretch[0])  # it ends at another's depot, which the check refuses
            found += [] if at_home else [(start, stretch)]
            start = stretch[-1] if at_home else None
        if len(found) == count:
            found.append((start, []))
    if len(homes) == 1 or any(start is None for start, route in found if route):
        return [route for _, route in found]
    waiting = {home: [route for start, route in found if start == home and route] for home in homes}
    routes = [waiting[depot].pop(0) if waiting[depot] else [] for depot in depots]
    return routes + [route for others in waiting.values() for route in others]


def _routes_to_ends(walks: Walks, depots: Sequence[int], ends: Sequence[int]) -> Walks:
    """Salesmen differ here, so the routes must come in their order. Each may state its depot and its end."""
    routes = list(map(list, walks))
    for route, depot, end in zip(routes, cycle(depots), cycle(ends), strict=False):
        if route[:1] == [depot]:
            del route[0]
        if route[-1:] == [end]:
            del route[-1]
    return routes


def _from_depot(tours: Walks, depots: Sequence[int]) -> Walks:
    cuts = [
        (tour, next((i for i, city in enumerate(tour) if city in depots), 0))
        for tour in tours
        if {*tour} - {*depots}
    ]
    return [tour[cut:] + tour[:cut] for tour, cut in cuts]


def _resolved(text: Text, lines: list[tuple[int, list[str]]], instance: Instance, numbering: str) -> Walks:
    labels = instance.ids if numbering == "ids" else map(str, range(len(instance)))
    positions = {city: position for position, city in enumerate(labels)}

    def position(line: int, word: str) -> int:
        with suppress(KeyError):
            return positions[word if word in positions else word.lstrip("0") or "0"]
        if numbering == "positions":
            raise text.error(line, f"'{word[:40]}' is not a position from 0 to {len(instance) - 1}.")
        try:
            return instance.position(word)
        except InputError as error:
            raise text.error(line, error) from None

    return [[position(line, word) for word in words] for line, words in lines]


def _from_json(text: Text) -> tuple[list[tuple[int, list[str]]], bool]:
    """The routes, and whether their cities are in quotes, as ids are."""
    content = parse_json(text)
    routes = content.get("routes") if isinstance(content, dict) else content
    lists = isinstance(routes, list) and all(isinstance(route, list) for route in routes)
    kinds = {type(city) for route in routes for city in route} if routes and lists else {None}
    if not (kinds <= {int} or kinds == {str}):
        raise text.error(1, 'expected "routes": lists of 0-based positions, or of ids in quotes.')
    return [(1, list(map(str, route))) for route in routes or ()], kinds == {str}


def _from_tour(text: Text, instance: Instance, depot: int) -> list[tuple[int, list[str]]]:
    """Each tour ends in -1. In one tour, LKH-3 writes further visits of the depot as ids past the last."""
    found = {entry.keyword: entry for entry in entries(text) if entry.keyword}
    if "TOUR_SECTION" not in found:
        raise text.error(1, "there is no TOUR_SECTION.")
    stated = found["DIMENSION"].word if "DIMENSION" in found else ""
    size = int(stated[:9]) if stated.isdecimal() else 0
    copies = {*map(str, range(len(instance) + 1, size + 1 if size < 2 * len(instance) else 0))} - {
        *instance.ids
    }
    tours: list[tuple[int, list[str]]] = [(found["TOUR_SECTION"].line, [])]
    for line, words in found["TOUR_SECTION"].rows():
        for word in words:
            if word == "-1":
                tours.append((line + 1, []))
            else:
                tours[-1][1].append(instance.ids[depot] if word in copies else word)
    return tours


def _from_lines(text: Text) -> list[tuple[int, list[str]]]:
    routes = []
    announced = False
    for line, raw in enumerate(map(str.strip, text.lines()), 1):
        is_value = announced
        announced = bool(_ANNOUNCEMENT.match(raw))
        if raw and not (is_value or announced or _REMARK.match(raw)):
            routes.append(
                (line, _words(_CUMULATIVE.sub("", _LKH_SUFFIX.sub("", _PREFIX.sub("", raw))).strip()))
            )
    return routes


def _from_concorde(lines: list[tuple[int, list[str]]], cities: int) -> list[tuple[int, list[str]]] | None:
    """One tour after the count of the cities: its stops, or its edges with their lengths."""
    if len(lines) < 2 or set(lines[0][1]) != {str(cities)}:
        return None
    rows = [words for _, words in lines[1:]]
    if len(lines[0][1]) == 1:
        stops = [word for words in rows for word in words]
    elif all(len(words) == 3 for words in rows) and all(a[1] == b[0] for a, b in pairwise(rows)):
        stops = [words[0] for words in rows]
    else:
        return None
    return [(lines[1][0], stops)] if len(stops) == len(set(stops)) == cities else None


def _words(row: str) -> list[str]:
    if re.fullmatch(r"\d+(?:\s*-\s*\d+)+", row):
        return re.findall(r"\d+", row)
    words = re.split(r"->|[,;\t→]", row) if re.search(r"->|[,;\t→]", row) else row.split()
    return [city for word in words if (city := word.strip(' "'))]
