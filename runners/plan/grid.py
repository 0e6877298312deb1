"""Instances × m × configurations."""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

from mtsp.errors import InputError
from mtsp.model.problem import Problem
from mtsp.reference.best_known import Catalogue
from mtsp.search import registry
from mtsp.search.budget import Budget
from mtsp.search.solver import Algorithm
from mtsp.search.team import TeamAlgorithm
from runners.config.schema import GridConfig, budget_for
from runners.plan.configurations import Configuration, configurations_of
from runners.plan.instances import Source, find_instances, with_grid_keys
from runners.plan.job import Job
from runners.plan.unused_settings import unused_by_algorithms, unused_by_cells
from runners.store.labels import limits_text
from runners.store.spec import Spec

MAX_RUNS = 5_000_000
MAX_SPECS = 200_000  # instances × m × configurations

log = logging.getLogger(__name__)


def plan_grid(config: GridConfig, most_cores: int = 1) -> list[Job]:
    """`most_cores` is how far `cores=auto` goes."""
    _require_within_limits(
        config, len(config.instances) * (len(config.m) if isinstance(config.m, list) else 1)
    )
    configurations = configurations_of(config, most_cores)
    jobs: dict[str, Job] = {}
    twins: dict[tuple[str, str], None] = {}
    for source, problem in plan_cells(config, find_instances(config)):
        for configuration in configurations:
            job = job_of(problem, source, configuration, config)
            if (first := jobs.setdefault(job.spec.id, job)).spec.algorithm != job.spec.algorithm:
                twins[job.spec.algorithm, first.spec.algorithm] = None
    for sentence in unused_by_algorithms(config, list(jobs.values())):
        log.warning("%s", sentence)
    for name, other in twins:
        log.warning(
            "%s has the class, parameters and budget of %s, so both are run as %s.", name, other, other
        )
    return list(jobs.values())


def plan_cells(config: GridConfig, sources: list[Source]) -> Iterator[tuple[Source, Problem]]:
    cells = [(source, m) for source in sources for m in _salesmen(config, source)]
    _require_within_limits(config, len(cells))
    if all(config.problem_for(source.names, m) is None for source, m in cells):
        raise InputError("the experiment's exceptions leave no cell of this grid: choose another m.")
    yield from _problems(config, cells)
    for sentence in unused_by_cells(config, cells):
        log.warning("%s", sentence)


def _require_within_limits(config: GridConfig, cells: int) -> None:
    specs = cells * sum(config.algorithm[name].configurations for name in config.algorithms)
    if isinstance(config.cores, list):
        specs *= len(config.cores) or 1
    if specs > MAX_SPECS:
        raise InputError(f"instances × m × configurations is {specs:,}, past the limit of {MAX_SPECS:,}.")
    if specs * config.runs > MAX_RUNS:
        raise InputError(f"the grid has {specs * config.runs:,} runs, past the limit of {MAX_RUNS:,}.")


def _salesmen(config: GridConfig, source: Source) -> list[int]:
    """A list for all, an entry for this instance, or what its depots or file state.

    Values of m that the user did not choose give way to a variant that states its own.
    """
    by_instance = config.m if isinstance(config.m, dict) else {"*": config.m}
    entries = [values for pattern, values in by_instance.items() if source.names.match(pattern)]
    listed = config.salesmen_for(source.names)
    instance = source.instance
    stated = listed or instance.stated_salesmen
    if not entries and not stated:
        raise InputError(f"neither m nor its file gives the number of salesmen for {source.instance.name}.")
    has_own_fleet = instance.may_idle or len(instance.depots) > 1 or instance.ends or instance.speeds
    is_variant = listed or has_own_fleet or instance.windows is not None
    if not entries:
        return [stated or 0]
    if stated and is_variant and not config.is_chosen("m") and entries[0] != [stated]:
        origin = "the list under problem" if listed else "its file"
        message = "%s is run with m=%d, as %s states, and not with the bundled m=%s. Set m to choose."
        log.warning(message, source.instance.name, stated, origin, entries[0])
        return [stated]
    return entries[0]


