"""The settings of a problem, each declared once.

These follow from a declaration: the keyword of `Problem` and its documentation, the command-line flag, the
config key, the column of a CSV file of figures, the part of a run's identity, and the DataFrame's column.
"""

from __future__ import annotations

from collections import namedtuple
from collections.abc import Callable, Collection, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

import numpy as np

from mtsp.errors import InputError, require_choice, require_number, require_whole
from mtsp.model.instance import MAX_MAGNITUDE, MAX_ROUTE_LENGTH
from mtsp.model.objectives import OBJECTIVES, uncapitalised
from mtsp.model.salesmen import check_list, check_speeds, resolve_ends, resolve_speeds

MEASURES = ("distance", "duration")
DISTANCES = ("native", "rounded", "real")
SAME = object()  # as `neutral`: the setting's default

Value = TypeVar("Value")
Check = Callable[[str, Any], Any]


@dataclass(frozen=True)
class Setting(Generic[Value]):
    """One keyword of `Problem`.

    Parameters
    ----------
    default
        The value if the user gives none.
    doc
        One or two sentences, for `help(Problem)`, `--help` and the manual.
    check
        Takes the name and a value, and returns the value in its one spelling or raises `InputError`.
    parse
        Turns the text of a flag or a CSV cell into a value.
    choices
        The valid values, if they are few.
    metavar
        What `--help` calls the value. A setting whose default is False is a flag without a value.
    feature
        Whether a value other than `neutral` makes a variant of the problem. That value is then part of a
        run's identity, and an algorithm must name the setting in its `FEATURES`.
    neutral
        The value that leaves the problem plain.
    rule
        The variant in words, for the heading of a solution. `{}` stands for the value.
    per_salesman
        Whether the value is a list with one entry for each salesman, which then tells m.
    names_cities
        Whether the user gives it by the ids or names of cities. The attribute then holds positions.
    resolve
        Takes the problem and the checked value, and returns the attribute. It is called again whenever
        another setting changes.
    is_neutral
        Takes the problem, and says whether the attribute means what `neutral` does.
    """

    default: Any
    doc: str
    check: Check
    _: KW_ONLY
    parse: Callable[[str], Any] = str
    choices: Collection[str] | None = None
    metavar: str | None = None
    feature: bool = True
    neutral: Any = SAME
    rule: str = ""
    per_salesman: bool = False
    names_cities: bool = False
    resolve: Callable[[Any, Any], Any] | None = None
    is_neutral: Callable[[Any], bool] | None = None

    if TYPE_CHECKING:  # at run time a problem's own attribute hides the declaration

        def __get__(self, problem: object, owner: object) -> Value: ...

        def __set__(self, problem: object, value: Any) -> None: ...


def one_of(choices: Collection[str]) -> Check:
    def check(name: str, value: Any) -> str:
        require_choice(name, value, choices)
        return str(value)

    return check


def whole_from(low: int) -> Check:
    def check(name: str, value: Any) -> int:
        require_whole(name, value, low)
        return int(value)

    return check


def number_up_to(high: float) -> Check:
    def check(name: str, value: Any) -> float:
        require_number(name, value, 0, high)
        return float(value)

    return check


def optional(check: Check) -> Check:
    return lambda name, value: None if value is None else check(name, value)


