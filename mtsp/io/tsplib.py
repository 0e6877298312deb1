"""TSPLIB instances (Reinelt 1995): TSP and ATSP, by coordinates or by matrix.

Neither of the usual libraries reads all of TSPLIB correctly. tsplib95 0.7.1 gives other distances than
TSPLIB's formula for some pairs of seven GEO instances, such as gr96. vrplib 2.2.0 rejects ATT, GEO, most
matrix formats and wrapped matrices.
"""

import dataclasses
import math
import re
from dataclasses import replace

import numpy as np

from mtsp.errors import InputError
from mtsp.io.leftovers import Leftover, Risk
from mtsp.io.reading import Options, Reading
from mtsp.io.sections import Entry, Header, entries
from mtsp.io.text import Text
from mtsp.model.instance import MAX_MAGNITUDE, Instance, is_distance, require_size

WEIGHT_TYPES = {  # the metric and the number of axes
    "EUC_2D": ("rounded", 2),
    "EUC_3D": ("rounded", 3),
    "MAN_2D": ("manhattan", 2),
    "MAN_3D": ("manhattan", 3),
    "MAX_2D": ("maximum", 2),
    "MAX_3D": ("maximum", 3),
    "CEIL_2D": ("ceiling", 2),
    "ATT": ("att", 2),
    "GEO": ("geo", 2),
}
# A triangle read by columns is the opposite triangle read by rows: (upper by rows, with the diagonal).
TRIANGLES = {
    "UPPER_ROW": (True, False),
    "LOWER_COL": (True, False),
    "UPPER_DIAG_ROW": (True, True),
    "LOWER_DIAG_COL": (True, True),
    "LOWER_ROW": (False, False),
    "UPPER_COL": (False, False),
    "LOWER_DIAG_ROW": (False, True),
    "UPPER_DIAG_COL": (False, True),
}
_TYPES = ("TSP", "ATSP", "MTSP", "TSPTW", "MTSPTW", "MDMTSP", "VRPTW", "MDVRP", "MDVRPTW")
_CAPACITATED_TYPES = ("CVRP", "ACVRP", "DCVRP", "CVRPTW", "VRP")
_SIGNATURE = re.compile(
    r"^[^\S\n]*(?:(?:dimension|edge_weight_type)[^\S\n]*[:=]|node_coord_section|edge_weight_section|tour_section)",
    re.IGNORECASE | re.MULTILINE,
)


def is_tsplib(text: Text) -> bool:
    return bool(_SIGNATURE.search(text.content[:20_000]))


def read_tsplib(text: Text, name: str, options: Options) -> Reading:
    header = _read_header(text, options)
    instance = with_variants(_cities(header, name), header)
    description = f"TSPLIB, {header.require('EDGE_WEIGHT_TYPE').word}"
    kind = header.get("TYPE")
    leftovers = header.leftovers()
    if (
        kind
        and kind.word in _CAPACITATED_TYPES
        and not any(one.name == "DEMAND_SECTION" for one in leftovers)
    ):
        leftovers.insert(0, Leftover(f"TYPE {kind.word}", "demands", Risk.CERTAIN, line=kind.line))
    return Reading(instance, "tsplib", description, leftovers=tuple(leftovers))


def _cities(header: Header, name: str) -> Instance:
    kind = header.require("EDGE_WEIGHT_TYPE")
    n = _dimension(header.require("DIMENSION"), matrix=kind.word == "EXPLICIT")
    if kind.word == "EXPLICIT":
        return _explicit(header, n, name)
    if kind.word not in WEIGHT_TYPES:
        raise kind.error(f"EDGE_WEIGHT_TYPE {kind.word} is not one of {', '.join(WEIGHT_TYPES)}, EXPLICIT.")
    if weights := header.get("EDGE_WEIGHT_SECTION"):
        raise weights.error("EDGE_WEIGHT_SECTION needs EDGE_WEIGHT_TYPE: EXPLICIT.")
    metric, axes = WEIGHT_TYPES[kind.word]
    ids, points = _nodes(header.require("NODE_COORD_SECTION"), n, axes)
    return Instance.from_coordinates(points, name=name, metric=metric, ids=ids)


