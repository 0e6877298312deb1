"""What counts as a rounding error. Both tolerances are relative, so that no unit of length is special."""

from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

Limit = TypeVar("Limit", float, np.ndarray)

SAME = 1e-11  # two costs that differ by less are equal: sums of the same edges in another order differ so
OVERSHOOT = 1e-9  # a length or a time may pass its limit by this much, so that an exact fit is valid
TOLERANCE = 3e-7  # relative: a bound this close to a cost proves it


def exceeds(value: ArrayLike, limit: ArrayLike) -> np.ndarray:
    """Whether the check refuses the value."""
    return np.greater(value, np.add(limit, OVERSHOOT * np.abs(limit)))


def loosened(limit: Limit) -> Limit:
    """The limit that a search keeps to. It leaves half of `OVERSHOOT` for the search's own rounding."""
    return limit + OVERSHOOT / 2 * abs(limit)


# When a lower bound proves a cost optimal.


class Bound(NamedTuple):
    value: float
    method: str


def proves(lower_bound: Any, cost: Any) -> Any:
    """Whether the cost is optimal. Also for arrays."""
    return lower_bound >= cost * (1 - TOLERANCE)
