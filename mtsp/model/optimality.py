"""When a lower bound proves a cost optimal."""

from typing import Any, NamedTuple

TOLERANCE = 3e-7  # relative: a bound this close to a cost proves it


class Bound(NamedTuple):
    value: float
    method: str


def proves(lower_bound: Any, cost: Any) -> Any:
    """Whether the cost is optimal. Also for arrays."""
    return lower_bound >= cost * (1 - TOLERANCE)
