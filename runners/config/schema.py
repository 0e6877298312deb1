"""The config as frozen dataclasses that validate themselves."""

from __future__ import annotations

import dataclasses
import itertools
import math
import os
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mtsp.budget import Budget
from mtsp.errors import InputError, require_choice, require_whole, unknown

PROBLEM_KEYS = ("objective", "min_cities", "max_cities", "distance", "depot")
BUDGET_KEYS = ("iterations", "seconds")


@dataclass(frozen=True)
class AlgorithmConfig:
    """One entry under `algorithm`. Each parameter has a list of values."""

    name: str
    target: str
    values: Mapping[str, list[Any]]
    budget: Budget

    @classmethod
    def parse(cls, name: str, entry: Any) -> AlgorithmConfig:
        values = dict(_mapping(f"algorithm.{name}", entry))
        target = values.pop("_target_")
        budget = Budget(**_mapping(f"algorithm.{name}.budget", values.pop("budget", {}), BUDGET_KEYS))
        return cls(
            name, target, {key: _axis(f"algorithm.{name}.{key}", v) for key, v in values.items()}, budget
        )

    @property
    def variants(self) -> int:
        return math.prod(map(len, self.values.values()))

    def combinations(self) -> Iterator[dict[str, Any]]:
        return (
            dict(zip(self.values, chosen, strict=True)) for chosen in itertools.product(*self.values.values())
        )


@dataclass(frozen=True)
class Rule:
    """One entry under `exceptions`."""

    instances: list[str]
    m: list[int] | None
    only_m: list[int] | None
    problem: Mapping[str, Any]

    @classmethod
    def parse(cls, entry: Any) -> Rule:
        fields = dict(_mapping("exceptions", entry, ("instance", "m", "only_m", *PROBLEM_KEYS)))
        instances = list(map(str, _axis("the instance of an exception", fields.pop("instance", None) or [])))
        m, only_m = (_axis(key, fields.pop(key)) if key in fields else None for key in ("m", "only_m"))
        return cls(instances, m, only_m, fields)


@dataclass(frozen=True)
class Shard:
    index: int
    count: int

    def __post_init__(self) -> None:
        require_whole("shard.count", self.count, 1)
        require_whole("shard.index", self.index, 0, self.count - 1)


@dataclass(frozen=True)
class GridConfig:
    instances: list[str]
    instance_dir: str | None
    encoding: str | None
    m: list[int]
    algorithms: list[str]
    runs: int
    seed: int
    problem: Mapping[str, Any]
    exceptions: list[Rule]
    budget: Budget
    algorithm: Mapping[str, AlgorithmConfig]
    name: str
    output_dir: Path
    workers: int | None
    ranks_per_run: int | None
    dry_run: bool
    shard: Shard

    def __post_init__(self) -> None:
        for m in self.m:
            require_whole("m", m, 1)
        for name in self.algorithms:
            require_choice("algorithm", name, self.algorithm)
        require_whole("runs", self.runs, 1)
        require_whole("seed", self.seed, 0)
        if self.workers is not None:
            require_whole("workers", self.workers, 1, 4096)
        if self.ranks_per_run is not None:
            require_whole("ranks_per_run", self.ranks_per_run, 1)
        if not isinstance(self.dry_run, bool):
            raise InputError(f"dry_run must be true or false, not {self.dry_run!r}.")

    @classmethod
    def parse(cls, config: dict[str, Any]) -> GridConfig:
        _mapping("", config, [field.name for field in dataclasses.fields(cls)])
        if not config["output_dir"]:
            raise InputError("output_dir must name a folder.")
        typed: dict[str, Any] = {
            "instances": list(map(str, _axis("instances", config["instances"]))),
            "m": _axis("m", config["m"]),
            "algorithms": _axis("algorithms", config["algorithms"]),
            "problem": _mapping("problem", config["problem"], PROBLEM_KEYS),
            "exceptions": list(
                map(Rule.parse, _axis("exceptions", config["exceptions"]) if config["exceptions"] else [])
            ),
            "budget": Budget(**_mapping("budget", config["budget"], BUDGET_KEYS)),
            "algorithm": _algorithms(_mapping("algorithm", config["algorithm"])),
            "output_dir": Path(os.path.expanduser(str(config["output_dir"]))),
            "shard": Shard(**_mapping("shard", config["shard"], ("index", "count"))),
            **{
                key: None if config[key] is None else str(config[key]) for key in ("instance_dir", "encoding")
            },
        }
        return cls(**config | typed)

    def problem_for(self, instance: str, m: int) -> dict[str, Any] | None:
        """The settings of one cell, or None if an exception leaves the cell out."""
        settings = dict(self.problem)
        for rule in self.exceptions:
            if instance in rule.instances and m in (rule.m or [m]):
                if m not in (rule.only_m or [m]):
                    return None
                settings |= rule.problem
        return settings


def _algorithms(entries: Mapping[str, Any]) -> dict[str, AlgorithmConfig]:
    defined = [name for name, entry in entries.items() if isinstance(entry, dict) and "_target_" in entry]
    for name in entries:
        if name not in defined:
            raise InputError(f"{unknown('algorithm', name, defined)} A new one needs a _target_.")
    return {name: AlgorithmConfig.parse(name, entries[name]) for name in defined}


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
