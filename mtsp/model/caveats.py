"""What a file says that matters only under some settings, which its reader does not know."""

from enum import Enum, auto
from typing import NamedTuple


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
