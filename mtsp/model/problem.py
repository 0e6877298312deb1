"""What is to be solved: an instance, the salesmen, the objective and the rules for a route."""

from __future__ import annotations

import copy
import inspect
import logging
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mtsp.errors import InputError, require_whole, unknown
from mtsp.model.check import checked_cost, checked_front, checked_lengths, objective_value
from mtsp.model.data_checks import check_data, heed_caveats
from mtsp.model.definition import STANDARD_FEATURES, Definition, Routes
from mtsp.model.evaluations import charge
from mtsp.model.feasibility import require_feasible
from mtsp.model.front import FrontPoint
from mtsp.model.instance import Instance, When
from mtsp.model.metrics import EXPLICIT
from mtsp.model.population import population_costs
from mtsp.model.salesmen import choose_depots
from mtsp.model.settings import NEUTRAL, SETTINGS, ProblemKey, salesmen_in

log = logging.getLogger(__name__)
_RESOLVED = {name: setting.resolve for name, setting in SETTINGS.items() if setting.resolve}
_INSTANCE_RULES = {"windows": "time windows", "forbidden_edges": "forbidden edges"}


class Problem(Definition):
    """m routes, one for each salesman, that together visit every city once.

    No depot or end is a city to visit. Time windows and service times belong to the instance. Each setting is
    also an attribute, which may be set between two solves. The attributes `depots` and `ends` hold positions
    from 0, and not ids.

    Parameters
    ----------
    instance
        The cities, from `read_instance` or one of `Instance`'s constructors.
    m
        The number of salesmen. It may be left out where the instance's file, or a list with one entry for
        each salesman, states it.
    {settings}

    Raises
    ------
    InputError
        If a setting is not valid, or the problem plainly has no solution.

    Examples
    --------
    >>> square = mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)])
    >>> problem = mtsp.Problem(square, 2, objective="minmax")
    >>> problem.cost([[1], [2, 3]])
    12.0
    """

    _has_available_fleet = False  # m is the number of vehicles that the instance's file has available

    def __init__(self, instance: Instance, m: int | None = None, **settings: Any) -> None:
        if not isinstance(instance, Instance):
            raise InputError("a Problem needs an Instance: use read_instance or Instance.from_coordinates.")
        if others := settings.keys() - SETTINGS.keys():
            raise UnknownSetting(unknown("setting of a problem", min(others), SETTINGS))
        given = {name: one.check(name, settings.get(name, one.default)) for name, one in SETTINGS.items()}
        has_available_fleet = bool(instance.may_idle) and m is None and salesmen_in(given) is None
        if given["depot"] is None and given["depots"] is None:
            heed_caveats(instance, {When.NO_DEPOT_GIVEN})
        if m is None and not instance.stated_salesmen and given["depots"] is None:
            m = salesmen_in(given)
        depots = choose_depots(instance, m, given["depot"], given["depots"])
        vars(self).update(given, instance=instance, depots=depots, m=len(depots))
        self._has_available_fleet = has_available_fleet
        self._resolve(given | {"instance": instance})
        require_feasible(self)
        check_data(self, instance)

    @classmethod
    def from_key(cls, instance: Instance, key: ProblemKey) -> Problem:
        """The problem that has a key, which was checked when the key was made.

        Parameters
        ----------
        instance
            The cities whose hash the key holds.
        key
            The `key` of a problem.
        """
        problem = cls.__new__(cls)
        stated = ("metric", "m", "objective", "min_cities", "max_cities", *NEUTRAL)
        vars(problem).update(
            {name: getattr(key, name) for name in stated},
            instance=instance.without_salesmen,  # the key alone says where they end, and how fast
            distance="native" if key.metric == instance.metric else key.metric,
            depot=None,
            depots=key.depots or (key.depot,) * key.m,
            min_salesmen=key.m if key.min_cities else max(1, key.min_salesmen),
        )
        problem._resolve_lists(
            {name: problem._as_given(name, getattr(key, name) or None) for name in _RESOLVED}
        )
        vars(problem)["instance"] = instance
        return problem

    def route_lengths(self, routes: Routes) -> list[float]:
        """Each route's distance, or its duration under that measure. It is 0 for an idle salesman.

        Like `cost`, this counts as an evaluation.

        Parameters
        ----------
        routes
            One list of cities for each salesman, as positions from 0, without the depots.

        Raises
        ------
        InvalidSolution
            If the routes break a rule of the problem.
        """
        charge(self, 1)
        return checked_lengths(self, routes)

    def cost(self, routes: Routes) -> float:
        """The objective's value for a solution. Under "pareto" it is that of a front with this one point.

        Parameters
        ----------
        routes
            One list of cities for each salesman, as positions from 0, without the depots.

        Raises
        ------
        InvalidSolution
            If the routes break a rule of the problem.
        """
        witness = charge(self, 1)
        cost = checked_cost(self, routes)
        if witness:
            witness.see(self, cost, routes)
        return cost

    def costs(self, tours: ArrayLike, sizes: ArrayLike) -> np.ndarray:
        """The objective's value for each solution of a population, and infinity where one breaks a rule.

        Parameters
        ----------
        tours
            One row for each solution: its routes end to end, as positions from 0, without the depots.
        sizes
            One row for each solution: the number of cities on each salesman's route. A single row applies to
            all solutions.

        Raises
        ------
        InputError
            If the arrays do not hold whole numbers in the shapes (k, cities) and (k, m).

        Examples
        --------
        >>> square = mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)])
        >>> mtsp.Problem(square, 2).costs([[1, 2, 3], [1, 2, 3]], [[1, 2], [0, 3]]).tolist()
        [18.0, inf]
        """
        costs = population_costs(self, tours, sizes)
        if witness := charge(self, len(costs)):
            witness.see_population(self, costs, tours, sizes)
        return costs

    def front(self, solutions: Iterable[Routes]) -> list[FrontPoint]:
        """Those of the solutions that no other beats in both the total length and the longest route.

        They come by rising total. This counts as no evaluation.

        Parameters
        ----------
        solutions
            Each is one list of cities for each salesman, as positions from 0, without the depots.

        Raises
        ------
        InvalidSolution
            If one of them breaks a rule of the problem.
        """
        return checked_front(self if self.objective_type.has_front else self._as_pareto(), solutions)

    def cost_of_lengths(self, lengths: Sequence[float], going: int | None = None) -> float:
        """The objective's value for routes of these lengths. Nothing is checked.

        Parameters
        ----------
        lengths
            Each route's length.
        going
            How many salesmen are not idle. By default, those whose route has some length.
        """
        if going is None:
            going = self.m if self.min_cities else int(np.count_nonzero(lengths))
        return objective_value(self, lengths, going)

    def __repr__(self) -> str:
        """A notebook class's revision may hold this text, so a new setting shows only where it is set."""
        later = [name for name in self.key.variant() if name not in STANDARD_FEATURES]
        standard = [name for name in NEUTRAL if name in STANDARD_FEATURES]
        names = ["instance", "m", "objective", "min_cities", "max_cities", "metric", *standard, *later]
        return f"Problem({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "matrix"}

    def __setattr__(self, name: str, value: Any) -> None:
        """Check a new setting, bring those that depend on it into line, and drop what was derived."""
        if name not in (*SETTINGS, "instance", "m", "metric"):
            super().__setattr__(name, value)
            return
        before = dict(vars(self))
        try:
            self._change(name, value)
        except InputError:
            vars(self).update(before)
            raise

    def _change(self, name: str, value: Any) -> None:
        changed = {name: SETTINGS[name].check(name, value) if name in SETTINGS else value}
        if name in _RESOLVED:
            changed[name] = self._as_given(name, changed[name])
        if name in ("m", "depot", "depots"):
            depots = self._new_depots(name, value)
            changed |= {"depots": depots, "m": len(depots)}
        if name == "min_cities" and self.min_cities:
            changed["min_salesmen"] = None
        if name == "instance":
            changed["distance"] = self.distance
        vars(self).update(changed, changes=self.changes + 1)
        vars(self).pop("matrix", None)
        self._resolve(changed)

    def _as_pareto(self) -> Problem:
        twin = copy.copy(self)
        twin.objective = "pareto"
        return twin

    def _as_given(self, name: str, value: Any) -> Any:
        """An attribute's value as a keyword: with ids in place of positions."""
        if value is None or not SETTINGS[name].names_cities:
            return value
        for position in value:
            require_whole(f"a position in {name}", position, 0, len(self.instance) - 1)
        return tuple(self.instance.ids[position] for position in value)

    def _resolve_lists(self, given: dict[str, Any]) -> None:
        vars(self)["_given"] = kept = vars(self).get("_given", {}) | given
        for name, resolve in _RESOLVED.items():
            vars(self)[name] = resolve(self, kept[name])

    def _new_depots(self, name: str, value: Any) -> tuple[int, ...]:
        if name == "depot":
            return choose_depots(self.instance, self.m, value, None)
        if name == "depots":
            for position in value:
                require_whole("a depot's position", position, 0, len(self.instance) - 1)
            return tuple(map(int, value))
        require_whole("m", value, 1)
        if len(self.homes) > 1 and value != self.m:
            raise InputError("this problem has several depots, so set depots, with one for each salesman.")
        return self.depots if value == self.m else (self.depot_index,) * value

    def _resolve(self, given: dict[str, Any]) -> None:
        """Work out the attributes that depend on other settings. `given` holds those that are new."""
        values = vars(self)
        whole = values["_whole_instance"] = given.get("instance") or values.get(
            "_whole_instance", self.instance
        )
        lists = values.get("_given", {}) | given
        cities = self._cities_of(
            whole, has_speeds=lists.get("speeds") is not None, has_ends=lists.get("ends") is not None
        )
        # Service times that cannot count are no part of the problem, nor of a run's identity.
        values["instance"] = cities if self.is_timed else cities.without_service
        self._resolve_lists({name: given[name] for name in _RESOLVED if name in given})
        if "distance" in given:
            values["metric"] = _metric(self.instance, self.distance)
        if given.get("min_cities") == "auto":
            values["min_cities"] = 0 if self._idles_by_default(given.get("min_salesmen")) else 1
        if "max_cities" in given:
            values["max_cities"] = self._cap(given["max_cities"])
        if (least := given.get("min_salesmen")) is not None:
            require_whole("min_salesmen", least, 0, min(self.m, self.city_count))
            if self.min_cities and least < self.m:
                log.warning("min_salesmen has no effect: with min_cities above 0 every salesman goes.")
        values["min_salesmen"] = self.m if self.min_cities else min(self.m, max(1, self.min_salesmen or 0))
        if self.salesman_cost and not self.objective_type.charges_salesmen:
            log.warning("salesman_cost has no effect under the objective %s.", self.objective)
            values["salesman_cost"] = 0.0

    def _cities_of(self, whole: Instance, *, has_speeds: bool, has_ends: bool) -> Instance:
        """The instance by distance or by duration, unless its file's caveats refuse these settings."""
        is_duration = self.by_duration
        is_timed = is_duration or whole.windows is not None
        holding = {
            When.CLOSED: not self.open and not has_ends,
            When.TIMED: is_timed,
            When.TIMED_WITHOUT_SPEEDS: is_timed and not has_speeds,
            When.DURATION_WITHOUT_SPEEDS: is_duration and not has_speeds,
        }
        heed_caveats(whole, {when for when, holds in holding.items() if holds})
        return whole.by_duration if is_duration and not has_speeds else whole.by_distance

    @property
    def _has_plain_fleet(self) -> bool:
        """One depot and a given m. Only then do the paper's bounds on a route apply by default."""
        return self.m == 1 or (len(self.homes) == 1 and not self._has_available_fleet)

    def _idles_by_default(self, min_salesmen: int | None) -> bool:
        if min_salesmen is not None:
            return min_salesmen < self.m
        return not self._has_plain_fleet and self.instance.may_idle is not False

    def _cap(self, cap: int | str | None) -> int | None:
        if not isinstance(cap, str):
            return cap
        is_as_in_paper = self.objective_type.capped and self.min_cities and self._has_plain_fleet
        return (self.city_count + self.m) // self.m if cap == "paper" or is_as_in_paper else None


