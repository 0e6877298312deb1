"""The replies of routing services that compute a matrix: OSRM, Mapbox, Google and Valhalla."""

import math
from dataclasses import replace
from typing import Any

from mtsp.errors import InputError
from mtsp.io.leftovers import not_times, without
from mtsp.io.reading import Reading
from mtsp.model.instance import require_size

_NO_ROUTE = ("ZERO_RESULTS", "ROUTE_NOT_FOUND")
_ORIGINS = ("sources", "origins")
_DESTINATIONS = ("destinations", "targets")
_NOT_SQUARE = "its origins are not its destinations, so it is no distance matrix."


def plain_tables(content: Any) -> Any:
    """A reply as an object with its matrices and its other keys. Other JSON stays as it is."""
    try:
        if isinstance(content, list) and content and isinstance(content[0], dict):
            return (
                _google_routes(content) if "condition" in content[0] and "status" in content[0] else content
            )
        if not isinstance(content, dict):
            return content
        _require_same_places(content)
        if "code" in content and content.keys() & {"sources", "message", "durations", "distances"}:
            return _osrm(content)
        if {"rows", "origin_addresses"} <= content.keys() or {"rows", "originAddresses"} <= content.keys():
            return _google(content)
        return _valhalla(content) if "sources_to_targets" in content else content
    except (TypeError, KeyError, AttributeError, IndexError) as error:
        raise InputError(
            f"this looks like a matrix service's reply, but a part is missing: {error}."
        ) from None


def with_unit_noted(reading: Reading) -> Reading:
    """A service's distances are metres or kilometres, and never times."""
    instance = reading.instance
    is_distance = reading.part.startswith("dist")
    if not is_distance or instance.durations is not None or instance.caveats or instance.speeds:
        return reading
    return replace(reading, instance=instance.with_caveats(not_times("its matrix of distances")))


def _require_same_places(content: dict[str, Any]) -> None:
    """A matrix from some places to others can be square too."""
    rows, columns = (
        next((key for key in keys if content.get(key)), "") for keys in (_ORIGINS, _DESTINATIONS)
    )
    if rows and columns and isinstance(content[rows], list) and isinstance(content[columns], list):
        origins, destinations = (
            [place.get("location", place) if isinstance(place, dict) else place for place in content[key]]
            for key in (rows, columns)
        )
        if origins != destinations and any(_has_rows(value, len(origins)) for value in content.values()):
            raise InputError(f"its {rows} are not its {columns}, so it is no distance matrix.")


def _has_rows(value: Any, rows: int) -> bool:
    return isinstance(value, list) and len(value) == rows and all(isinstance(row, list) for row in value)


def _osrm(reply: dict[str, Any]) -> dict[str, Any]:
    if reply["code"] != "Ok":
        raise InputError(f"this is OSRM's error {reply['code']}: {reply.get('message')}")
    if not (sources := reply.get("sources")):  # the request had skip_waypoints
        return without(reply, ["code"])
    locations = [waypoint["location"] for waypoint in sources]
    names = [waypoint.get("name") or str(number) for number, waypoint in enumerate(sources, 1)]
    return without(reply, ["code", "sources", "destinations"]) | {"names": names, "points": locations}


def _google(reply: dict[str, Any]) -> dict[str, Any]:
    """The Distance Matrix API."""
    if reply.get("status", "OK") != "OK":
        raise InputError(
            f"this is the matrix service's error {reply['status']}: {reply.get('error_message')}"
        )
    origins, destinations = (
        next(key for key in (f"{end}_addresses", f"{end}Addresses", "") if key in reply or not key)
        for end in ("origin", "destination")
    )
    names = reply[origins]
    if reply.get(destinations, names) != names:
        raise InputError(_NOT_SQUARE)
    rows = [row["elements"] for row in reply["rows"]]
    for name, row in zip(names, rows, strict=False):
        if errors := {element.get("status", "OK") for element in row} - {"OK", *_NO_ROUTE}:
            raise InputError(f"the service answered {min(errors)} for a route from {name}.")
    measures = dict.fromkeys(key for row in rows for element in row for key in element if key != "status")
    tables = {
        f"{measure}s": [[element.get(measure, {}).get("value") for element in row] for row in rows]
        for measure in measures
    }
    return without(reply, ["rows", "status", origins, destinations]) | _square(tables) | {"names": names}


def _google_routes(elements: list[dict[str, Any]]) -> dict[str, Any]:
    """The Routes API's computeRouteMatrix, which leaves out every value that is zero."""
    n = math.isqrt(len(elements))
    require_size(n, matrix=True)
    by_pair = {(one.get("originIndex", 0), one.get("destinationIndex", 0)): one for one in elements}
    if len(elements) != n * n or by_pair.keys() != {(i, j) for i in range(n) for j in range(n)}:
        raise InputError(_NOT_SQUARE)
    if errors := [one["status"] for one in elements if one.get("status")]:
        raise InputError(f"the service answered with an error: {errors[0]}")
    rows = [[by_pair[i, j] for j in range(n)] for i in range(n)]
    known = ("originIndex", "destinationIndex", "status", "condition")
    measures = dict.fromkeys(key for one in elements for key in one if key not in known)
    return {measure: [[_routes_value(one, measure) for one in row] for row in rows] for measure in measures}


def _routes_value(element: dict[str, Any], measure: str) -> Any:
    value = None if element.get("condition") in _NO_ROUTE else element.get(measure, 0)
    return (
        float(value[:-1]) if isinstance(value, str) and value[:-1].replace(".", "", 1).isdecimal() else value
    )


def _valhalla(reply: dict[str, Any]) -> dict[str, Any]:
    if reply.get("sources") != reply.get("targets"):
        raise InputError(_NOT_SQUARE)
    tables = reply["sources_to_targets"]
    if isinstance(tables, list):
        measures = {"distances": "distance", "durations": "time"}
        tables = {name: [[one[key] for one in row] for row in tables] for name, key in measures.items()}
    used = ["sources_to_targets", "sources", "targets", "units", "algorithm"]
    return without(reply, used) | _square(tables)


def _square(tables: dict[str, Any]) -> dict[str, Any]:
    if any(len(row) != len(table) for table in tables.values() for row in table):
        raise InputError(_NOT_SQUARE)
    return tables
