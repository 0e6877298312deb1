"""What a file says that matters only under some settings, which its reader does not know."""

from enum import Enum, auto
from typing import NamedTuple


class When(Enum):
    """The settings under which a caveat holds."""

    CLOSED = auto()  # the routes are not open, and the user gives no ends
    TIMED = auto()  # time counts
    TIMED_WITHOUT_SPEEDS = auto()  # and the user gives no speeds
    DURATION_WITHOUT_SPEEDS = auto()  # a route's length is its duration, and the user gives no speeds
    FLEET_MUST_GO = auto()  # m is the file's, and the bounds on a route keep salesmen from staying idle


class Caveat(NamedTuple):
    """`text` is a whole message. It follows the instance's name, and ends in what the user can do."""

    when: When
    text: str
    is_refusal: bool = True  # otherwise it is a warning


def fleet_caveat(vehicles: int) -> Caveat:
    """For a format in which the vehicles are those that are available."""
    return Caveat(
        When.FLEET_MUST_GO,
        f"m={vehicles} is the file's number of available vehicles, but the bounds on a route's cities here "
        "make them go. For the file's meaning, in which any may stay idle: --min-cities 0 --max-cities none "
        "(in a grid, problem.min_cities=0 problem.max_cities=null)",
        is_refusal=False,
    )
