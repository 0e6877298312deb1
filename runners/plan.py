"""From a config to the runs that it asks for. All bad input is refused here, before any work."""

import dataclasses
import json
import logging
import math
from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass
from typing import Any, NamedTuple

from mtsp import registry
from mtsp.budget import Budget
from mtsp.errors import InputError
from mtsp.instance import Instance
from mtsp.io import bundled_names, read_instance
from mtsp.io.instances import MissingInstance
from mtsp.problem import Problem
from mtsp.solver import Algorithm
from mtsp.team import TeamAlgorithm
from runners.config.schema import AlgorithmConfig, GridConfig, Shard
from runners.spec import Spec

MAX_RUNS = 5_000_000
MAX_SPECS = 200_000  # instances × m × algorithm variants
_BUILT_IN_NAMES = {target: name for name, target in registry.BUILT_IN.items()}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Job:
    """Some runs of one specification."""

    spec: Spec
    instance: Instance
    runs: range | list[int]
    seconds: float  # a guess, for one run
    team_size: int


class _Variant(NamedTuple):
    algorithm: Algorithm
    fields: dict[str, Any]  # its part of a `Spec`


def plan_grid(config: GridConfig) -> list[Job]:
    _require_within_limits(config)
    for entry in config.algorithm.values():
        if (
            entry.target in _BUILT_IN_NAMES
        ):  # a misspelt parameter is refused even if its algorithm is not in use
            registry.require_parameters(registry.find_class(entry.target), entry.values)
    variants = [
        variant for name in config.algorithms for variant in _variants(config.algorithm[name], config.budget)
    ]
    jobs: dict[str, Job] = {}
    for problem in _problems(config):
        for variant in variants:
            job = _job(problem, variant, config)
            jobs.setdefault(job.spec.id, job)
    if not jobs:
        raise InputError("the experiment's exceptions leave no cell of this grid: choose another m.")
    return list(jobs.values())


def outstanding(jobs: list[Job], done: Mapping[str, Set[int]], shard: Shard | None = None) -> list[Job]:
    """The runs that are not done. A shard's share does not depend on what is, so tasks never overlap."""
    index, count = (shard.index, shard.count) if shard else (0, 1)
    left, first = [], 0
    for job in jobs:
        finished = done.get(job.spec.id, set())
        share = job.runs[(index - first) % count :: count]
        if runs := [run for run in share if run not in finished]:
            left.append(dataclasses.replace(job, runs=runs))
        first += len(job.runs)
    return left


def count_runs(jobs: list[Job]) -> int:
    return sum(len(job.runs) for job in jobs)


def _require_within_limits(config: GridConfig) -> None:
    specs = (
        len(config.instances)
        * len(config.m)
        * sum(config.algorithm[name].variants for name in config.algorithms)
    )
    if specs > MAX_SPECS:
        raise InputError(f"instances × m × algorithm variants is {specs:,}, past the limit of {MAX_SPECS:,}.")
    if specs * config.runs > MAX_RUNS:
        raise InputError(f"the grid has {specs * config.runs:,} runs, past the limit of {MAX_RUNS:,}.")


def _variants(entry: AlgorithmConfig, budget: Budget) -> Iterator[_Variant]:
    for given in entry.combinations():
        try:
            algorithm = registry.resolve(entry.target, given)
            parameters, setup = _parameters(algorithm, given)
            fields = {
                "algorithm": entry.name,
                "target": _BUILT_IN_NAMES.get(entry.target, entry.target),
                "parameters": parameters,
                "setup": setup,
                "revision": algorithm.revision(),
                "budget": entry.budget or budget or algorithm.default_budget,
            }
        except InputError as error:
            raise InputError(f"algorithm.{entry.name}: {error}") from None
        yield _Variant(algorithm, fields)


def _parameters(algorithm: Algorithm, given: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those that identify a run, defaults included, and those marked `compare=False`, which do not."""
    fields = registry.fields_of(algorithm)
    values = given | {field.name: getattr(algorithm, field.name) for field in fields}
    setup = {field.name: values.pop(field.name) for field in fields if not field.compare}
    try:
        json.dumps([values, setup])
    except TypeError as error:
        raise InputError(f"parameters must be numbers, text, lists or mappings: {error}.") from None
    return values, setup


def _problems(config: GridConfig) -> Iterator[Problem]:
    for instance in _instances(config):
        cells = ((m, config.problem_for(instance.name, m)) for m in config.m)
        problems = [Problem(instance, m, **settings) for m, settings in cells if settings is not None]
        if instance.metric == "real" and any(problem.metric == "rounded" for problem in problems):
            log.warning("the distances of %s are rounded; problem.distance=native keeps them.", instance.name)
        yield from problems


def _instances(config: GridConfig) -> list[Instance]:
    instances, missing = [], []
    for source in dict.fromkeys(config.instances):
        try:
            instances.append(read_instance(source, folder=config.instance_dir, encoding=config.encoding))
        except MissingInstance:
            missing.append(source)
    if missing:
        place = (
            f"in {config.instance_dir}" if config.instance_dir else "in a folder and set instance_dir=FOLDER"
        )
        remedy = f"Give paths, or put the files {place}. Bundled: {', '.join(bundled_names())}."
        raise InputError(f"no file was found for {', '.join(missing)}. {remedy}")
    first: dict[tuple[str, str], Instance] = {}
    for instance in instances:
        if (twin := first.setdefault((instance.digest, instance.metric), instance)) is not instance:
            log.warning(
                "%s has the same cities as %s, so they count as one instance.", instance.name, twin.name
            )
    return instances


def _job(problem: Problem, variant: _Variant, config: GridConfig) -> Job:
    algorithm = variant.algorithm
    spec = Spec(problem=problem.key, base_seed=config.seed, instance=problem.instance.name, **variant.fields)
    try:
        algorithm.check(problem, spec.budget)
    except InputError as error:
        raise InputError(f"cannot run {spec.title}: {error}") from None
    iterations = math.inf if spec.budget.iterations is None else spec.budget.iterations
    seconds = min(iterations * algorithm.seconds_per_iteration(problem), spec.budget.seconds or math.inf)
    team_size = algorithm.team_size() if isinstance(algorithm, TeamAlgorithm) else 1
    team_size = min(team_size, config.ranks_per_run or team_size)
    return Job(spec, problem.instance, range(config.runs), seconds + 1e-4, team_size)
