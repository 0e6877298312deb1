"""The keys that stand beside an instance's table in a JSON object or an `.npz` file."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mtsp.errors import InputError, unknown
from mtsp.io.arrays import is_matrix
from mtsp.io.headings import folded, names_durations, topic_of
from mtsp.io.leftovers import Keys, not_times, unless_measured
from mtsp.io.reading import Options, Reading
from mtsp.io.text import quoted
from mtsp.io.units import SECONDS_IN, clock_seconds
from mtsp.model.instance import Instance
from mtsp.model.salesmen import check_speeds

DEPOTS = ("depot", "depots", "depotindex", "depotindices", "depotid", "depotids", "depo")
_NAMES = ("names", "labels", "cities", "citynames", "nodes", "locations", "ids")
_SALESMEN = ("m", "salesmen", "numvehicles", "numsalesmen", "vehicles")
_POINTS = (
    *("points", "coordinates", "coords", "xy", "positions", "pos"),
    *("locations", "locs", "nodes", "cities"),
)
_STARTS = ("starts", "start", "startindex", "startlocations")
_ENDS = ("ends", "end", "endindex", "endlocations")
_WINDOWS = ("windows", "timewindows", "timewindow", "tw", "tws")
_SPEEDS = ("speed", "speeds", "vehiclespeed", "vehiclespeeds")
_SERVICE = ("service", "servicetime", "servicetimes", "serviceduration", "servicedurations")


def choose_part(parts: Mapping[str, Any], options: Options) -> str:
    """The key of the table that holds the instance.

    A matrix comes before points, and distances before durations. Beside time windows, durations come first.
    """
    if options.part is not None:
        if options.part not in parts:
            raise unknown("part", options.part, parts)
        return options.part
    candidates = [key for key in parts if not topic_of(key) and folded(key) not in (*DEPOTS, *_SALESMEN)]
    candidates = [key for key in candidates if not options.ignores(key)]
    matrices = [key for key in candidates if isinstance(parts[key], np.ndarray) and is_matrix(parts[key])]
    keys = matrices if matrices and options.allows("matrix") else [k for k in candidates if k not in matrices]
    timed = any(folded(key) in _WINDOWS and not options.ignores(key) for key in parts)
    durations = [key for key in keys if timed and names_durations(key)]
    distances = [key for key in keys if folded(key).startswith("dist")]
    if len(keys := durations or distances or keys or list(parts)) != 1:
        raise InputError(f"it holds several tables, {', '.join(keys)}. Choose one: --part {quoted(keys[0])}")
    return keys[0]


def with_companions(reading: Reading, others: Mapping[str, Any], options: Options) -> Reading:
    """Add the names, salesmen, depots, ends, speeds, times and points to draw. Other keys are leftovers."""
    instance = reading.instance
    keys = Keys({key: _plain(value, len(instance)) for key, value in others.items()}, options.ignores)
    if not instance.names and (names := keys.take(_NAMES, lambda value: _are_names(value, instance))):
        instance = replace(instance, names=tuple(map(str, names)))
    if salesmen := keys.take(_SALESMEN, lambda value: type(value) is int and value > 0):
        instance = replace(instance, salesmen=salesmen)
        if any("vehicles" in folded(key) for key in others.keys() - keys.left.keys()):
            instance = replace(instance, may_idle=True)
    if (points := keys.take(_POINTS, lambda value: _is_drawing(value, instance))) is not None:
        instance = replace(instance, coordinates=np.array(points, float))
    if instance.windows is None and (windows := keys.take(_WINDOWS)) is not None:
        instance = instance.with_windows(_in_unit(windows, options.time_unit), instance.service)
    if instance.service is None:
        is_needed = instance.windows is not None
        service = keys.take(_SERVICE, lambda value: is_needed or _are_times(value, len(instance)))
        instance = instance.with_windows(instance.windows, _in_unit(service, options.time_unit))
    reading = _with_depots(replace(reading, instance=instance), keys)
    return _with_speeds(reading, keys).noting(keys.leftovers())


def _with_speeds(reading: Reading, keys: Keys) -> Reading:
    instance = reading.instance
    if (given := keys.take(_SPEEDS, lambda value: _are_speeds(value, instance))) is None:
        return reading
    speeds = check_speeds("speeds", np.ravel(given).tolist()) or ()
    salesmen = instance.salesmen if len(speeds) == 1 else len(speeds)
    return replace(reading, instance=replace(instance, speeds=speeds, salesmen=salesmen))


def _are_speeds(value: Any, instance: Instance) -> bool:
    """One for all salesmen or one for each. A list with one for each city is something else."""
    speeds = value if isinstance(value, list) else [value]
    count = instance.stated_salesmen
    fits = len(speeds) in (1, count) if count else 0 < len(speeds) < len(instance)
    return fits and all(type(speed) in (int, float) for speed in speeds)


def _are_times(value: Any, cities: int) -> bool:
    times = value if isinstance(value, list) else [value]
    return len(times) in (1, cities) and all(type(time) in (int, float) and time >= 0 for time in times)


def _in_unit(times: Any, unit: str | None) -> Any:
    """With each time of day as a number."""
    if isinstance(times, list) or (isinstance(times, np.ndarray) and times.dtype.kind in "OU"):
        return [_in_unit(time, unit) for time in times]
    if not isinstance(times, str) or (seconds := clock_seconds(times)) is None:
        return times
    if not unit:
        raise InputError(f"'{times}' is a time of day. State the unit of time, as in --time-unit minutes")
    return seconds / SECONDS_IN[unit]


def _with_depots(reading: Reading, keys: Keys) -> Reading:
    """From `depot`, or from `starts` and `ends` as OR-Tools' examples write them."""
    instance = reading.instance
    if (starts := keys.take(_STARTS, _are_cities)) is not None:
        instance = replace(instance, depots=_positions(reading, starts), may_idle=True)
        if isinstance(starts, list) and instance.salesmen not in (None, len(starts)):
            raise InputError(f"it states {instance.salesmen} salesmen, but starts has {len(starts)} entries.")
        instance = replace(instance, salesmen=len(starts) if isinstance(starts, list) else instance.salesmen)
    elif not instance.depots and (depots := keys.take(DEPOTS)) is not None:
        instance = replace(instance, depots=_positions(reading, depots))
    reading = replace(reading, instance=instance)
    if (ends := keys.take(_ENDS, _are_cities)) is None:
        return reading
    homes = instance.depots or (0,)
    finishes = _positions(reading, ends)
    if finishes == homes or len({*finishes, *homes}) == 1:
        return reading
    salesmen = len(ends) if isinstance(ends, list) else instance.salesmen
    if instance.stated_salesmen not in (None, salesmen) and isinstance(ends, list):
        raise InputError(f"it states {instance.stated_salesmen} salesmen, but ends has {salesmen} entries.")
    return replace(reading, instance=replace(instance, ends=finishes, salesmen=salesmen))


