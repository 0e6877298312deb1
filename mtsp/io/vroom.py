"""The input of VROOM: vehicles, jobs, and perhaps matrices."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from mtsp.errors import InputError, unknown
from mtsp.io.leftovers import Keys, Leftover, Risk, not_times, unless_measured, unused_data
from mtsp.io.reading import Options, Reading
from mtsp.io.text import Members
from mtsp.model.instance import Caveat, Instance, When
from mtsp.model.salesmen import check_speeds

_LOADS = ("delivery", "pickup", "amount")
_RULES = ("skills", "breaks", "steps", "setup", "setup_per_type", "service_per_type")  # unless empty or 0
_LIMITS = ("max_tasks", "max_travel_time", "max_distance")  # 0 is a limit too
_LABELS = ("description", "location", "start", "end", "profile", "type")
_ALWAYS = (0, math.inf)
_NO_MATRIX = "the file has no matrix, so distances are great circles and not roads."
_OPEN = Caveat(
    When.CLOSED,
    "VROOM's vehicles have no end, so their routes are open: --open. To have them return: --ignore ends",
)
_KILOMETRES = Caveat(
    When.TIMED_WITHOUT_SPEEDS,
    "VROOM's times are seconds, but with no matrix the distances are kilometres, and no speed turns one unit "
    "into the other. Add a matrix of durations, or give --speeds in kilometres a second.",
)


def is_vroom(content: Any) -> bool:
    vehicles = content.get("vehicles") if isinstance(content, dict) else None
    if not isinstance(vehicles, list) or not vehicles or not content.keys() & {"jobs", "shipments"}:
        return False
    places = {"start", "start_index", "end", "end_index"}
    return all(isinstance(vehicle, dict) and vehicle.keys() & places for vehicle in vehicles)


def read_vroom(content: Members, name: str, options: Options) -> Reading:
    """The vehicles' starts are the depots, and the jobs are the cities."""
    if options.format or options.columns:
        raise InputError("it is VROOM's input, which takes neither a format nor columns.")
    if options.time_unit not in (None, "seconds"):
        raise InputError(f"VROOM's times are seconds, so the unit of time cannot be {options.time_unit}.")
    try:
        return _read(Keys(content), name, options)
    except InputError:
        raise
    except (TypeError, ValueError, KeyError, IndexError, AttributeError) as error:
        raise InputError(
            f"this looks like VROOM's input, but a part is missing or malformed: {error}."
        ) from None


def _read(keys: Keys, name: str, options: Options) -> Reading:
    vehicles = [dict(vehicle) for vehicle in keys.take(["vehicles"])]
    jobs = [dict(job) for job in keys.take(["jobs"]) or []]
    if not jobs:
        raise InputError("VROOM's shipments cannot be honoured, and the file has no jobs.")
    timed = not options.ignores("windows") and any(
        record.keys() & {"time_window", "time_windows"} for record in [*vehicles, *jobs]
    )
    tables, measure, leftovers = _matrices(keys, vehicles, timed, options)
    matrix = tables.pop(measure, None)
    caveats = []
    suffix = "" if matrix is None else "_index"
    if not all(f"start{suffix}" in vehicle for vehicle in vehicles):
        raise InputError(f"each of VROOM's vehicles needs a start{suffix}: a route starts at a depot.")
    # Vehicles that share a place and a window share a depot or an end.
    hours = [vehicle.pop("time_window", _ALWAYS) if timed else None for vehicle in vehicles]
    starts = [(vehicle.pop(f"start{suffix}"), own) for vehicle, own in zip(vehicles, hours, strict=True)]
    ends = [(vehicle.pop(f"end{suffix}", None), own) for vehicle, own in zip(vehicles, hours, strict=True)]
    missing = [place is None for place, _ in ends]
    is_open = all(missing) and not options.ignores("ends")
    if is_open:
        ends = starts
        caveats.append(_OPEN)
    elif ends != starts and (options.ignores("ends") or any(missing)):
        ends = starts
        leftovers.append(Leftover("the vehicles' ends, of which some are missing,", "ends", Risk.CERTAIN))
    homes = _distinct(starts)
    terminals = _distinct([*starts, *ends])
    places = [*(place for place, _ in terminals), *(job.pop(f"location{suffix}") for job in jobs)]
    ids = [*_numbered("start", len(homes)), *_numbered("end", len(terminals) - len(homes))]
    ids += [str(job.get("id", number)) for number, job in enumerate(jobs, 1)]
    instance = replace(
        _instance(matrix, places, name, ids),
        depots=tuple(map(terminals.index, starts)),
        ends=tuple(map(terminals.index, ends)) if ends != starts else (),
        salesmen=len(vehicles),
        may_idle=True,
    )
    if not options.ignores("speeds"):
        speeds = check_speeds("speed factors", [vehicle.pop("speed_factor", 1) for vehicle in vehicles])
        instance = replace(instance, speeds=speeds if speeds and set(speeds) != {1} else ())
    service = [_service(job, vehicles, options) for job in jobs]
    windows: Any = None
    if timed:
        visits = list(map(_only_window, jobs))
        visits = _within_shift(visits, service, hours) if is_open else visits
        windows = [*(window for _, window in terminals), *visits]
    instance = instance.with_windows(windows, [0] * len(terminals) + service)
    has_durations = "durations" in tables and not options.ignores("durations")
    if has_durations and options.part is None:
        instance = replace(instance, durations=_instance(tables.pop("durations"), places, name, ids).matrix)
        leftovers.append(unless_measured("durations"))
    elif matrix is None:
        caveats.append(_KILOMETRES)
    elif measure != "durations":
        caveats.append(not_times(f"VROOM's matrix of {measure}", "--part durations" if has_durations else ""))
    leftovers += Keys(tables).leftovers(" among the matrices")
    leftovers += [*_unused(vehicles, "vehicles"), *_unused(jobs, "jobs"), *keys.leftovers()]
    warnings = [_NO_MATRIX] if matrix is None else []
    form = "coordinates" if matrix is None else "asymmetric-matrix"
    return Reading(instance.with_caveats(*caveats), form, f"VROOM's input, by {measure}").noting(
        leftovers, warnings
    )


