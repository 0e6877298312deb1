"""The config as frozen dataclasses that validate themselves."""

from __future__ import annotations

import ast
import dataclasses
import inspect
import itertools
import math
import operator
import os
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, Literal, NamedTuple

from mtsp.errors import InputError, require_choice, require_number, require_whole, unknown
from mtsp.io.reading import READING_KEYS, Options
from mtsp.model.instance import Instance
from mtsp.model.settings import SETTINGS, salesmen_in
from mtsp.search import chain
from mtsp.search.budget import LIMITS, Budget
from mtsp.search.solver import Algorithm
from runners.config.origins import is_among
from runners.process.variables import Variables
from runners.table_choices import table_choices

CHAIN_LISTS = ("stages", "shares")  # for these a list is one value, and a list of lists is a sweep
BUDGET_KEYS = (*LIMITS, "target", "target_gap")
USUAL_CELL = 100, 3  # cities and salesmen
FEWEST_TUNING_RUNS = 20
MOST_TUNING_RUNS = 1_000_000
_OPERATIONS = {ast.Mult: operator.mul, ast.Div: operator.truediv, ast.Add: operator.add}


class Names(tuple[str, ...]):
    """All that a config may call one instance: its name, its file, and the glob or folder that found it."""

    def match(self, pattern: str) -> bool:
        return pattern in self or any(fnmatchcase(name, pattern) for name in self)


@dataclass(frozen=True, repr=False)
class BudgetConfig(Budget):
    """A budget as a config states it. The plan turns `target_gap` and `formulas` into numbers for each cell.

    A limit that has a formula holds its value for `USUAL_CELL`.
    """

    target_gap: float | None = None
    formulas: tuple[tuple[str, str], ...] = ()  # a limit's name, and its text

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.target_gap is not None:
            require_number("target_gap", self.target_gap, 0, 1e6)
            if self.target is not None:
                raise InputError("a budget has either a target or a target_gap. Set the other to null.")

    @property
    def written(self) -> dict[str, Any]:
        """Its keys as a config has them."""
        values = {name: getattr(self, name) for name in BUDGET_KEYS} | dict(self.formulas)
        return {name: value for name, value in values.items() if value is not None}

    @property
    def has_target(self) -> bool:
        return self.target is not None or self.target_gap is not None


@dataclass(frozen=True)
class AlgorithmConfig:
    """One entry under `algorithm`. Each parameter has a list of values, unless an object is `given`."""

    name: str
    target: str
    values: Mapping[str, list[Any]]
    budget: BudgetConfig
    label: str = ""
    given: Algorithm | None = None
    function: Callable[..., Any] | None = None  # which a notebook has given in the place of its path

    @classmethod
    def parse(cls, name: str, entry: Any) -> AlgorithmConfig:
        values = dict(_mapping(f"algorithm.{name}", entry))
        where = f"algorithm.{name}"
        target = values.pop("_target_")
        label = values.pop("label", None)
        budget = _budget(f"{where}.budget", values.pop("budget", {}))
        if isinstance(label, list | dict):
            raise InputError(f"{where}.label must be one text. Quote one that has brackets or commas.")
        text = "" if label is None else str(label)
        if isinstance(target, Algorithm):
            path = f"{type(target).__module__}.{type(target).__name__}"
            return cls(name.partition("#")[0], path, {}, budget, text, target)
        if inspect.isfunction(target):
            axes = {key: _axis(f"{where}.{key}", v) for key, v in values.items()}
            return cls(name, chain.target_of(target), axes, budget, text, function=target)
        if target in chain.TARGETS:
            values |= {key: [values[key]] for key in CHAIN_LISTS if _is_flat_list(values.get(key))}
        return cls(name, target, {key: _axis(f"{where}.{key}", v) for key, v in values.items()}, budget, text)

    @property
    def configurations(self) -> int:
        return math.prod(map(len, self.values.values()))

    def combinations(self) -> Iterator[dict[str, Any]]:
        for chosen in itertools.product(*self.values.values()):
            yield dict(zip(self.values, chosen, strict=True))


