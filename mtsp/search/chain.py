"""A hybrid: several algorithms, one after another."""

import inspect
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mtsp.errors import InputError, require_number, unknown
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.plugins import STAGES, is_built_in, stages_of
from mtsp.search import registry
from mtsp.search.budget import Budget, Clock
from mtsp.search.chain_search import ChainSearch, Used, stage_budget, stage_ends
from mtsp.search.solver import Algorithm, Search

TARGETS = ("mtsp.Chain", "mtsp.search.chain.Chain", "chain")
SEPARATOR = "__"  # between a stage's name and one of its parameters
SHARE = "share"
DEFAULT_EVALUATIONS = 200_000
DEFAULT_SECONDS = 10.0

Stage = registry.Given | Mapping[str, Any]


@dataclass(frozen=True, init=False, eq=False)
class Chain(Algorithm):
    """Algorithms that run one after another, each from the best solution so far and on a share of the budget.

    A stage that ends early leaves the rest of its share to the next. Every stage but the first must be able
    to begin from a given solution, as all built-in algorithms can: see `Algorithm.start_from`.

    Parameters
    ----------
    stages
        Each is a built-in name, a function, an `Algorithm`, a dotted path, or a mapping with `_target_` and
        parameters.
    shares
        Each stage's part of every limit of the budget. They must add up to 1. By default they are equal.
    **parameters
        The stages' parameters, such as `hapso__alpha=0.2`. A stage goes by its built-in name or by its
        class's name in lower case, and a second one of the same name by `lns_2`. `hapso__share=0.2` sets one
        share and scales the others to fit.

    Examples
    --------
    >>> problem = mtsp.Problem(mtsp.read_instance("berlin52"), 3)
    >>> chain = mtsp.Chain(["hapso", "lns"], shares=[0.3, 0.7], hapso__particles=20)
    >>> result = mtsp.solve(problem, chain, evaluations=5000)
    >>> result.evaluations, bool(result.cost <= result.details["hapso__cost"][0])
    (5000, True)
    """

    REVISION = 1

    stages: tuple[str, ...]
    shares: tuple[float, ...]

    def __init__(
        self, stages: Sequence[Stage], shares: Sequence[float] | None = None, **parameters: Any
    ) -> None:
        if not isinstance(stages, list | tuple) or not stages:
            raise InputError(f"stages must be a list of algorithms, such as [hapso, lns], not {stages!r}.")
        targets = tuple(map(target_of, stages))
        given = by_stage(stage_names(stages), parameters)
        fixed = {name: own.pop(SHARE) for name, own in given.items() if SHARE in own}
        algorithms = {
            name: made_stage(name, stage, given[name]) for name, stage in zip(given, stages, strict=True)
        }
        object.__setattr__(self, "stages", targets)
        object.__setattr__(self, "shares", _shares(list(given), shares, fixed))
        object.__setattr__(self, STAGES, algorithms)
        made_with = {
            name: _given_with(stage) | given[name] for name, stage in zip(given, stages, strict=True)
        }
        objects = {name for name, stage in zip(given, stages, strict=True) if isinstance(stage, Algorithm)}
        object.__setattr__(
            self, registry.STAGE_KEYWORDS, {k: v for k, v in made_with.items() if k not in objects}
        )
        for name, algorithm in list(algorithms.items())[1:]:
            try:
                registry.require_takes_start(algorithm)
            except InputError as error:
                raise InputError(f"{name} can only be the first stage of a chain. {error}") from None

    @property
    def default_budget(self) -> Budget:  # type: ignore[override]
        """In evaluations if every stage can count them, and otherwise in seconds."""
        return (
            Budget(evaluations=DEFAULT_EVALUATIONS)
            if self.COUNTS_EVALUATIONS
            else Budget(seconds=DEFAULT_SECONDS)
        )

    @property
    def COUNTS_EVALUATIONS(self) -> bool:  # type: ignore[override]
        """Whether every stage can count its evaluations."""
        return all(stage.COUNTS_EVALUATIONS for stage in self._algorithms())

    @property
    def TRUSTED(self) -> bool:
        """Whether every stage is one of the project's own kernels."""
        return all(map(registry.uses_one_thread, self._algorithms()))

    def start(self, problem: Problem, rng: np.random.Generator, clock: Clock) -> Search:
        return ChainSearch(stages_of(self), self.shares, problem, rng, clock, None)

    def start_from(self, problem: Problem, rng: np.random.Generator, clock: Clock, routes: Routes) -> Search:
        return ChainSearch(stages_of(self), self.shares, problem, rng, clock, routes)

    def revision(self) -> str:
        own = str(self.REVISION) if is_built_in(self) else super().revision()
        return ".".join([own, *(stage.revision() for stage in self._algorithms())])

    def check(self, problem: Problem, budget: Budget) -> None:
        used = Used()
        for (name, stage), end in zip(stages_of(self).items(), stage_ends(self.shares), strict=True):
            own = stage_budget(budget, end, used)
            if budget.evaluations and round(end * budget.evaluations) <= used.evaluations:
                raise InputError(
                    f"the share of stage {name} is less than one of the {budget.evaluations} evaluations."
                )
            try:
                registry.require_solvable(stage, problem, own)
            except InputError as error:
                raise InputError(f"stage {name} of the chain: {error}") from None
            used = Used(*(spent + (getattr(own, limit) or 0) for limit, spent in used._asdict().items()))

    def prepare(self, problem: Problem) -> None:
        for stage in self._algorithms():
            stage.prepare(problem)

    def seconds_per_iteration(self, problem: Problem) -> float:
        stages = zip(self.shares, self._algorithms(), strict=True)
        return sum(share * stage.seconds_per_iteration(problem) for share, stage in stages)

    def seconds_per_evaluation(self, problem: Problem) -> float:
        stages = zip(self.shares, self._algorithms(), strict=True)
        return sum(share * stage.seconds_per_evaluation(problem) for share, stage in stages)

    def _algorithms(self) -> Iterable[Algorithm]:
        return stages_of(self).values()