def _read_header(text: Text, options: Options) -> Header:
    """A file that is too large is refused as soon as its size is known."""
    header = Header(text, options)
    for entry in entries(text):
        if (
            entry.keyword == "TYPE"
            and entry.word not in (*_TYPES, *_CAPACITATED_TYPES)
            and not options.ignores("type")
        ):
            cause = f"TYPE {entry.word} cannot be honoured; an instance is a TSP or an ATSP."
            raise entry.error(f"{cause} To solve it as one: --ignore type")
        header.add(entry)
        if entry.keyword in ("DIMENSION", "EDGE_WEIGHT_TYPE") and (dimension := header.get("DIMENSION")):
            _dimension(dimension, matrix=(header.get("EDGE_WEIGHT_TYPE") or entry).word == "EXPLICIT")
    return header


def _dimension(entry: Entry, *, matrix: bool) -> int:
    if not re.fullmatch(r"\d{1,30}", entry.word):
        raise entry.error(f"DIMENSION must be a whole number, not '{entry.value.strip()[:40]}'.")
    try:
        require_size(int(entry.word), matrix=matrix)
    except InputError as error:
        raise entry.error(error) from None
    return int(entry.word)


def _nodes(section: Entry, n: int, axes: int) -> tuple[list[str], list[list[float]]]:
    text = section.text
    lines: dict[str, int] = {}
    points: list[list[float]] = []
    for line, words in section.rows():
        if len(words) != axes + 1:
            raise text.error(line, f"expected an id and {axes} coordinates, found {len(words)} values.")
        if not re.fullmatch(r"\d{1,30}(\.0*)?", words[0]):
            raise text.error(line, f"the id '{words[0][:40]}' is not a whole number.")
        node = str(int(words[0].partition(".")[0]))
        if node in lines:
            raise text.error(line, f"the id {node} is repeated from line {lines[node]}.")
        if len(points) == n:
            raise text.error(line, f"DIMENSION is {n}, but there are more cities.")
        lines[node] = line
        points.append([section.number(line, word) for word in words[1:]])
        if not all(math.isfinite(value) and abs(value) <= MAX_MAGNITUDE for value in points[-1]):
            raise text.error(line, f"'{' '.join(words[1:])}' are not usable coordinates.")
    if len(points) < n:
        cause = f"DIMENSION is {n}, but {section.keyword} ends after {len(points)} cities. Is it truncated?"
        raise text.error(section.last_line, cause)
    return list(lines), points


def _explicit(header: Header, n: int, name: str) -> Instance:
    text = header.text
    layout = header.require("EDGE_WEIGHT_FORMAT")
    section = header.require("EDGE_WEIGHT_SECTION")
    listed = _listed_entries(layout, n)
    weights = section.numbers()
    weights[np.isin(weights, header.options.no_road or ())] = np.inf
    expected = int(listed.sum())
    if len(weights) != expected:
        cause = f"DIMENSION {n} as {layout.word} needs {expected} weights, but there are {len(weights)}."
        raise text.error(section.line_of(expected), cause)
    off_diagonal = ~np.eye(n, dtype=bool)[listed]
    bad = np.flatnonzero(~is_distance(weights) & off_diagonal)
    if bad.size:
        raise text.error(section.line_of(bad[0]), f"{weights[bad[0]]:g} is not a distance.")
    matrix = np.zeros((n, n))
    matrix.T[listed] = weights  # mirrors a triangle; a full matrix is overwritten by the next line
    matrix[listed] = weights
    instance = Instance.from_matrix(matrix, name=name)
    if display := header.get("DISPLAY_DATA_SECTION") or header.get("NODE_COORD_SECTION"):
        three = (axes := header.get("NODE_COORD_TYPE")) and axes.word == "THREED_COORDS"
        points = _nodes(display, n, 3 if three and display.keyword == "NODE_COORD_SECTION" else 2)[1]
        return dataclasses.replace(instance, coordinates=np.array(points))
    return instance


