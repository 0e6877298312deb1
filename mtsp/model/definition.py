"""A problem's data and geometry. The check and the feasibility test need no more than this."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, wraps
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mtsp.model.instance import Instance
from mtsp.model.metrics import METRICS
from mtsp.model.objectives import OBJECTIVES, Objective
from mtsp.model.settings import NEUTRAL, SETTINGS, ProblemKey, Settings

# A fixed list: an algorithm that declares all of these does not thereby declare a setting added later.
STANDARD_FEATURES = frozenset(
    {"depots", "idle", "min_salesmen", "salesman_cost", "open", "max_length", "windows", "forbidden_edges"}
)
DURATION_FEATURES = frozenset({"measure", "speeds", "ends"})

Routes = Sequence[Sequence[int] | np.ndarray]
Derived = TypeVar("Derived")


class Definition(Settings):
    """The base of `Problem`: its settings, and what follows from them without any routes."""

    instance: Instance
    m: int
    metric: str
    changes = 0  # how often an attribute has been set since the problem was made

    @property
    def objective_type(self) -> Objective:
        """The declaration of the objective whose name is `objective`."""
        return OBJECTIVES[self.objective]

    @property
    def key(self) -> ProblemKey:
        """All that makes this the same problem as another."""
        plain = (self.depot_index, self.m, self.objective, self.min_cities, self.max_cities)
        return ProblemKey(self.instance.digest, self.metric, *plain, **self._variant_values())

    @property
    def features(self) -> frozenset[str]:
        """The ways in which this differs from the plain problem. An algorithm must declare each of them."""
        present = {name: value != NEUTRAL[name] for name, value in self._variant_values().items()}
        present["idle"] = not self.min_cities
        present["windows"] = self.instance.windows is not None
        present["forbidden_edges"] = self.instance.forbidden_edges > 0
        return frozenset(name for name, there in present.items() if there)

    @property
    def is_variant(self) -> bool:
        """Whether there is any feature but forbidden edges, which kernels treat as very long ones."""
        return bool(self.features - {"forbidden_edges"})

    @property
    def depot_index(self) -> int:
        """The position of the first salesman's depot. Setting it moves all salesmen there."""
        return self.depots[0]

    @depot_index.setter
    def depot_index(self, position: int) -> None:
        self.depots = (position,) * self.m

    @property
    def homes(self) -> list[int]:
        """The depots' positions, each once."""
        return list(dict.fromkeys(self.depots))

    @property
    def terminals(self) -> list[int]:
        """The positions where a route starts or ends, each once, and the depots first."""
        return list(dict.fromkeys((*self.depots, *self.ends)))

    @property
    def cities(self) -> list[int]:
        """The positions to visit: all but the depots and the ends."""
        terminals = set(self.terminals)
        return [city for city in range(len(self.instance)) if city not in terminals]

    @property
    def city_count(self) -> int:
        """How many cities there are to visit."""
        return len(self.instance) - len(self.terminals)

    @property
    def fastest_speeds(self) -> dict[tuple[int, int], float]:
        """For each pair of a depot and an end, the speed of its fastest salesman."""
        return {
            trip: speed
            for speed, trip in sorted(zip(self.speeds, zip(self.depots, self.ends, strict=True), strict=True))
        }

    @property
    def by_duration(self) -> bool:
        """Whether a route's length is its duration, or else its distance."""
        return self.measure == "duration"

    @property
    def is_timed(self) -> bool:
        """Whether time counts, for the windows or as the measure."""
        return self.by_duration or self.instance.windows is not None

    @property
    def size_range(self) -> tuple[int, int]:
        """The fewest and most cities that a route of a valid solution can have."""
        return size_range(self.city_count + 1, self.m, self.min_cities, self.max_cities)

    @cached_property
    def matrix(self) -> np.ndarray:
        """All distances, as a read-only n × n array."""
        if self.instance.matrix is not None:
            matrix = self.instance.matrix.view()
        else:
            everyone = np.arange(len(self.instance))
            matrix = np.empty((len(everyone), len(everyone)))
            for first in range(0, len(everyone), 64):  # in blocks, so that the temporaries stay in the cache
                matrix[first : first + 64] = self.distances(everyone[first : first + 64, None], everyone)
            np.fill_diagonal(matrix, 0.0)
        matrix.flags.writeable = False
        return matrix

    def distances(self, origins: ArrayLike, destinations: ArrayLike) -> np.ndarray:
        """The distances between pairs of cities, without building the matrix.

        Parameters
        ----------
        origins, destinations
            Positions from 0. The two arrays broadcast against each other.
        """
        if self.instance.matrix is not None:
            return self.instance.matrix[np.asarray(origins), np.asarray(destinations)]
        points = np.asarray(self.instance.coordinates)
        return METRICS[self.metric](points[np.asarray(origins)], points[np.asarray(destinations)])

    def _variant_values(self) -> dict[str, Any]:
        plain = {name for name in NEUTRAL if (test := SETTINGS[name].is_neutral) and test(self)}
        return {name: NEUTRAL[name] if name in plain else getattr(self, name) for name in NEUTRAL}


def size_range(n: int, m: int, min_cities: int, max_cities: int | None) -> tuple[int, int]:
    """The bounds on a route, tightened by what the other routes must and can take. n counts one depot."""
    cap = max_cities or n
    return max(min_cities, n - 1 - (m - 1) * cap), min(cap, n - 1 - (m - 1) * min_cities)


def cached_for_last_problem(function: Callable[[Any], Derived]) -> Callable[[Definition], Derived]:
    """Keep what `function` derives from a problem, until another problem comes or this one is changed."""
    cached = lru_cache(maxsize=1)(lambda problem, _changes: function(problem))
    return wraps(function)(lambda problem: cached(problem, problem.changes))