def stage_names(stages: Sequence[Stage]) -> list[str]:
    """The name by which each stage's parameters go."""
    plain = [target_of(stage).rpartition(".")[2].lower() for stage in stages]
    counts = [plain[: i + 1].count(name) for i, name in enumerate(plain)]
    return [name if count == 1 else f"{name}_{count}" for name, count in zip(plain, counts, strict=True)]


def short_target(target: str) -> str:
    """One spelling for each class, as run ids hold it."""
    names = {path: name for name, path in registry.BUILT_IN.items()} | dict.fromkeys(TARGETS, TARGETS[0])
    names["mtsp.algorithms.adapters.external.External"] = "mtsp.External"
    return names.get(target, target)


def target_of(stage: Stage) -> str:
    if isinstance(stage, Algorithm):
        return short_target(f"{type(stage).__module__}.{type(stage).__name__}")
    if inspect.isfunction(stage):
        return f"{stage.__module__}.{stage.__name__}"
    target = stage.get("_target_") if isinstance(stage, Mapping) else stage
    if not isinstance(target, str):
        forms = "a name, an mtsp.Algorithm, or a mapping with _target_"
        raise InputError(f"a stage of a chain is {forms}, not {stage!r}.")
    return short_target(target)


def _given_with(stage: Stage) -> dict[str, Any]:
    return (
        {key: value for key, value in stage.items() if key != "_target_"}
        if isinstance(stage, Mapping)
        else {}
    )


def by_stage(names: list[str], parameters: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    given: dict[str, dict[str, Any]] = {name: {} for name in names}
    for key, value in parameters.items():
        name, _, parameter = key.partition(SEPARATOR)
        if not parameter:
            raise InputError(
                f"Chain has no parameter {key}. Name the stage that it is for, as in {names[0]}__{key}."
            )
        if name not in given:
            raise unknown("stage of the chain", name, names)
        given[name][parameter] = value
    return given


def made_stage(name: str, stage: Stage, parameters: dict[str, Any]) -> Algorithm:
    try:
        if isinstance(stage, Algorithm) or inspect.isfunction(stage):
            return registry.resolve(stage, parameters)
        return registry.resolve(target_of(stage), _given_with(stage) | parameters)
    except InputError as error:
        raise InputError(f"stage {name} of the chain: {error}") from None


def _shares(names: list[str], given: Any, fixed: dict[str, Any]) -> tuple[float, ...]:
    """`fixed` has the shares that were given by the name of a stage."""
    shares = [1 / len(names)] * len(names) if given is None else given
    if not isinstance(shares, list | tuple | np.ndarray) or len(shares) != len(names):
        raise InputError(
            f"shares must be a list with one number for each of the {len(names)} stages, not {given!r}."
        )
    for share in (*shares, *fixed.values()):
        require_number("a stage's share", share, 1e-9, 1)
    _require_sum_of_one(shares)
    if fixed:
        free = sum(share for name, share in zip(names, shares, strict=True) if name not in fixed)
        scale = max(1 - sum(fixed.values()), 1e-3) / (free or 1)
        shares = [fixed.get(name, scale * share) for name, share in zip(names, shares, strict=True)]
        _require_sum_of_one(shares)
    return tuple(round(float(share), 12) for share in shares)


def _require_sum_of_one(shares: Any) -> None:
    if not math.isclose(total := sum(shares), 1, abs_tol=1e-6):
        raise InputError(f"the shares of a chain's stages must add up to 1, not {total:g}.")
