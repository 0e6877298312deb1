"""Algorithms by name. A class is imported only when it is asked for."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

import numpy as np

from mtsp.errors import InputError, unknown
from mtsp.model.definition import Routes
from mtsp.model.feasibility import require_feasible
from mtsp.model.problem import Problem
from mtsp.model.settings import SETTINGS
from mtsp.plugins import is_built_in, stages_of
from mtsp.plugins.functions import FIELD as OPERATOR_FIELD
from mtsp.plugins.functions import SEPARATOR
from mtsp.search.budget import Budget, Clock
from mtsp.search.solver import Algorithm, Search
from mtsp.search.team import TeamAlgorithm

BUILT_IN = {
    "apso": "mtsp.algorithms.pso.Apso",
    "hapso": "mtsp.algorithms.pso.Hapso",
    "island_apso": "mtsp.algorithms.islands.IslandApso",
    "island_hapso": "mtsp.algorithms.islands.IslandHapso",
    "ga": "mtsp.algorithms.ga.Ga",
    "aco": "mtsp.algorithms.aco.Aco",
    "lns": "mtsp.algorithms.lns.Lns",
    "island_lns": "mtsp.algorithms.islands.lns.IslandLns",
    "exact": "mtsp.algorithms.exact.Exact",
    "epsilon": "mtsp.algorithms.epsilon.EpsilonConstraint",
    "nsga2": "mtsp.algorithms.adapters.nsga2.Nsga2",
    "pyvrp": "mtsp.algorithms.adapters.pyvrp.PyVrp",
    "lkh": "mtsp.algorithms.adapters.lkh.Lkh",
    "ortools": "mtsp.algorithms.adapters.ortools.OrTools",
}
NAMES = BUILT_IN | {"chain": "mtsp.Chain"}  # a chain is no method of its own, and has no defaults
PARALLEL = {"apso": "island_apso", "hapso": "island_hapso"}
KEYWORDS = "_program_keywords"  # where an `External` keeps the parameters that are no fields
STAGE_KEYWORDS = "_stage_keywords"  # where a `Chain` keeps what it passed to the stages that it made

Given = str | Algorithm | Callable[..., Any]


def resolve(algorithm: Given, parameters: Mapping[str, object]) -> Algorithm:
    """An algorithm from a built-in name, a function, or the dotted path to a class or a function, with these
    parameters."""
    if isinstance(algorithm, Algorithm):
        if parameters:
            raise InputError(f"give {', '.join(parameters)} to the algorithm's constructor instead.")
        return algorithm
    return create(find_class(algorithm), parameters)


def for_workers(algorithm: Algorithm, workers: int) -> TeamAlgorithm:
    """One that can use several cores: `lns` becomes `island_lns`, with an island a core."""
    if type(algorithm) is find_class("lns"):
        algorithm = create(find_class("island_lns"), vars(algorithm) | {"islands": workers})
    if not isinstance(algorithm, TeamAlgorithm):
        kind = type(algorithm).__name__
        if parallel := next(
            (PARALLEL[name] for name in PARALLEL if type(algorithm) is find_class(name)), None
        ):
            raise InputError(f"{kind} uses one core. Its parallel version is {parallel}.")
        raise InputError(
            f"{kind} uses one core, and has no parallel version. For several cores use lns, island_hapso or "
            "island_apso."
        )
    return algorithm


def has_parameter(algorithm: Given, name: str) -> bool:
    """Whether one that is given by name would take it."""
    accepted = {} if isinstance(algorithm, Algorithm) else inspect.signature(find_class(algorithm)).parameters
    return any(own.name == name or own.kind is own.VAR_KEYWORD for own in accepted.values())


def declares_parameter(algorithm: Given, name: str) -> bool:
    """Whether one that is given by name has a parameter of exactly this name."""
    return (
        not isinstance(algorithm, Algorithm) and name in inspect.signature(find_class(algorithm)).parameters
    )


def create(kind: type[Algorithm], parameters: Mapping[str, object]) -> Algorithm:
    require_parameters(kind, parameters)
    try:
        return kind(**_as_declared(kind, parameters))
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"cannot create {kind.__name__}: {error}") from None


def find_class(name: str | Callable[..., Any]) -> type[Algorithm]:
    if inspect.isfunction(name):
        return import_module("mtsp.algorithms.function").class_of(name)
    module, _, attribute = NAMES.get(str(name), str(name)).rpartition(".")
    if not module:
        raise unknown("algorithm", name, NAMES)
    try:
        kind = getattr(import_module(module), attribute)
    except Exception as error:
        raise InputError(f"cannot import {name}: {type(error).__name__}: {error}") from None
    if inspect.isfunction(kind):
        return find_class(kind)
    if not (isinstance(kind, type) and issubclass(kind, Algorithm)):
        raise InputError(f"{name} is not a subclass of mtsp.Algorithm, nor a function.")
    return kind


def require_parameters(kind: type[Algorithm], parameters: Mapping[str, object]) -> None:
    if not parameters:
        return
    accepted = inspect.signature(kind).parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values()):
        for name in parameters:
            if name not in accepted and not (SEPARATOR in name and OPERATOR_FIELD in accepted):
                raise unknown(f"parameter of {kind.__name__}", name, accepted)


def require_solvable(algorithm: Algorithm, problem: Problem, budget: Budget) -> None:
    """Refuse what the algorithm does not declare, with the built-in ones that do, and what it refuses."""
    if problem.changes:
        require_feasible(problem)
    if stages_of(algorithm):  # a chain asks each of its stages
        algorithm.check(problem, budget)
        return
    if budget.evaluations and not algorithm.COUNTS_EVALUATIONS:
        raise InputError(
            f"{type(algorithm).__name__} cannot count its evaluations. Give it a budget in cpu_seconds, "
            "seconds or iterations."
        )
    lacking = [_in_words(problem, name) for name in sorted(problem.features - _declared(algorithm))]
    if problem.objective not in algorithm.OBJECTIVES:
        lacking.insert(0, f"the objective {problem.objective}")
    if lacking:
        able = [name for name in BUILT_IN if _would_do(find_class(name)(), problem)]
        advice = f"Use {', '.join(able)}." if able else "No built-in algorithm does."
        raise InputError(f"{type(algorithm).__name__} does not support {' or '.join(lacking)}. {advice}")
    algorithm.check(problem, budget)


def _in_words(problem: Problem, feature: str) -> str:
    has_choices = feature in SETTINGS and SETTINGS[feature].choices
    return f"the {feature} {getattr(problem, feature)}" if has_choices else feature.replace("_", " ")


def takes_start(algorithm: Algorithm) -> bool:
    """A subclass with its own `start` inherits no `start_from`, which would run the base class's search."""
    for kind in type(algorithm).__mro__:
        if "start_from" in vars(kind):
            return kind is not Algorithm
        if vars(kind).keys() & {"start", "lead"} and not kind.__module__.startswith("mtsp."):
            return False
    return False