class UnknownSetting(InputError, TypeError):
    """A keyword that `Problem` does not take. Like any wrong keyword in Python, it is a `TypeError`."""


def _metric(instance: Instance, distance: str) -> str:
    if distance == "native":
        return instance.metric
    if instance.metric in (EXPLICIT, "great_circle"):
        form = "a distance matrix" if instance.metric == EXPLICIT else "in latitude and longitude"
        raise InputError(f"{instance.name} is {form}, so distance must be native, not {distance}.")
    return distance


def _document_settings() -> None:
    """Put each declared setting into the signature and the docstring that `help(Problem)` shows."""
    signature = inspect.signature(Problem.__init__)
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=setting.default)
        for name, setting in SETTINGS.items()
    ]
    parameters = [*list(signature.parameters.values())[:-1], *keywords]
    vars(Problem.__init__)["__signature__"] = signature.replace(parameters=parameters)
    entries = [
        f"{name}\n{textwrap.indent(textwrap.fill(setting.doc, 100), '    ')}"
        for name, setting in SETTINGS.items()
    ]
    Problem.__doc__ = inspect.cleandoc(Problem.__doc__ or "").replace("{settings}", "\n".join(entries))


def rules_of(problem: Problem) -> list[str]:
    """A few words for each way in which the problem differs from the plain one."""
    variant = problem.key.variant()
    rules = [SETTINGS[name].rule.format(_shown(problem, name)) for name in variant if SETTINGS[name].rule]
    return rules + [text for feature, text in _INSTANCE_RULES.items() if feature in problem.features]


def cost_title(problem: Problem) -> str:
    """The cost in words, such as "Total length"."""
    objective = problem.objective_type
    return objective.duration_title if problem.by_duration and objective.duration_title else objective.title


def _shown(problem: Problem, name: str) -> object:
    value = getattr(problem, name)
    if not SETTINGS[name].per_salesman:
        return value
    return ", ".join(
        problem.instance.labels[one] if SETTINGS[name].names_cities else f"{one:g}" for one in value
    )


_document_settings()
