"""A plain function `f(objective, rng, **parameters)` as an algorithm."""

import copy
import dataclasses
import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any, ClassVar

import numpy as np

from mtsp.errors import InputError
from mtsp.model.definition import DURATION_FEATURES, STANDARD_FEATURES, Routes
from mtsp.model.problem import Problem
from mtsp.search.budget import Budget, Clock
from mtsp.search.solver import Algorithm, Search


class FunctionAlgorithm(Algorithm):
    """The base of the class that `class_of` makes for a function."""

    FUNCTION: ClassVar[Any]
    default_budget = Budget(evaluations=100_000)

    def start(self, problem: Problem, rng: np.random.Generator, clock: Clock) -> Search:
        return FunctionSearch(self, problem, rng, clock, None)

    def prepare(self, problem: Problem) -> None:
        from mtsp.algorithms.function.objective import ObjectiveFunction

        objective = ObjectiveFunction(problem, Clock(Budget()), "")
        objective(np.arange(objective.dimension))

    def seconds_per_evaluation(self, problem: Problem) -> float:
        return 1e-5 + 1e-7 * len(problem.instance)

    def parameters(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}  # type: ignore[arg-type]

    def __reduce__(self) -> tuple[Any, ...]:
        return _made, (self.FUNCTION, self.parameters())


class FunctionSearch(Search):
    """The function owns its loop, so the whole run is one call of `advance`."""

    def __init__(
        self,
        algorithm: FunctionAlgorithm,
        problem: Problem,
        rng: np.random.Generator,
        clock: Clock,
        start: Routes | None,
    ) -> None:
        from mtsp.algorithms.function.objective import ObjectiveFunction

        self._objective = ObjectiveFunction(problem, clock, algorithm.FUNCTION.__code__.co_filename, start)
        self._call = partial(
            algorithm.FUNCTION, self._objective, rng, **copy.deepcopy(algorithm.parameters())
        )

    def advance(self, iterations: int) -> int:
        from mtsp.algorithms.function.objective import BudgetSpent

        self.finished = True
        with suppress(BudgetSpent):
            self._call()
        return self._objective.calls

    def best_cost(self) -> float:
        return self._objective.best_cost

    def best_routes(self) -> Routes:
        return self._objective.best_routes()


@cache
def class_of(function: Callable[..., Any]) -> type[Algorithm]:
    """A dataclass with the function's name, whose fields are its parameters after `objective` and `rng`."""
    named = inspect.signature(function).parameters.values()
    parameters = [one for one in named if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)]
    if len(parameters) < 2 or inspect.isgeneratorfunction(function):
        raise InputError(
            f"to be an algorithm, {function.__name__} must be a plain function of (objective, rng)."
        )
    if taken := {one.name for one in parameters[2:]} & {*dir(FunctionAlgorithm)}:
        raise InputError(f"the parameter {min(taken)} of {function.__name__} needs another name.")
    namespace = {
        "FUNCTION": staticmethod(function),
        "FEATURES": STANDARD_FEATURES | DURATION_FEATURES,
        "start_from": lambda self, problem, rng, clock, routes: FunctionSearch(
            self, problem, rng, clock, routes
        ),
    }
    fields = list(map(_field_for, parameters[2:]))
    kind = dataclasses.make_dataclass(
        function.__name__.strip("<>"),
        fields,
        bases=(FunctionAlgorithm,),
        namespace=namespace,
        frozen=True,
        kw_only=True,
    )
    kind.__module__ = function.__module__ or "__main__"  # it has none if `exec` made it
    return kind


def _field_for(parameter: inspect.Parameter) -> tuple[str, Any, Any]:
    """Without an annotation, a default that is a float makes the parameter one."""
    default = parameter.default
    kind = parameter.annotation
    if kind is parameter.empty:
        kind = float if isinstance(default, float) else Any
    if default is parameter.empty:
        return parameter.name, kind, dataclasses.field()
    if type(default).__hash__ is None:  # a dataclass refuses a default that can be changed
        return parameter.name, kind, dataclasses.field(default_factory=lambda: default)
    return parameter.name, kind, dataclasses.field(default=default)


def _made(function: Callable[..., Any], parameters: dict[str, Any]) -> Algorithm:
    return class_of(function)(**parameters)