@dataclass(frozen=True)
class Rule:
    """One entry under `exceptions`."""

    instances: list[str]
    m: list[int] | None
    only_m: list[int] | None
    problem: Mapping[str, Any]
    reading: Mapping[str, Any]
    budget: Mapping[str, Any]

    @classmethod
    def parse(cls, entry: Any) -> Rule:
        fields = dict(
            _mapping("exceptions", entry, ("instance", "m", "only_m", "budget", *SETTINGS, *READING_KEYS))
        )
        instances = list(map(str, _axis("the instance of an exception", fields.pop("instance", None) or [])))
        m, only_m = (_salesmen(key, fields.pop(key)) if key in fields else None for key in ("m", "only_m"))
        reading = {key: fields.pop(key) for key in READING_KEYS if key in fields}
        budget = fields.pop("budget", {})
        _budget("the budget of an exception", budget)
        return cls(instances, m, only_m, fields, reading, budget)


@dataclass(frozen=True)
class Shard:
    index: int
    count: int

    def __post_init__(self) -> None:
        require_whole("shard.count", self.count, 1)
        require_whole("shard.index", self.index, 0, self.count - 1)


@dataclass(frozen=True)
class Guard:
    """Past these, a run is ended and fails."""

    seconds: float | None = None
    memory_mb: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None:
                require_number(f"guard.{name}", value, 1e-3, 1e9)

    def seconds_for(self, budget: Budget) -> float | None:
        return self.seconds or (budget.seconds and 3 * budget.seconds + 30)


class Generate(NamedTuple):
    kind: str
    cities: list[int]
    number: int
    seed: int