def _plain(value: Any, cities: int) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) and value.size <= cities else value


def _are_names(value: Any, instance: Instance) -> bool:
    listed = isinstance(value, list) and len(value) == len(instance)
    return listed and all(isinstance(city, str | int) for city in value)


def _are_cities(value: Any) -> bool:
    return (
        not isinstance(value, np.ndarray)
        and value != []
        and all(type(city) in (int, str) for city in (value if type(value) is list else [value]))
    )


def _is_drawing(value: Any, instance: Instance) -> bool:
    shaped = isinstance(value, np.ndarray) and value.shape == (len(instance), 2) and value.dtype.kind in "iuf"
    return shaped and instance.coordinates is None and bool(np.isfinite(value).all())


def _positions(reading: Reading, given: Any) -> tuple[int, ...]:
    """A number is an id where the file gives ids, and otherwise a position from 0."""
    instance = reading.instance
    has_ids = reading.has_ids
    cities = np.ravel(np.array(given, dtype=object)).tolist()
    for city in cities:
        if not isinstance(city, str) and not (type(city) is int and (has_ids or 0 <= city < len(instance))):
            raise InputError(f"the depot {str(given)[:60]} is neither a name nor a position from 0.")
    return tuple(instance.position(city) if has_ids or isinstance(city, str) else city for city in cities)


def with_durations(reading: Reading, tables: Mapping[str, Any], used: str, options: Options) -> Reading:
    """The reading of the table `used`, with any matrix of durations among the other `tables`."""
    instance = reading.instance
    shape = len(instance), len(instance)
    others = [key for key in tables if key != used and names_durations(key) and not options.ignores(key)]
    others = [key for key in others if isinstance(tables[key], np.ndarray) and tables[key].shape == shape]
    if not others or names_durations(used) or instance.speeds:
        return reading
    key = min(others, key=len)  # as `duration` before `staticDuration`
    if options.part is not None or instance.matrix is None:
        return replace(
            reading, instance=instance.with_caveats(not_times(f"'{used}'", f"--part {quoted(key)}"))
        )
    leftovers = [own for own in reading.leftovers if own.name != key]
    return replace(
        reading,
        instance=replace(instance, durations=Instance.from_matrix(tables[key]).matrix),
        leftovers=(*leftovers, unless_measured(key)),
    )