def true_or_false(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return bool(value)


def parse_list(text: str) -> list[str]:
    return [item.strip() for item in text.strip("[]").split(",")]


def parse_numbers(text: str) -> list[float]:
    return list(map(float, parse_list(text)))


def parse_truth(text: str) -> bool:
    require_choice("truth value", text.lower(), ("true", "false", "1", "0"))
    return text.lower() in ("true", "1")


def _as_given(name: str, value: Any) -> Any:
    return value


def _check_minimum(name: str, value: Any) -> int | str:
    return value if isinstance(value, str) and value == "auto" else whole_from(0)(name, value)


def _parse_minimum(text: str) -> int | str:
    return text if text == "auto" else int(text)


def _check_cap(name: str, value: Any) -> int | str | None:
    if isinstance(value, str) and value not in ("auto", "paper"):
        raise InputError(f"{name} must be paper, auto, null or a whole number, not '{value}'.")
    return value if value is None or isinstance(value, str) else whole_from(1)(name, value)


def _parse_cap(text: str) -> int | str | None:
    if text.lower() in ("none", "null"):
        return None
    return int(text) if text.isdecimal() else text.lower()


class Settings:
    """The declarations. A new setting goes last, so that stored runs keep their ids."""

    objective = Setting[str](
        "minsum",
        "What to minimise: "
        + "; ".join(f"{one.name}, the {uncapitalised(one.title)}" for one in OBJECTIVES.values())
        + ".",
        one_of(OBJECTIVES),
        choices=OBJECTIVES,
        feature=False,
    )
    min_cities = Setting[int](
        "auto",
        "The fewest cities on a route. 0 lets salesmen stay idle. auto is 1 for one depot and a given m, as "
        "in the paper. It is 0 for several depots, for a file's available vehicles, and beside min_salesmen.",
        _check_minimum,
        parse=_parse_minimum,
        metavar="N",
        feature=False,
    )
    max_cities = Setting[int | None](
        "auto",
        "The most cities on a route: a number, none, or paper, which is (n-1+m)//m for n cities (Eq. 4). "
        "auto is paper under minsum with one depot and a given m that all go, and otherwise none.",
        _check_cap,
        parse=_parse_cap,
        metavar="N",
        feature=False,
    )
    distance = Setting[str](
        "native",
        "native keeps the instance's own metric. rounded and real are Euclidean, with and without rounding.",
        one_of(DISTANCES),
        choices=DISTANCES,
        feature=False,
    )
    depot = Setting[int | str | None](
        None,
        "The id or name of the city where all salesmen start. By default it is the city that the file marks, "
        "or else the first.",
        _as_given,
        metavar="CITY",
        feature=False,
    )
    depots = Setting[tuple[int, ...]](
        None,
        "The id or name of each salesman's depot, such as 1,1,7.",
        _as_given,
        parse=parse_list,
        metavar="CITY,...",
        neutral=(),
        per_salesman=True,
        names_cities=True,
        is_neutral=lambda problem: len(problem.homes) == 1,
    )
    min_salesmen = Setting[int](
        None,
        "How many salesmen must go. The others may stay idle.",
        optional(whole_from(0)),
        parse=int,
        metavar="N",
        neutral=0,
        rule="at least {} go",
        is_neutral=lambda problem: problem.min_cities or problem.min_salesmen <= 1,
    )
    salesman_cost = Setting[float](
        0.0,
        "What each salesman who goes adds to the cost, under minsum and pareto.",
        number_up_to(MAX_MAGNITUDE),
        parse=float,
        metavar="X",
        rule="each that goes costs {:g}",
    )
    open = Setting[bool](
        False,
        "Whether a route ends at its last city, and does not return to its depot.",
        true_or_false,
        parse=parse_truth,
        rule="open routes",
    )
    max_length = Setting[float | None](
        None,
        "The most that one route may measure.",
        optional(number_up_to(MAX_ROUTE_LENGTH)),
        parse=float,
        metavar="X",
        rule="none longer than {:g}",
    )
    measure = Setting[str](
        "distance",
        "What a route's length is: its distance, or its duration with travel, waiting and service.",
        one_of(MEASURES),
        choices=MEASURES,
        rule="measured by {}",
    )
    speeds = Setting[tuple[float, ...]](
        None,
        "Each salesman's speed, such as 1,1,2. Travel time is the distance divided by it. By default the "
        "speeds are the file's, or else 1.",
        check_speeds,
        parse=parse_numbers,
        metavar="X,...",
        neutral=(),
        rule="speeds {}",
        per_salesman=True,
        resolve=resolve_speeds,
        is_neutral=lambda problem: set(problem.speeds) == {1},
    )
    ends = Setting[tuple[int, ...]](
        None,
        "The id or name of the city where each salesman ends, such as 7,7,1. By default it is the end that "
        "the file states, or else his depot.",
        check_list,
        parse=parse_list,
        metavar="CITY,...",
        neutral=(),
        rule="ends at {}",
        per_salesman=True,
        names_cities=True,
        resolve=resolve_ends,
        is_neutral=lambda problem: problem.ends == problem.depots,
    )


SETTINGS: dict[str, Setting[Any]] = {
    name: setting for name, setting in vars(Settings).items() if isinstance(setting, Setting)
}
NEUTRAL = {  # the settings that make a variant, with the values at which they make none
    name: setting.default if setting.neutral is SAME else setting.neutral
    for name, setting in SETTINGS.items()
    if setting.feature
}


def salesmen_in(settings: Mapping[str, Any]) -> int | None:
    """The number of salesmen that a list among these settings tells, if any."""
    lists = (settings.get(name) for name, setting in SETTINGS.items() if setting.per_salesman)
    return next((len(given) for given in lists if isinstance(given, list | tuple)), None)


PLAIN_FIELDS = ("digest", "metric", "depot", "m", "objective", "min_cities", "max_cities")

if TYPE_CHECKING:
    _Fields: Any
else:
    _Fields = namedtuple("_Fields", [*PLAIN_FIELDS, *NEUTRAL], defaults=NEUTRAL.values())


class ProblemKey(_Fields):
    """All that makes two problems the same problem: `PLAIN_FIELDS`, and then each setting of `NEUTRAL`.

    `depots` is empty if all salesmen share one. `min_salesmen` is 0 unless some salesmen may stay idle and at
    least two must go.
    """

    __slots__ = ()

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> Self:
        """The inverse of `stated`, after JSON has turned the tuples into lists."""
        return cls(**{name: tuple(v) if isinstance(v, list) else v for name, v in fields.items()})

    def variant(self) -> dict[str, Any]:
        """The settings that differ from the plain problem's."""
        return {name: getattr(self, name) for name in NEUTRAL if getattr(self, name) != NEUTRAL[name]}

    def stated(self) -> dict[str, Any]:
        """The fields without the neutral settings, which are no part of a run's identity."""
        return dict(zip(PLAIN_FIELDS, self, strict=False)) | self.variant()