@dataclass(frozen=True)
class GridConfig:
    instances: list[str | list[Instance]]
    instance_dir: str | None
    skip: list[str]
    generate: Generate | None
    encoding: str | None
    format: str | None
    columns: Mapping[str, Any]
    part: str | None
    ignore: list[str]
    time_unit: str | None
    no_road: Any
    m: list[int] | dict[str, list[int]]
    algorithms: list[str]
    cores: list[int] | Literal["auto"]  # empty if the grid has no such axis
    runs: int
    seed: int
    problem: Mapping[str, Any]
    exceptions: list[Rule]
    budget: BudgetConfig
    algorithm: Mapping[str, AlgorithmConfig]
    name: str
    published: str | None  # the bundled figures that its report quotes
    tables: Mapping[str, Any]  # the author's own, which its report builds
    output_dir: Path
    workers: int | None
    ranks_per_run: int | None
    guard: Guard
    checkpoint: float | None  # seconds
    check_code: bool
    dry_run: bool
    debug: bool
    shard: Shard
    chosen: frozenset[str] = frozenset()  # the dotted keys that the user wrote
    variables: Variables = dataclasses.field(default_factory=Variables)

    def __post_init__(self) -> None:
        for name in self.algorithms:
            require_choice("algorithm", name, self.algorithm)
        require_whole("runs", self.runs, 1)
        require_whole("seed", self.seed, 0)
        if self.workers is not None:
            require_whole("workers", self.workers, 1, 4096)
        if isinstance(self.ranks_per_run, list):
            raise InputError(
                "ranks_per_run is one number. To compare several, use cores, as in cores=[1,2,4]."
            )
        if self.ranks_per_run is not None:
            require_whole("ranks_per_run", self.ranks_per_run, 1)
        if self.checkpoint is not None:
            require_number("checkpoint.seconds", self.checkpoint, 1e-3, 1e9)
        for name in ("check_code", "dry_run", "debug"):
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r}.")

    @classmethod
    def parse(cls, config: dict[str, Any]) -> GridConfig:
        _mapping("", config, ["tune", *(field.name for field in dataclasses.fields(cls)[:-2])])
        chosen: frozenset[str] = getattr(config, "chosen", frozenset())
        variables = getattr(config, "variables", Variables())
        config = {key: value for key, value in config.items() if key != "tune"}
        table_choices(config["tables"])
        if config["published"] is not None:
            from mtsp.reference.best_known import PUBLISHED

            require_choice(
                "published", config["published"], sorted(path.stem for path in PUBLISHED.iterdir())
            )
        if not config["output_dir"]:
            raise InputError("output_dir must name a folder.")
        generate = _generate(_mapping("generate", config["generate"], ("kind", "cities", "count", "seed")))
        given = _axis("instances", config["instances"]) if config["instances"] or not generate else []
        problem = _mapping("problem", config["problem"], SETTINGS)
        typed: dict[str, Any] = {
            "instances": _instances(given),
            "skip": list(map(str, _optional_list(config["skip"]))),
            "generate": generate,
            "chosen": chosen,
            "variables": variables,
            "ignore": list(Options.parse(ignore=config["ignore"]).ignore),
            "m": _salesmen_by_instance(config["m"]),
            "algorithms": list(dict.fromkeys(map(str, _axis("algorithms", config["algorithms"])))),
            "cores": _cores(config["cores"]),
            "problem": {key: _whole(value) for key, value in problem.items()},
            "exceptions": list(map(Rule.parse, _optional_list(config["exceptions"]))),
            "budget": _budget("budget", config["budget"]),
            "algorithm": _algorithms(_mapping("algorithm", config["algorithm"])),
            "output_dir": Path(os.path.expanduser(str(config["output_dir"]))),
            "guard": Guard(**_mapping("guard", config["guard"], ("seconds", "memory_mb"))),
            "checkpoint": _mapping("checkpoint", config["checkpoint"], ("seconds",))["seconds"],
            "shard": Shard(**_mapping("shard", config["shard"], ("index", "count"))),
            **{key: _whole(config[key]) for key in ("runs", "seed")},
            **{
                key: None if config[key] is None else str(config[key]) for key in ("instance_dir", "encoding")
            },
        }
        return cls(**config | typed)

    def is_chosen(self, key: str) -> bool:
        """Whether the user wrote this key or one below it, whatever its value."""
        return is_among(key, self.chosen)

    def problem_for(self, instance: str | Names, m: int) -> dict[str, Any] | None:
        """The settings of one cell, or None if an exception leaves the cell out."""
        settings = dict(self.problem)
        for rule in self.rules_for(Names([instance]) if isinstance(instance, str) else instance):
            if m in (rule.m or [m]):
                if m not in (rule.only_m or [m]):
                    return None
                settings |= rule.problem
        return settings

    def budget_changes(self, names: Names, m: int) -> dict[str, Any]:
        """What the exceptions say of one cell's budget."""
        return {
            key: value
            for rule in self.rules_for(names)
            if m in (rule.m or [m])
            for key, value in rule.budget.items()
        }

    def salesmen_for(self, names: Names) -> int | None:
        """The number of salesmen that a list such as `depots` tells for this instance."""
        settings = dict(self.problem)
        for rule in self.rules_for(names):
            settings |= {} if rule.m else rule.problem
        return salesmen_in(settings)

    def reading_for(self, names: Names) -> Options:
        settings = {key: getattr(self, key) for key in READING_KEYS}
        for rule in self.rules_for(names):
            settings |= rule.reading
        return Options.parse(**settings)

    def rules_for(self, names: Names) -> list[Rule]:
        return [rule for rule in self.exceptions if any(map(names.match, rule.instances))]


