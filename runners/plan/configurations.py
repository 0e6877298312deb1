"""The algorithms of a config, each with one value for every parameter."""

import inspect
import logging
from typing import Any, NamedTuple

from mtsp.errors import InputError
from mtsp.plugins import Code, code_of, is_built_in, is_trusted, stages_of
from mtsp.search import registry
from mtsp.search.chain import short_target
from mtsp.search.solver import Algorithm
from runners.config.schema import AlgorithmConfig, GridConfig
from runners.plan.job import Program
from runners.plan.parameters import parameters_of, pickled
from runners.plan.stages import with_stages_resolved
from runners.store.sources import OUTLINE
from runners.store.spec import pickle_name

LARGEST_SOURCE = 32 * 2**20  # a larger file counts towards the revision, and is not stored

log = logging.getLogger(__name__)


class Configuration(NamedTuple):
    algorithm: Algorithm
    fields: dict[str, Any]  # its part of a `Spec`
    program: Program
    sources: dict[str, bytes]


def configurations_of(config: GridConfig) -> list[Configuration]:
    for entry in config.algorithm.values():
        if short_target(entry.target) in registry.BUILT_IN:  # a misspelt parameter is refused even if unused
            registry.require_parameters(registry.find_class(entry.target), entry.values)
    configurations = []
    stored = dict[str, dict[str, bytes]]()
    for entry in map(config.algorithm.__getitem__, config.algorithms):
        try:
            configurations += [
                configuration_of(entry, resolved, config, stored)
                for given in entry.combinations()
                for resolved in with_stages_resolved(entry, given, config.algorithm)
            ]
        except InputError as error:
            raise InputError(f"algorithm.{entry.name}: {error}") from None
    return configurations


def configuration_of(
    entry: AlgorithmConfig, given: dict[str, Any], config: GridConfig, stored: dict[str, dict[str, bytes]]
) -> Configuration:
    """`stored` keeps the files of each code id from call to call, so that configurations share them."""
    labelled = entry.label and entry.given is None
    if labelled and "label" in inspect.signature(registry.find_class(entry.target)).parameters:
        given = given | {"label": entry.label}  # the class has a parameter of that name
    algorithm = registry.resolve(entry.given or entry.target, given)
    (parameters, setup) = parameters_of(algorithm, given, entry.given is not None)
    code = code_of(algorithm)
    target = short_target(entry.target)
    fields = {
        "algorithm": entry.name,
        "label": entry.label,
        "target": target,
        "parameters": parameters,
        "setup": setup,
        "revision": algorithm.revision(),
        "code": code.id,
        "budget": entry.budget or config.budget or algorithm.default_budget,
    }
    if code.id not in stored:
        stored[code.id] = sources_of(code)
    as_object = entry.given is not None and (code.by_value or _has_users_class(algorithm))
    by_pickle = pickled(algorithm) if as_object or code.by_value else None
    sources = stored[code.id] | ({pickle_name(target, parameters): by_pickle} if by_pickle else {})
    trusted = is_trusted(algorithm, code.id)
    program = Program(trusted, pickled=by_pickle)
    if not code.by_value:
        program = program._replace(code=code.id, normal_id=code.normal_id)
    return Configuration(algorithm, fields, program, sources)


def _has_users_class(algorithm: Algorithm) -> bool:
    return not is_built_in(algorithm) or any(map(_has_users_class, stages_of(algorithm).values()))


def sources_of(code: Code) -> dict[str, bytes]:
    """What a store keeps of the code, by name."""
    sources = {OUTLINE: code.outline.encode(errors="replace")} if code.outline else {}
    for name, path in code.files.items():
        if path.stat().st_size > LARGEST_SOURCE:
            log.warning("%s is too large to be kept with the results, so a replay will need it.", path)
        else:
            sources[name] = path.read_bytes()
    return sources