def require_takes_start(algorithm: Algorithm) -> None:
    if stages := stages_of(algorithm):
        require_takes_start(next(iter(stages.values())))
    elif not takes_start(algorithm):
        cause = "" if is_built_in(algorithm) else ": it defines no start_from method"
        raise InputError(f"{type(algorithm).__name__} cannot begin from a given solution{cause}.")


def begin(
    algorithm: Algorithm, problem: Problem, rng: np.random.Generator, clock: Clock, start: Routes | None
) -> Search:
    """The search gets its own copy of `start`, which it may change."""
    if start is None:
        return algorithm.start(problem, rng, clock)
    require_takes_start(algorithm)
    return algorithm.start_from(problem, rng, clock, [list(route) for route in start])


def uses_one_thread(algorithm: Algorithm) -> bool:
    """Whether all its work is known to be done by the thread that drives it."""
    return is_built_in(algorithm) and getattr(algorithm, "TRUSTED", False)


def _would_do(algorithm: Algorithm, problem: Problem) -> bool:
    try:
        algorithm.check(problem, algorithm.default_budget)
    except InputError:
        return False
    return problem.features <= algorithm.FEATURES and problem.objective in algorithm.OBJECTIVES


def _declared(algorithm: Algorithm) -> frozenset[str]:
    """A user's subclass of a built-in algorithm inherits none: it may know the plain problem only."""
    owner = next(kind for kind in type(algorithm).__mro__ if "FEATURES" in vars(kind))
    inherited = owner.__module__.startswith("mtsp.") and not is_built_in(algorithm)
    return frozenset(() if inherited else algorithm.FEATURES)


def fields_of(algorithm: Any) -> list[dataclasses.Field[Any]]:
    """The parameters that an algorithm or its class declares as a dataclass; none if it is not one."""
    fields = dataclasses.fields(algorithm) if dataclasses.is_dataclass(algorithm) else ()
    return [field for field in fields if field.init]


def keywords_of(algorithm: Algorithm) -> dict[str, Any]:
    """The parameters that it took beside its fields, as an executable does."""
    return dict(getattr(algorithm, KEYWORDS, ()))


def _as_declared(kind: type[Algorithm], parameters: Mapping[str, object]) -> dict[str, object]:
    """1 becomes 1.0 for a float field, and 1e3 becomes 1000 for a whole one: both spellings are one run."""
    fields = fields_of(kind)
    floats = {field.name for field in fields if field.type in (float, "float")}
    wholes = {field.name for field in fields if field.type in (int, "int")}
    values = {k: float(v) if k in floats and type(v) is int else v for k, v in parameters.items()}
    return {
        k: int(v) if k in wholes and type(v) is float and v.is_integer() else v for k, v in values.items()
    }