def _problems(config: GridConfig, cells: list[tuple[Source, int]]) -> Iterator[tuple[Source, Problem]]:
    for source, m in cells:
        if (settings := config.problem_for(source.names, m)) is not None:
            problem = _problem(source, None if _is_from_file(config, source, m) else m, settings)
            _require_own_metric(config, source, problem)
            yield source, problem


def _require_own_metric(config: GridConfig, source: Source, problem: Problem) -> None:
    """A bundled experiment rounds the distances of its own instances, and not those that a user adds."""
    is_rounded = problem.metric == "rounded" != source.instance.metric
    is_added = not source.names.match("bundled/*")
    is_chosen = config.is_chosen("problem.distance") or config.is_chosen("exceptions")
    if is_rounded and is_added and not is_chosen:
        raise InputError(
            f"this experiment rounds Euclidean distances, but {source.instance.name} has the metric "
            f"{source.instance.metric}. Choose: problem.distance=native or problem.distance=rounded"
        )


def _is_from_file(config: GridConfig, source: Source, m: int) -> bool:
    """Whether this number of salesmen comes from the instance's file, and not from the user."""
    by_instance = config.m if isinstance(config.m, dict) else {"*": config.m}
    is_chosen = config.is_chosen("m") and any(map(source.names.match, by_instance))
    return m == source.instance.stated_salesmen and not is_chosen


def _problem(source: Source, m: int | None, settings: dict[str, Any]) -> Problem:
    try:
        return Problem(source.instance, m, **settings)
    except InputError as error:
        raise with_grid_keys(error) from None


def job_of(problem: Problem, source: Source, configuration: Configuration, config: GridConfig) -> Job:
    algorithm = configuration.algorithm
    name = problem.instance.name
    spec = Spec(
        problem=problem.key, base_seed=config.seed, instance=name, group=source.group, **configuration.fields
    )
    spec = _with_budget_of_cell(spec, problem, source, configuration.budget, config)
    if spec.target_gap is not None:
        target = _catalogue().target_for(problem, spec.target_gap)
        spec = replace(spec, budget=replace(spec.budget, target=target))
    if spec.cores > 1:
        algorithm = registry.for_workers(algorithm, spec.cores)
    try:
        registry.require_solvable(algorithm, problem, spec.budget)
    except InputError as error:
        raise InputError(f"cannot run {spec.title}: {error}") from None
    seconds = _guessed_seconds(algorithm, problem, spec.budget)
    team_size = algorithm.team_size() if isinstance(algorithm, TeamAlgorithm) else 1
    team_size = spec.cores or min(team_size, config.ranks_per_run or team_size)
    about = configuration.program, configuration.sources, source.form
    return Job(spec, problem.instance, range(config.runs), seconds + 1e-4, team_size, *about)


def _with_budget_of_cell(
    spec: Spec, problem: Problem, source: Source, written: dict[str, Any], config: GridConfig
) -> Spec:
    """A budget that differs from cell to cell has one name in all of them, and so stays one configuration."""
    has_exceptions = any(rule.budget for rule in config.exceptions)
    if not has_exceptions and not any(isinstance(limit, str) for limit in written.values()):
        return spec
    changes = config.budget_changes(source.names, problem.m)
    no_goal = dict.fromkeys(("target", "target_gap")) if changes.keys() & {"target", "target_gap"} else {}
    own = budget_for(written | no_goal | changes, len(problem.instance), problem.m)
    name = limits_text(written) + (" with exceptions" if has_exceptions else "")
    return replace(spec, budget=Budget(**own.stated()), target_gap=own.target_gap, budget_name=name)  # type: ignore[arg-type]


@cache
def _catalogue() -> Catalogue:
    return Catalogue()


def _guessed_seconds(algorithm: Algorithm, problem: Problem, budget: Budget) -> float:
    guesses = [budget.time_limit or math.inf]
    if budget.iterations is not None:
        guesses.append(budget.iterations * algorithm.seconds_per_iteration(problem))
    if budget.evaluations:
        guesses.append(budget.evaluations * algorithm.seconds_per_evaluation(problem))
    return min(guesses)
