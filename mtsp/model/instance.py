"""The cities of a problem, and the largest inputs. Each limit is checked before memory is allocated."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mtsp.errors import InputError, PastLimit, require_choice, unknown
from mtsp.model.metrics import EXPLICIT, METRICS, SPHERICAL

MAX_CITIES = 100_000
MAX_MATRIX_CITIES = 5_000
MAX_FILE_BYTES = 200 * 2**20
MAX_MAGNITUDE = 1e12  # of a coordinate or distance, so that squares and sums stay finite
MAX_ROUTE_LENGTH = 1e3 * MAX_MAGNITUDE  # the largest max_length

# What a file says that matters only under some settings, which its reader does not know.


class When(Enum):
    """The settings under which a caveat holds."""

    CLOSED = auto()  # the routes are not open, and the user gives no ends
    TIMED = auto()  # time counts
    TIMED_WITHOUT_SPEEDS = auto()  # and the user gives no speeds
    DURATION_WITHOUT_SPEEDS = auto()  # a route's length is its duration, and the user gives no speeds
    NO_DEPOT_GIVEN = auto()


class Caveat(NamedTuple):
    """Why `Problem` refuses an instance under some settings.

    `text` is a whole message. It follows the instance's name, and ends in what the user can do.
    """

    when: When
    text: str


@dataclass(frozen=True, eq=False)
class Instance:
    """The cities of a problem, by coordinates or by a distance matrix.

    Build one with `read_instance`, `from_coordinates` or `from_matrix`, which check the data.

    Parameters
    ----------
    name
        What tables and messages call the instance.
    metric
        The name of the distance function, or "explicit" for a matrix.
    coordinates
        One row a city. On the sphere they are latitude, then longitude. Beside a matrix they serve only to
        draw.
    matrix
        The distance from each city to each other, or None.
    ids
        Each city's id, as text.
    names
        Each city's name, or nothing.
    depots
        The positions that the file marks as depots.
    salesmen
        The number of salesmen that the file states.
    windows
        Each city's earliest and latest start of service, or None.
    service
        How long the service at each city takes, or None.
    ends
        The position where each salesman ends, if the file says so.
    speeds
        Each salesman's speed, if the file says so.
    time_unit
        "seconds", "minutes" or "hours" if the times count from midnight, and are shown as times of day.
    durations
        The file's travel times, where `matrix` holds its distances or costs. A problem whose measure is
        duration takes these, unless it is given speeds.
    caveats
        What the file says that `Problem` refuses under some settings.
    may_idle
        Whether the file's format lets its salesmen stay idle, as one that lists available vehicles does. None
        if the format does not say.

    Examples
    --------
    >>> square = mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)])
    >>> len(square), square.ids
    (4, ('1', '2', '3', '4'))
    """

    name: str
    metric: str
    coordinates: np.ndarray | None = field(repr=False)
    matrix: np.ndarray | None = field(repr=False)
    ids: tuple[str, ...] = field(repr=False)
    names: tuple[str, ...] = field(default=(), repr=False)
    depots: tuple[int, ...] = field(default=(), repr=False)
    salesmen: int | None = field(default=None, repr=False)
    windows: np.ndarray | None = field(default=None, repr=False)
    service: np.ndarray | None = field(default=None, repr=False)
    ends: tuple[int, ...] = field(default=(), repr=False)
    speeds: tuple[float, ...] = field(default=(), repr=False)
    time_unit: str | None = field(default=None, repr=False)
    durations: np.ndarray | None = field(default=None, repr=False)
    caveats: tuple[Caveat, ...] = field(default=(), repr=False)
    may_idle: bool | None = field(default=None, repr=False)

    @classmethod
    def from_coordinates(
        cls,
        coordinates: ArrayLike,
        *,
        name: str = "cities",
        metric: str = "real",
        ids: Iterable[object] | None = None,
        names: Iterable[object] = (),
        windows: ArrayLike | None = None,
        service: ArrayLike | None = None,
    ) -> Instance:
        """Make an instance from points.

        Parameters
        ----------
        coordinates
            One row a city: x, y and perhaps z, or latitude and longitude.
        metric
            "real" (Euclidean), "great_circle" (kilometres), or one of TSPLIB's: "rounded", "ceiling", "att",
            "manhattan", "maximum" or "geo".
        name
            What tables and messages call the instance.
        ids
            Each city's id. By default they count from 1.
        names
            Each city's name.
        windows
            A pair (earliest, latest) for each city: when its service may start.
        service
            How long the service takes, for each city or for all. It counts with windows, and in a duration.
        """
        require_choice("metric", metric, METRICS)
        points = _table(coordinates, "coordinates", matrix=False)
        if points.shape[1] not in ((2,) if metric in SPHERICAL else (2, 3)):
            raise InputError(f"{metric} coordinates cannot have {points.shape[1]} columns.")
        _refuse(~(np.abs(points) <= MAX_MAGNITUDE), points, "coordinates", "is not a usable number")
        if metric == "great_circle":
            _refuse(np.abs(points) > (90, 360), points, "coordinates", "is not a latitude or longitude")
        points.flags.writeable = False
        return cls(name, metric, points, None, *_labels(len(points), ids, names)).with_windows(
            windows, service
        )

    @classmethod
    def from_matrix(
        cls,
        matrix: ArrayLike,
        *,
        name: str = "cities",
        ids: Iterable[object] | None = None,
        names: Iterable[object] = (),
        windows: ArrayLike | None = None,
        service: ArrayLike | None = None,
    ) -> Instance:
        """Make an instance from distances.

        Parameters
        ----------
        matrix
            Entry (i, j) is the distance from city i to city j, and `inf` forbids that edge. The diagonal is
            ignored.
        name
            What tables and messages call the instance.
        ids
            Each city's id. By default they count from 1.
        names
            Each city's name.
        windows
            A pair (earliest, latest) for each city: when its service may start.
        service
            How long the service takes, for each city or for all. It counts with windows, and in a duration.
        """
        weights = _table(matrix, "matrix", matrix=True)
        if weights.shape[0] != weights.shape[1]:
            raise InputError(f"a distance matrix must be square, not {weights.shape}.")
        np.fill_diagonal(weights, 0.0)
        _refuse(~is_distance(weights), weights, "matrix", "is not a distance")
        weights.flags.writeable = False
        return cls(name, EXPLICIT, None, weights, *_labels(len(weights), ids, names)).with_windows(
            windows, service
        )

    def with_windows(self, windows: ArrayLike | None, service: ArrayLike | None = None) -> Instance:
        """The same cities with time windows, service times or both.

        Parameters
        ----------
        windows
            A pair (earliest, latest) for each city: when its service may start.
        service
            How long the service takes, for each city or for all. It counts with windows, and in a duration.
        """
        if windows is None and service is None:
            return self
        try:
            pairs = np.array([(0, np.inf)] * len(self) if windows is None else windows, dtype=float) + 0.0
            times = np.broadcast_to(np.asarray(0 if service is None else service, float), len(self)) + 0.0
        except (TypeError, ValueError):
            pairs = np.empty(0)
        if pairs.shape != (len(self), 2):
            raise InputError(
                f"windows needs a pair of numbers for each of the {len(self)} cities, and service one."
            )
        usable = (np.abs(pairs[:, 0]) <= MAX_MAGNITUDE) & (pairs[:, 0] <= pairs[:, 1])
        usable &= (times >= 0) & (times <= MAX_MAGNITUDE)
        if not usable.all():
            city = usable.argmin()
            window = "" if windows is None else f"the window {pairs[city, 0]:g} to {pairs[city, 1]:g} and "
            raise InputError(f"{self.labels[city]} cannot have {window}the service time {times[city]:g}.")
        pairs.flags.writeable = times.flags.writeable = False
        return replace(
            self, windows=None if windows is None else pairs, service=times if times.any() else None
        )

    def with_caveats(self, *caveats: Caveat) -> Instance:
        """The same cities with further caveats.

        Parameters
        ----------
        *caveats
            From the reader of the instance's file.
        """
        return replace(self, caveats=(*self.caveats, *caveats)) if caveats else self

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def labels(self) -> tuple[str, ...]:
        """What the file calls each city: its name, or failing that its id."""
        return self.names or self.ids

    @property
    def stated_salesmen(self) -> int | None:
        """The number of salesmen that the file states, or one for each of several depots."""
        return self.salesmen or (len(self.depots) if len(self.depots) > 1 else None)

    @cached_property
    def by_distance(self) -> Instance:
        """The cities as a problem holds them once it has heeded the caveats."""
        return (
            replace(self, durations=None, caveats=()) if self.caveats or self.durations is not None else self
        )

    @cached_property
    def by_duration(self) -> Instance:
        """The same with the file's durations as the matrix, if it has any."""
        return (
            self.by_distance if self.durations is None else replace(self.by_distance, matrix=self.durations)
        )

    @cached_property
    def without_service(self) -> Instance:
        """The same cities with no service times."""
        return self if self.service is None else replace(self, service=None)

    @property
    def without_salesmen(self) -> Instance:
        """The same cities without the ends and speeds that the file states."""
        return replace(self, ends=(), speeds=()) if self.ends or self.speeds else self

    @cached_property
    def digest(self) -> str:
        """A hash of the numbers alone: the same whatever the file's name, format or labels."""
        numbers = np.asarray(self.coordinates if self.matrix is None else self.matrix, dtype="<f8")
        head = f"{'points' if self.matrix is None else 'matrix'}{numbers.shape}".encode()
        digest = hashlib.sha256(head)
        for array in (numbers, self.windows, self.service):
            digest.update(b"" if array is None else np.ascontiguousarray(array, "<f8").data)
        return digest.hexdigest()[:16]

    @cached_property
    def symmetric(self) -> bool:
        """Whether every distance is the same in both directions."""
        return self.matrix is None or np.array_equal(self.matrix, self.matrix.T)

    @cached_property
    def forbidden_edges(self) -> int:
        """How many edges are forbidden. Each direction counts as one."""
        return 0 if self.matrix is None else int(np.isinf(self.matrix).sum())

    @cached_property
    def is_padded_triangle(self) -> bool:
        """Whether the matrix has only zeros on one side of its diagonal, and distances on the other."""
        if self.matrix is None or len(self) < 3 or (self.matrix[0].any() and self.matrix[-1].any()):
            return False
        sides = sorted(np.count_nonzero(side(self.matrix != 0)) for side in (np.triu, np.tril))
        return bool(sides[0] == 0 and 4 * sides[1] > len(self) * (len(self) - 1))

    def position(self, city: object) -> int:
        """The position, from 0, of a city.

        Parameters
        ----------
        city
            Its id or its name.
        """
        wanted = str(city).strip()
        if wanted in self.ids:
            return self.ids.index(wanted)
        found = [i for i, name in enumerate(self.names) if name == wanted]
        found = found or [i for i, name in enumerate(self.labels) if name.casefold() == wanted.casefold()]
        if len(found) > 1:
            ids = ", ".join(self.ids[i] for i in found)
            raise InputError(f"{self.name} has several cities named '{wanted}': choose by id ({ids}).")
        if found:
            return found[0]
        if self.names and len(self) <= 60:
            raise unknown(f"city of {self.name}", wanted, self.names)
        raise InputError(f"{self.name} has no city '{wanted}'; its ids are {self.ids[0]} to {self.ids[-1]}.")


