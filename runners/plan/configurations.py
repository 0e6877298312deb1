"""The algorithms of a config, each with one value for every parameter."""

import inspect
import itertools
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from mtsp.errors import InputError
from mtsp.plugins import HASH_ONLY, Code, code_of, content_hash, is_built_in, is_trusted, stages_of
from mtsp.search import chain, registry
from mtsp.search.budget import Budget
from mtsp.search.chain import short_target
from mtsp.search.solver import Algorithm
from runners.config.schema import AlgorithmConfig, GridConfig
from runners.plan.job import Program
from runners.plan.parameters import parameters_of, pickled
from runners.process.variables import digest_of
from runners.store.revisions import OUTLINE
from runners.store.spec import SCALED, for_cores, islands_a_core, pickle_name

LARGEST_SOURCE = 32 * 2**20  # a larger file counts towards the revision, and is not stored
Values = dict[str, Any]
Entries = Mapping[str, AlgorithmConfig]


class Configuration(NamedTuple):
    algorithm: Algorithm
    fields: dict[str, Any]  # its part of a `Spec`
    program: Program
    sources: dict[str, bytes]
    budget: dict[str, Any]  # as written, for all cells


def configurations_of(config: GridConfig, most_cores: int = 1) -> list[Configuration]:
    """`most_cores` is how far `cores=auto` goes."""
    for entry in config.algorithm.values():
        if short_target(entry.target) in registry.BUILT_IN:  # a misspelt parameter is refused even if unused
            registry.require_parameters(registry.find_class(entry.target), entry.values)
    configurations = []
    stored = dict[str, dict[str, bytes]]()
    for entry in map(config.algorithm.__getitem__, config.algorithms):
        try:
            configurations += [
                configuration
                for given in entry.combinations()
                for resolved in with_stages_resolved(entry, given, config.algorithm)
                for configuration in _by_cores(entry, resolved, config, stored, most_cores)
            ]
        except InputError as error:
            raise InputError(f"algorithm.{entry.name}: {error}") from None
    return configurations


def _by_cores(
    entry: AlgorithmConfig,
    given: dict[str, Any],
    config: GridConfig,
    stored: dict[str, dict[str, bytes]],
    most_cores: int,
) -> Iterator[Configuration]:
    """One for each value of the axis `cores`, or a single one in a grid without it."""
    is_auto = config.cores == "auto"
    axis = [2**power for power in range(most_cores.bit_length())] if config.cores == "auto" else config.cores
    for cores in axis or [0]:
        configuration = configuration_of(entry, given, config, stored, cores)
        algorithm = configuration.algorithm
        if cores > 1 and cores > (useful := registry.for_workers(algorithm, cores).team_size()):
            if is_auto:
                return
            raise InputError(
                f"a run of {useful} islands cannot use cores={cores}. Set islands to {axis[-1]} or more, or "
                "let them grow with the cores: islands=cores"
            )
        yield configuration


def configuration_of(
    entry: AlgorithmConfig,
    given: dict[str, Any],
    config: GridConfig,
    stored: dict[str, dict[str, bytes]],
    cores: int = 0,
) -> Configuration:
    """`stored` keeps the files of each code id from call to call, so that configurations share them."""
    if entry.label and entry.given is None:
        kind = registry.find_class(entry.function or entry.target)
        if "label" in inspect.signature(kind).parameters:
            given = given | {"label": entry.label}  # the class has a parameter of that name
    algorithm = registry.resolve(entry.given or entry.function or entry.target, for_cores(given, cores or 1))
    parameters, setup = parameters_of(algorithm, given, entry.given is not None)
    code = code_of(algorithm)
    if factor := islands_a_core(given):
        if not cores:
            raise InputError(f"{SCALED}={given[SCALED]} needs the axis cores, as in cores=[1,2,4].")
        if code.by_value:
            raise InputError(f"{SCALED}={given[SCALED]} needs code that is in a file, and not in a notebook.")
        parameters[SCALED] = f"{factor}*cores" if factor > 1 else "cores"
    limits = entry.budget or config.budget or algorithm.default_budget
    goal = entry.budget if entry.budget.has_target else config.budget
    target = short_target(entry.target)
    trusted = is_trusted(algorithm, code.id)
    if not trusted:  # the project's own algorithms take no secrets
        parameters, setup = config.variables.hidden([parameters, setup])
    variables = config.variables.used_in([parameters, setup])
    fields = {
        "algorithm": entry.name,
        "label": entry.label,
        "target": target,
        "parameters": parameters,
        "setup": setup,
        "revision": algorithm.revision(),
        "code": code.id,
        "budget": Budget(**limits.stated() | {"target": goal.target}),  # type: ignore[arg-type]
        "target_gap": goal.target_gap,
        "cores": cores,
        "environment": digest_of(config.variables.used_in(parameters)),
    }
    if code.id not in stored:
        stored[code.id] = sources_of(code)
    as_object = entry.given is not None and (code.by_value or _has_users_class(algorithm))
    by_pickle = pickled(algorithm) if as_object or code.by_value else None
    sources = stored[code.id] | ({pickle_name(target, parameters): by_pickle} if by_pickle else {})
    program = Program(trusted, pickled=by_pickle, variables=variables)
    if not code.by_value:
        program = program._replace(code=code.id, normal_id=code.normal_id)
    written = (
        limits.stated()
        | dict(getattr(limits, "formulas", ()))
        | {"target": goal.target, "target_gap": goal.target_gap}
    )
    return Configuration(algorithm, fields, program, sources, written)


def _has_users_class(algorithm: Algorithm) -> bool:
    return not is_built_in(algorithm) or any(map(_has_users_class, stages_of(algorithm).values()))


def sources_of(code: Code) -> dict[str, bytes]:
    """What a store keeps of the code, by name. Of a file that is no code, or is large, it keeps the hash."""
    sources = {OUTLINE: code.outline.encode(errors="replace")} if code.outline else {}
    for name, path in code.files.items():
        if name in code.private or path.stat().st_size > LARGEST_SOURCE:
            sources[name + HASH_ONLY] = content_hash(path).encode() if path.stat().st_size else b""
        else:
            sources[name] = path.read_bytes()
    return sources


# The stages of a chain in a config, where a stage's name is that of an entry under `algorithm`.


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
