"""The stages of a chain in a config, where a stage's name is that of an entry under `algorithm`."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

from mtsp.search import chain
from runners.config.schema import AlgorithmConfig

Values = dict[str, Any]
Entries = Mapping[str, AlgorithmConfig]


def with_stages_resolved(entry: AlgorithmConfig, given: Values, entries: Entries) -> Iterator[Values]:
    """`given` with each stage as its entry's class and parameters; once for each value that one sweeps."""
    if entry.target not in chain.TARGETS or not isinstance(stages := given.get("stages"), list):
        yield given
        return
    rest = dict(given)
    for name in stage_entries(entry, entries) - set(filter(_is_name, stages)):  # of another list in the sweep
        _take_parameters(rest, name)
    own = {name: _take_parameters(rest, name) for name in set(filter(_is_name, stages)) & entries.keys()}
    others = {name: other for name, other in entries.items() if name != entry.name}
    options = [
        list(_options(entries[stage], own[stage], others)) if _is_name(stage) and stage in others else [stage]
        for stage in stages
    ]
    for chosen in itertools.product(*options):
        yield rest | {"stages": list(chosen)} | _shares_by_name(list(chosen), stages, given)


def stage_entries(entry: AlgorithmConfig, entries: Entries) -> set[str]:
    """The names of the entries that a chain's stages refer to."""
    lists = entry.values.get("stages", []) if entry.target in chain.TARGETS else []
    stages = [stage for one in lists if isinstance(one, list) for stage in one]
    return set(filter(_is_name, stages)) & entries.keys()


def _options(stage: AlgorithmConfig, own: Values, entries: Entries) -> Iterator[Any]:
    if stage.given is not None:
        yield stage.given
        return
    parameters = {name: value for name, value in own.items() if name != chain.SHARE}
    for values in stage.combinations():
        for resolved in with_stages_resolved(stage, values | parameters, entries):
            yield {"_target_": stage.target, **resolved}


def _take_parameters(values: Values, stage: str) -> Values:
    """Remove those that are named for this stage, as `hapso__alpha` is."""
    prefix = stage + chain.SEPARATOR
    return {key.removeprefix(prefix): values.pop(key) for key in list(values) if key.startswith(prefix)}


def _shares_by_name(resolved: list[Any], stages: list[Any], given: Values) -> Values:
    """A chain knows a stage by its class, which may not be what its entry is called."""
    suffix = chain.SEPARATOR + chain.SHARE
    names = zip(chain.stage_names(resolved), stages, strict=True)
    return {name + suffix: given[key] for name, stage in names if (key := f"{stage}{suffix}") in given}


def _is_name(stage: Any) -> bool:
    return isinstance(stage, str)
