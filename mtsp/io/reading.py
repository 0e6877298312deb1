"""One way of reading a file, the user's say in it, and the choice among several."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from pathlib import Path

from mtsp.errors import InputError, require_choice
from mtsp.io.headings import folded, topic_of
from mtsp.io.leftovers import Leftover
from mtsp.io.units import SECONDS_IN
from mtsp.model.instance import Instance

FORMATS = (  # the first of each family stands for all of it
    "tsplib",
    *("coordinates", "headed-coordinates"),
    *("matrix", "labelled-matrix", "asymmetric-matrix"),
    *("edges", "directed-edges", "undirected-edges"),
    *("depots-first", "time-windows", "cordeau", "one-line"),
)
AXES = ("x", "y", "z", "latitude", "longitude")
MARKS = ("depot", "salesmen", "earliest", "latest", "service", "speed")
EDGE_ROLES = ("from", "to", "distance")
DIRECTION_ROLES = ("reverse", "one_way", "two_way")
ROLES = (*AXES, "id", "name", *MARKS, *EDGE_ROLES, *DIRECTION_ROLES, "ignore")  # of a column
CONVERSION = (
    "A file of another layout needs converting: to CSV with the header 'id,x,y' or "
    "'name,latitude,longitude' and a row for each city, or to a square matrix of numbers alone."
)

READING_KEYS = ("format", "columns", "part", "ignore", "time_unit", "no_road")  # those of `Options`
Columns = Mapping[str, object]


@dataclass(frozen=True)
class Options:
    """What the user says about a file. `columns` gives each role's headings, or numbers from 1."""

    format: str | None = None
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    part: str | None = None  # a sheet, an array or a key
    ignore: tuple[str, ...] = ()  # kinds of data, columns, keys or sections to solve without
    time_unit: str | None = None
    no_road: tuple[float, ...] | None = None  # the numbers that stand for a missing road; None if not stated

    @classmethod
    def parse(
        cls,
        format: str | None = None,
        columns: Columns | None = None,
        part: object = None,
        ignore: object = None,
        time_unit: str | None = None,
        no_road: object = None,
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
        part = None if part is None else str(part)
        return cls(format, headings, part, _names(ignore), time_unit, _stand_ins(no_road))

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
    names = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return tuple(dict.fromkeys(str(name).strip() for name in names if name is not None))


def _stand_ins(given: object) -> tuple[float, ...] | None:
    if given is None:
        return None
    listed = given if isinstance(given, list | tuple) else [given]
    try:
        return tuple(float(str(number)) for number in listed if str(number).lower() != "none")
    except ValueError:
        raise InputError(f"no_road must be a number, a list of numbers, or none, not {given!r}.") from None


class NotRecognised(InputError):
    """Nothing shows that the file, or the sheet, is meant as an instance."""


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
    doubts: tuple[str, ...] = ()  # why this reading, if it is chosen, needs the user's word
    has_ids: bool = False  # whether the file gives its cities ids in a column
    part: str = ""  # the key under which it stands in a JSON object or an archive

    @property
    def unused(self) -> tuple[str, ...]:
        """Where each leftover is."""
        return tuple(leftover.place for leftover in self.leftovers)

    def noting(
        self, leftovers: Iterable[Leftover] = (), warnings: Iterable[str] = (), doubts: Iterable[str] = ()
    ) -> Reading:
        return replace(
            self,
            leftovers=(*self.leftovers, *leftovers),
            warnings=(*self.warnings, *warnings),
            doubts=(*self.doubts, *doubts),
        )


def choose(path: Path, readings: list[Reading]) -> Reading:
    """The best supported reading. Three rows are too few for a diagonal to overrule ids that count up."""
    best, *others = sorted(readings, key=lambda reading: -reading.evidence)
    rival = next((other for other in others if other.form != best.form), None)
    is_weak = best.evidence == Evidence.DIAGONAL and len(best.instance) <= 3
    if rival and rival.evidence >= (Evidence.COUNTING if is_weak else best.evidence):
        both = " or ".join(f"{one.description} (--format {one.form})" for one in (best, rival))
        raise InputError(f"{path}, line 1: this could be {both}.")
    return best