def _distinct(items: list[Any]) -> list[Any]:
    return [item for number, item in enumerate(items) if item not in items[:number]]


def _numbered(word: str, count: int) -> list[str]:
    return [word] if count == 1 else [f"{word}{number}" for number in range(1, count + 1)]


def _matrices(
    keys: Keys, vehicles: list[Members], timed: bool, options: Options
) -> tuple[Members, str, list[Leftover]]:
    """The matrices of the vehicles' profile, the name of the one that VROOM would minimise, and the other
    profiles."""
    profiles = dict(keys.take(["matrices"]) or {})
    used = {vehicle.get("profile", "car") for vehicle in vehicles}
    if len(used) > 1:
        raise InputError(f"VROOM's vehicles have the profiles {', '.join(sorted(used))}. All must share one.")
    tables = dict(profiles.pop(used.pop(), {}))
    if not tables and (legacy := keys.take(["matrix"])):
        tables["durations"] = legacy
    if options.part is not None and options.part not in tables:
        raise unknown("part", options.part, tables)
    order = ["durations"] if timed else ["costs", "durations", "distances"]
    measure = options.part or next((name for name in order if name in tables), "")
    if timed and measure != "durations":
        raise InputError(
            "VROOM's time windows need a matrix of durations. To solve without: --ignore windows"
        )
    return tables, measure or "coordinates", Keys(profiles).leftovers(" among the profiles")


def _instance(matrix: Any, places: list[Any], name: str, ids: list[str]) -> Instance:
    if matrix is None:
        points = [(latitude, longitude) for longitude, latitude in places]
        return Instance.from_coordinates(points, name=name, metric="great_circle", ids=ids)
    for place in places:
        if type(place) is not int or not 0 <= place < len(matrix):
            raise InputError(f"the index {place!r} is not a row of VROOM's matrix, which has {len(matrix)}.")
    whole = np.asarray(Instance.from_matrix(matrix).matrix)
    return Instance.from_matrix(whole[np.ix_(places, places)], name=name, ids=ids)


def _service(job: Members, vehicles: list[Members], options: Options) -> Any:
    """A job's `service_per_type` replaces its `service`. It stays in the job unless all vehicles agree."""
    usual = job.pop("service", 0)
    by_type = job.get("service_per_type") or {}
    times = {by_type.get(vehicle.get("type"), usual) for vehicle in vehicles}
    if len(times) > 1 or options.ignores("service_per_type"):
        return usual
    job.pop("service_per_type", None)
    return times.pop()


def _only_window(job: Members) -> Any:
    windows = job.pop("time_windows", None) or [_ALWAYS]
    if len(windows) > 1:
        cause = f"job {job.get('id')} has {len(windows)} time windows, and only one can be honoured."
        raise InputError(f"{cause} To solve without any: --ignore windows")
    return windows[0]


def _within_shift(windows: list[Any], service: list[Any], shifts: list[Any]) -> list[Any]:
    """An open route ends at its last job, so every job must be done when the vehicles' shift ends."""
    if len(ends := {shift[1] for shift in shifts}) > 1:
        raise InputError(
            "VROOM's vehicles have no end, and their shifts end at different times, which cannot be "
            "honoured. Give each an end, or solve without: --ignore windows"
        )
    end = ends.pop()
    if any(opens + time > end for (opens, _), time in zip(windows, service, strict=True)):
        raise InputError(f"it has no solution: a job cannot be done before the shift ends at {end}.")
    return [(opens, min(closes, end - time)) for (opens, closes), time in zip(windows, service, strict=True)]


def _unused(records: list[Members], owner: str) -> list[Leftover]:
    """The keys that are still in the records, since each one that was used has been removed."""
    leftovers = []
    for key in dict.fromkeys(key for record in records for key in record if key != "id"):
        place = f"'{key}' of the {owner}"
        values = [record.get(key) for record in records]
        if key in (*_LABELS, "capacity"):  # a capacity binds only with loads, which are refused
            leftovers.append(Leftover(place, key))
        elif (key in _RULES and any(values)) or (key in _LIMITS and any(v is not None for v in values)):
            leftovers.append(Leftover(place, key, Risk.CERTAIN))
        else:
            leftovers.append(unused_data(place, "demands" if key in _LOADS else key, values))
    return leftovers