def windows_of(instance: Instance) -> np.ndarray:
    """Without windows, every city is open from 0 on."""
    return np.tile([0.0, np.inf], (len(instance), 1)) if instance.windows is None else instance.windows


def service_of(instance: Instance) -> np.ndarray:
    return np.zeros(len(instance)) if instance.service is None else instance.service


def is_distance(values: np.ndarray) -> np.ndarray:
    return (values >= 0) & ((values <= MAX_MAGNITUDE) | (values == np.inf))


def _table(values: Any, what: str, *, matrix: bool) -> np.ndarray:
    if not hasattr(values, "__len__"):
        raise InputError(f"{what} must be a table of numbers, one row a city.")
    require_size(len(values), matrix=matrix)
    try:
        table = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be a table of numbers: {error}") from None
    if table.ndim != 2:
        raise InputError(f"{what} must have one row a city, not the shape {table.shape}.")
    table += 0.0  # -0.0 becomes 0.0, so that both hash alike
    return table


def _refuse(bad: np.ndarray, table: np.ndarray, what: str, cause: str) -> None:
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise InputError(f"{what}[{row}, {column}] = {table[row, column]:g} {cause}.")


def _labels(
    count: int, ids: Iterable[object] | None, names: Iterable[object]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    id_texts = tuple(map(str, range(1, count + 1) if ids is None else ids))
    name_texts = tuple(map(str, names))
    if len(id_texts) != count or len(name_texts) not in (0, count):
        raise InputError(f"ids and names need one entry for each of the {count} cities.")
    commonest, times = Counter(id_texts).most_common(1)[0]
    if times > 1:
        raise InputError(f"the id '{commonest}' is repeated.")
    return id_texts, name_texts


def require_size(cities: int, *, matrix: bool) -> None:
    limit, form = (MAX_MATRIX_CITIES, "as a distance matrix") if matrix else (MAX_CITIES, "by coordinates")
    if cities > limit:
        raise PastLimit(f"{cities:,} cities are past the limit of {limit:,} for an instance given {form}.")
    if cities < 2:
        raise InputError(f"an instance needs a depot and at least one more city, but this has {cities}.")