@dataclass(frozen=True)
class TuneConfig:
    algorithm: str
    space: Mapping[str, Any]
    runs: int
    test_instances: list[str] | None
    test_runs: int
    retry: bool

    @classmethod
    def parse(cls, config: dict[str, Any]) -> TuneConfig:
        given = _mapping("tune", config["tune"], [field.name for field in dataclasses.fields(cls)])
        if given["algorithm"] is None or not _mapping("tune.space", given["space"]):
            raise InputError("say what to tune, as in: tune.algorithm=hapso '+tune.space.alpha=[0.0,1.0]'")
        require_whole("tune.runs", runs := _whole(given["runs"]), FEWEST_TUNING_RUNS, MOST_TUNING_RUNS)
        test_runs = max(4, runs // 5) if given["test_runs"] is None else _whole(given["test_runs"])
        require_whole("tune.test_runs", test_runs, 4, runs - FEWEST_TUNING_RUNS + 4)
        if not isinstance(given["retry"], bool):
            raise InputError(f"tune.retry must be true or false, not {given['retry']!r}.")
        named = given["test_instances"]
        held = None if named is None else list(map(str, _optional_list(named)))
        return cls(str(given["algorithm"]), given["space"], runs, held, test_runs, given["retry"])


def _instances(given: list[Any]) -> list[str | list[Instance]]:
    objects = [one for one in given if isinstance(one, list) and one and isinstance(one[0], Instance)]
    return [*dict.fromkeys(str(one) for one in given if one not in objects), *objects]


def _generate(given: Mapping[str, Any]) -> Generate | None:
    if all(value is None for value in given.values()):
        return None
    chosen = {"kind": "uniform", "cities": 100, "count": 1, "seed": 0}
    chosen |= {key: _whole(value) for key, value in given.items() if value is not None}
    cities = list(map(_whole, _axis("generate.cities", chosen["cities"])))
    return Generate(chosen["kind"], cities, chosen["count"], chosen["seed"])  # type: ignore[arg-type]


def _salesmen_by_instance(given: Any) -> list[int] | dict[str, list[int]]:
    if given is None or isinstance(given, dict):
        return {str(pattern): _salesmen("m", values) for pattern, values in (given or {}).items()}
    return _salesmen("m", given)


def _salesmen(where: str, given: Any) -> list[int]:
    values = list(map(_whole, _axis(where, given)))
    for m in values:
        require_whole(where, m, 1)
    return list(dict.fromkeys(values))


def _cores(given: Any) -> list[int] | Literal["auto"]:
    if given is None or given == "auto":
        return given or []
    values = list(map(_whole, _axis("cores", given)))
    for cores in values:
        require_whole("cores", cores, 1, 10_000)
    return sorted(set(values))


def _algorithms(entries: Mapping[str, Any]) -> dict[str, AlgorithmConfig]:
    defined = [name for name, entry in entries.items() if isinstance(entry, dict) and "_target_" in entry]
    for name in entries:
        if name not in defined:
            raise InputError(f"{unknown('algorithm', name, defined)} A new one needs a _target_.")
    return {name: AlgorithmConfig.parse(name, entries[name]) for name in defined}


def _is_flat_list(value: Any) -> bool:
    return isinstance(value, list) and not any(isinstance(item, list) for item in value)


def _budget(where: str, given: Any) -> BudgetConfig:
    return budget_for(_mapping(where, given, BUDGET_KEYS), *USUAL_CELL)


def budget_for(written: Mapping[str, Any], cities: int, m: int) -> BudgetConfig:
    """A count that a formula gives is rounded, and is at least 1."""
    limits = {name: _whole(limit) for name, limit in written.items()}
    formulas = {name: "".join(limits[name].split()) for name in LIMITS if isinstance(limits.get(name), str)}
    for name, text in formulas.items():
        try:
            value = _evaluated(ast.parse(text[:200], mode="eval").body, {"cities": cities, "m": m})
            limits[name] = value if name.endswith("seconds") else max(1, round(value))
        except (SyntaxError, ValueError, ArithmeticError):
            raise InputError(
                f"{name} must be a number, or made of numbers, cities and m by *, / and +, not '{text}'."
            ) from None
    return BudgetConfig(**limits, formulas=tuple(formulas.items()))


def _evaluated(node: ast.expr, names: Mapping[str, int]) -> float:
    match node:
        case ast.Constant(int() | float() as number):
            return number
        case ast.Name(name) if name in names:
            return names[name]
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATIONS:
            return _OPERATIONS[type(sign)](_evaluated(left, names), _evaluated(right, names))
    raise ValueError


def _whole(value: Any) -> Any:
    """`1e3` is a float to Hydra."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _mapping(where: str, value: Any, keys: Collection[str] | None = None) -> Mapping[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{where} must hold keys and values, not {value!r}.")
    for key in value:
        if keys is not None and key not in keys:
            raise unknown(f"key of {where}" if where else "key", key, keys)
    return value


def _axis(where: str, value: Any) -> list[Any]:
    if value == []:
        raise InputError(f"{where} needs at least one value.")
    return value if isinstance(value, list) else [value]


def _optional_list(value: Any) -> list[Any]:
    return _axis("", value) if value else []
