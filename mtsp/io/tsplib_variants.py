"""The sections of TSPLIB, LKH-3 and VRPLIB for depots, salesmen and time windows."""

from dataclasses import replace

import numpy as np

from mtsp.errors import InputError
from mtsp.io.sections import Entry
from mtsp.io.tsplib_header import Header
from mtsp.model.instance import Instance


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
    for place in np.flatnonzero(np.isnan(values).any(axis=1))[:1]:
        raise section.text.error(section.last_line, f"{section.keyword} lacks city {instance.ids[place]}.")
    return values


def _position(instance: Instance, section: Entry, line: int, word: str) -> int:
    try:
        return instance.position(word.lstrip("0") or "0")
    except InputError as error:
        raise section.text.error(line, f"in {section.keyword}: {error}") from None