def _listed_entries(layout: Entry, n: int) -> np.ndarray:
    """A mask of the entries that the file lists."""
    if layout.word == "FULL_MATRIX":
        return np.ones((n, n), dtype=bool)
    if layout.word not in TRIANGLES:
        raise layout.error(
            f"EDGE_WEIGHT_FORMAT {layout.word} is not one of FULL_MATRIX, {', '.join(TRIANGLES)}."
        )
    upper, diagonal = TRIANGLES[layout.word]
    lower = np.tri(n, k=0 if diagonal else -1, dtype=bool)
    return lower.T if upper else lower


# The sections of TSPLIB, LKH-3 and VRPLIB for depots, salesmen and time windows.


def with_variants(instance: Instance, header: Header) -> Instance:
    stated = header.get("SALESMEN") or header.get("VEHICLES")
    if stated and not stated.word.isdecimal():
        raise stated.error(f"{stated.keyword} must be a whole number, not '{stated.value.strip()[:40]}'.")
    salesmen = int(stated.word[:9]) if stated else None
    depots = _depots(header, instance)
    if section := header.get("VEHICLES_DEPOT_SECTION"):
        homes = tuple(_position(instance, section, line, words[-1]) for line, words in section.rows())
        if (salesmen and salesmen != len(homes)) or (depots and set(depots) != set(homes)):
            raise section.error("each vehicle needs a line here, and each depot a vehicle.")
        depots = homes
        salesmen = len(homes)
    if salesmen and not header.get("SALESMEN") and header.get("VEHICLES"):
        instance = replace(instance, may_idle=True)
    return _with_times(replace(instance, depots=depots, salesmen=salesmen), header)


def _depots(header: Header, instance: Instance) -> tuple[int, ...]:
    """The section's ids, up to its closing -1; or LKH-3's DEPOT keyword."""
    if not (section := header.get("DEPOT_SECTION") or header.get("DEPOT")):
        return ()
    words = [(line, word) for line, row in section.rows() for word in row]
    end = next((i for i, (_, word) in enumerate(words) if word == "-1"), len(words))
    if words[end + 1 :]:
        header.note_remainder(section, words[end + 1][0])
    return tuple(_position(instance, section, line, word) for line, word in words[:end])


def _with_times(instance: Instance, header: Header) -> Instance:
    windows = header.get("TIME_WINDOW_SECTION")
    service = header.get("SERVICE_TIME_SECTION") or header.get("SERVICE_TIME")
    if not (first := windows or service):
        return instance
    times = np.zeros(len(instance))
    if service and service.keyword == "SERVICE_TIME":
        times += service.number(service.line, service.word)
    elif service:
        times = _by_city(header, instance, service, 1)[:, 0]
    pairs = _by_city(header, instance, windows, 2) if windows else None
    try:
        return instance.with_windows(pairs, times)
    except InputError as error:
        raise first.error(error) from None


def _by_city(header: Header, instance: Instance, section: Entry, width: int) -> np.ndarray:
    values = np.full((len(instance), width), np.nan)
    places = {city: i for i, city in enumerate(instance.ids)}
    for line, (city, *words) in section.rows():
        if city == "-1":
            if section.last_line > line:
                header.note_remainder(section, line + 1)
            break
        place = places[city] if city in places else _position(instance, section, line, city)
        if len(words) != width or not np.isnan(values[place]).all():
            raise section.text.error(line, f"expected one line a city, with its id and {width} values.")
        values[place] = [section.number(line, word) for word in words]
    if (is_missing := np.isnan(values).any(axis=1)).any():
        city = instance.ids[is_missing.argmax()]
        raise section.text.error(section.last_line, f"{section.keyword} lacks city {city}.")
    return values


def _position(instance: Instance, section: Entry, line: int, word: str) -> int:
    try:
        return instance.position(word.lstrip("0") or "0")
    except InputError as error:
        raise section.text.error(line, f"in {section.keyword}: {error}") from None
