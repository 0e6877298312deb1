"""What a config says that has no effect on its grid, each in a sentence."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

from runners.config.schema import GridConfig, Rule
from runners.plan.configurations import stage_entries
from runners.plan.instances import Source
from runners.plan.job import Job
from runners.store.labels import value_text

Cells = list[tuple[Source, int]]


def unused_by_cells(config: GridConfig, cells: Cells) -> Iterator[str]:
    kept = [(source, m) for source, m in cells if config.problem_for(source.names, m) is not None]
    names, kept_names = (dict.fromkeys(source.instance.name for source, _ in some) for some in (cells, kept))
    if lost := [name for name in names if name not in kept_names]:
        yield f"only_m leaves out {', '.join(lost[:10])} altogether: m has none of its values."
    for m in sorted({m for _, m in cells} - {m for _, m in kept}):
        yield f"only_m in the exceptions leaves out m={m} for every instance."
    if config.is_chosen("exceptions"):  # a bundled one may well name what the user has left out
        for rule in config.exceptions:
            yield from _idle_parts(rule, cells)
        yield from _disagreements(config, kept)
        yield from _hidden_settings(config, kept)
    if isinstance(config.m, dict):
        yield from _idle_patterns(config.m, cells)


def unused_by_algorithms(config: GridConfig, jobs: list[Job]) -> Iterator[str]:
    entries = [config.algorithm[name] for name in config.algorithms]
    yield from idle_entries(config, {entry.name for entry in entries})
    own_budgets = [entry.name for entry in entries if entry.budget]
    if config.is_chosen("budget") and config.budget:
        for name in dict.fromkeys(own_budgets):
            if not config.is_chosen(f"algorithm.{name}.budget") or len(own_budgets) == len(entries):
                yield f"budget does not apply to {name}, which has its own: algorithm.{name}.budget."
    if config.budget.has_target and all(entry.budget.has_target for entry in entries):
        yield "the target under budget has no effect: every algorithm has its own."
    if config.ranks_per_run and config.cores:
        yield "ranks_per_run has no effect: cores gives each run its ranks."
    elif config.ranks_per_run and config.ranks_per_run > 1 and all(job.team_size == 1 for job in jobs):
        yield "ranks_per_run has no effect: no algorithm of this grid can use several ranks."
    if config.is_chosen("tune"):
        yield "the tune keys have no effect on a grid. They are for mtsp tune."


def idle_entries(config: GridConfig, used: set[str]) -> Iterator[str]:
    """The entries under `algorithm` that the user has set, and that are not among `used`."""
    entries = config.algorithm
    stages = {stage for name in used & entries.keys() for stage in stage_entries(entries[name], entries)}
    for name in sorted(stages - used):
        for key in ("budget", "label"):
            if config.is_chosen(f"algorithm.{name}.{key}"):
                yield f"algorithm.{name}.{key} has no effect: {name} runs only as a stage of a chain."
    for name in sorted(
        {key.split(".")[1] for key in config.chosen if key.startswith("algorithm.")} - used - stages
    ):
        yield f"algorithm.{name} is set, but {name} is not among the algorithms."


def _idle_parts(rule: Rule, cells: Cells) -> Iterator[str]:
    if rule.m and rule.reading:
        keys = " and ".join(rule.reading)
        yield f"{keys} in the exception for {rule.instances[0]} applies to every m: a file is read once."
    for pattern in rule.instances:
        present = {m for source, m in cells if source.names.match(pattern)}
        if not present:
            yield f"an exception names {pattern}, which is no instance of this grid."
        elif absent := sorted({*(rule.m or ()), *(rule.only_m or ())} - present):
            listed = ", ".join(map(str, absent))
            yield f"an exception names m={listed} for {pattern}, which is not run: add it to m."


def _rules_of(config: GridConfig, source: Source, m: int) -> list[Rule]:
    return [rule for rule in config.rules_for(source.names) if m in (rule.m or [m])]


def _disagreements(config: GridConfig, cells: Cells) -> Iterator[str]:
    places = defaultdict(list)
    for source, m in cells:
        for earlier, later in combinations(_rules_of(config, source, m), 2):
            old, new = ({**rule.problem, **rule.reading} for rule in (earlier, later))
            for key in [key for key in old if key in new and old[key] != new[key]]:
                places[key, value_text(old[key]), value_text(new[key])].append(
                    f"{source.instance.name} m={m}"
                )
    for (key, first, second), names in places.items():
        where = f"{names[0]} and {len(names) - 1:,} more cells" if len(names) > 1 else names[0]
        yield f"two exceptions disagree on {key} for {where}: {second} replaces {first}."


def _hidden_settings(config: GridConfig, cells: Cells) -> Iterator[str]:
    for key in [key for key in config.problem if config.is_chosen(f"problem.{key}")]:
        if all(any(key in rule.problem for rule in _rules_of(config, *cell)) for cell in cells):
            yield f"problem.{key} has no effect: the exceptions set {key} for every cell."


def _idle_patterns(by_instance: dict[str, list[int]], cells: Cells) -> Iterator[str]:
    """The first pattern that fits an instance gives its m."""
    fitting = [[pattern for pattern in by_instance if source.names.match(pattern)] for source, _ in cells]
    for pattern in by_instance:
        if not (own := [patterns for patterns in fitting if pattern in patterns]):
            yield f"m names {pattern}, which is no instance of this grid."
        elif all(patterns[0] != pattern for patterns in own):
            yield f"the entry {pattern} of m has no effect: the earlier entry {own[0][0]} fits first."
