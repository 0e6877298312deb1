"""The errors that a user can cause or meet."""

from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral, Real


class InputError(ValueError):
    """Bad input. The message names the cause, and a command shows it without a traceback.

    Examples
    --------
    >>> mtsp.Budget(iterations=-1)
    Traceback (most recent call last):
    mtsp.errors.InputError: iterations must be a whole number of at least 0, not -1.
    """


class InvalidSolution(ValueError):
    """Routes that break a rule of their problem.

    Examples
    --------
    >>> square = mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)])
    >>> mtsp.Problem(square, 1).cost([[1, 2]])
    Traceback (most recent call last):
    mtsp.errors.InvalidSolution: city 4 (position 3) is never visited.
    """


class NoSolution(RuntimeError):
    """A search ended without a valid solution. That does not prove that there is none.

    Examples
    --------
    >>> square = mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)])
    >>> mtsp.solve(mtsp.Problem(square, 1, max_length=13), iterations=100)
    Traceback (most recent call last):
    mtsp.errors.NoSolution: no valid solution was found within the budget. There may be none.
    """


class PastLimit(InputError):
    """An input is larger than a stated limit."""


class Interrupted(Exception):
    """A stop request arrived before the run ended."""


class Killed(RuntimeError):
    """A signal from outside ended a run's program. The run is missing, and has not failed."""


def unknown(kind: str, given: object, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among the choices."""
    valid = sorted(choices)
    close = get_close_matches(str(given).lower(), valid, n=1)
    hint = f" Did you mean '{close[0]}'?" if close else ""
    return InputError(f"unknown {kind} '{given}'.{hint} Valid choices: {', '.join(valid) or 'none'}.")


def missing_extra(cause: str, extra: str) -> InputError:
    return InputError(f"{cause}. Install the extra: pip install 'mtsp-runner[{extra}]'")


def require_choice(name: str, value: object, choices: Iterable[str]) -> None:
    if value not in list(choices):
        raise unknown(name, value, choices)


def require_whole(name: str, value: object, low: int, high: int = 2**62) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        span = f"of at least {low}" if high == 2**62 else f"from {low} to {high:,}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}.")


def require_number(name: str, value: object, low: float, high: float) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}.")
