"""One way of reading a file, the user's say in it, and the choice among several."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from pathlib import Path

from mtsp.errors import InputError, require_choice
from mtsp.io.headings import folded, topic_of
from mtsp.io.leftovers import Leftover
from mtsp.model.instance import Instance
from mtsp.model.time_units import SECONDS_IN

FORMATS = (  # the first of each family stands for all of it
    "tsplib",
    "coordinates",
    "headed-coordinates",
    "matrix",
    "labelled-matrix",
    "asymmetric-matrix",
    "edges",
    "directed-edges",
    "undirected-edges",
    "depots-first",
    "time-windows",
    "cordeau",
    "one-line",
)
ROLES = (
    "salesmen",
    "earliest",
    "latest",
    "service",
    "speed",
    "x",
    "y",
    "z",
    "latitude",
    "longitude",
    "id",
    "name",
    "depot",
    "from",
    "to",
    "distance",
    "reverse",
    "one_way",
    "two_way",
    "ignore",
)

CONVERSION = (
    "A file of another layout needs converting: to CSV with the header 'id,x,y' or "
    "'name,latitude,longitude' and a row for each city, or to a square matrix of numbers alone."
)

Columns = Mapping[str, object]


@dataclass(frozen=True)
class Options:
    """What the user says about a file. `columns` gives each role's headings, or numbers from 1."""

    format: str | None = None
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    part: str | None = None  # a sheet, an array or a key
    ignore: tuple[str, ...] = ()  # kinds of data, columns, keys or sections to solve without
    time_unit: str | None = None

    @classmethod
    def parse(
        cls,
        format: str | None,
        columns: Columns | None,
        part: object,
        ignore: object = None,
        time_unit: str | None = None,
    ) -> Options:
        if format is not None:
            require_choice("format", format, FORMATS)
        if time_unit is not None:
            require_choice("time unit", time_unit, SECONDS_IN)
        if not isinstance(columns or {}, Mapping):
            raise InputError(f"columns must give a heading for each role, not {columns!r}.")
        headings = {}
        for role, given in (columns or {}).items():
            require_choice("role of a column", role, ROLES)
            headings[role] = tuple(map(str, given if isinstance(given, list | tuple) else [given]))
        return cls(format, headings, None if part is None else str(part), _names(ignore), time_unit)

    def ignores(self, name: str) -> bool:
        """Whether the user has asked to leave out the data of this name."""
        return any(is_named(name, given) for given in self.ignore)

    def allows(self, family: str) -> bool:
        return self.format is None or self.format.endswith(family)


def is_named(name: str, given: str) -> bool:
    """Whether `given`, an entry of `ignore`, means the column, key or section called `name`."""
    topic = topic_of(name)
    return bool(name) and (folded(name) == folded(given) or (topic is not None and topic == topic_of(given)))


def _names(given: object) -> tuple[str, ...]:
    if isinstance(given, Mapping):
        raise InputError(f"ignore must be a list of names, such as [demands], not {given!r}.")
    listed = (
        given
        if isinstance(given, Iterable) and not isinstance(given, str)
        else []
        if given is None
        else [given]
    )
    return tuple(dict.fromkeys(str(name).strip() for name in listed))


class Evidence(IntEnum):
    """What speaks for a reading. Of several that fit, the one with the most wins."""

    PAIRS = 0  # bare numbers in which every pair of ids occurs
    SHAPE = 1
    FILLER = 2  # one value all along the diagonal
    COUNTING = 3  # ids that count up from 0 or 1
    DIAGONAL = 4  # a diagonal that no distance resembles
    HEADINGS = 5
    MIRROR = 6  # symmetric about such a diagonal, or the same labels on top and at the side


@dataclass(frozen=True)
class Reading:
    instance: Instance
    form: str  # one of FORMATS
    description: str
    evidence: Evidence = Evidence.SHAPE
    leftovers: tuple[Leftover, ...] = ()
    warnings: tuple[str, ...] = ()
    lines: frozenset[int] = frozenset()  # those of a table that the reader used

    @property
    def unused(self) -> tuple[str, ...]:
        """Where each leftover is."""
        return tuple(leftover.place for leftover in self.leftovers)

    def noting(self, leftovers: Iterable[Leftover] = (), warnings: Iterable[str] = ()) -> Reading:
        return replace(self, leftovers=(*self.leftovers, *leftovers), warnings=(*self.warnings, *warnings))


def choose(path: Path, readings: list[Reading]) -> Reading:
    """The best supported reading. A runner-up with evidence of its own is named; a tie is refused."""
    best, *others = sorted(readings, key=lambda reading: -reading.evidence)
    rivals = [other for other in others if other.form != best.form]
    if rivals and rivals[0].evidence == best.evidence:
        both = " or ".join(f"{one.description} (--format {one.form})" for one in (best, rivals[0]))
        raise InputError(f"{path}, line 1: this could be {both}.")
    return best.noting(
        warnings=[
            f"read as {best.description}. It also fits {rival.description}: --format {rival.form}."
            for rival in rivals
            if rival.evidence >= Evidence.COUNTING
        ]
    )
