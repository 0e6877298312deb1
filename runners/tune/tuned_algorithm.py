"""The algorithm that is tuned: its defaults, its space, and the jobs of any configuration."""

import inspect
import logging
import re
from dataclasses import replace
from typing import Any

from mtsp.errors import InputError, require_choice, unknown
from mtsp.plugins import code_of, stages_of
from mtsp.plugins.functions import TakesOperatorParameters, defaults_of
from mtsp.search import registry
from mtsp.search.chain import SEPARATOR, SHARE
from runners.config.schema import GridConfig, TuneConfig
from runners.plan import Job
from runners.plan.configurations import Configuration, configuration_of, with_stages_resolved
from runners.plan.continuity import StoredCode
from runners.plan.grid import job_of
from runners.store import Contents
from runners.tune.candidates import Values
from runners.tune.cells import Cell
from runners.tune.space import Space, parse_dimension

TRAINING = 2**32  # this and the next are added to the base seed, so that no comparison has their seeds
TEST = 2**33

log = logging.getLogger(__name__)


class TunedAlgorithm:
    def __init__(self, config: GridConfig, tune: TuneConfig) -> None:
        require_choice("algorithm", tune.algorithm, config.algorithm)
        self.entry = config.algorithm[tune.algorithm]
        self._config = config
        self.variables = config.variables
        for name, values in self.entry.values.items():
            if len(values) > 1:
                where = f"algorithm.{self.entry.name}.{name}"
                raise InputError(
                    f"{where} needs one value, its default. Those to try go in tune.space.{name}."
                )
        self.fixed = {name: values[0] for name, values in self.entry.values.items()}
        self._configurations: dict[str, Configuration] = {}
        self.stored_code = StoredCode(Contents({}))  # that of the study's store, once it has been read
        self._files: dict[str, dict[str, bytes]] = {}
        self.plain = self._configuration({})
        self._normal_id = code_of(self.plain.algorithm).normal_id
        self.defaults: Values = {name: self._default(name) for name in sorted(map(str, tune.space))}
        self.space: Space = {
            name: parse_dimension(name, tune.space[name], self._kind(name)) for name in self.defaults
        }

    def job(self, values: Values, cell: Cell, seeds: int) -> Job:
        """With no runs yet. `seeds` is TRAINING or TEST."""
        if (key := repr(values)) not in self._configurations:
            self._configurations[key] = self._configuration(values)
        job = self.stored_code.adopt(
            job_of(cell.problem, cell.source, self._configurations[key], self._config)
        )
        return replace(job, spec=replace(job.spec, base_seed=self._config.seed + seeds), runs=[])

    def refusal(self, values: Values, cells: list[Cell]) -> str:
        try:
            for cell in cells:
                self.job(values, cell, TRAINING)
        except InputError as error:
            return str(error)
        return ""

    def check_space(self, cell: Cell) -> None:
        """A value may be refused beside the defaults only, so one that is gets no more than a warning."""
        for name, dimension in self.space.items():
            tried = [self.refusal(self.defaults | {name: value}, [cell]) for value in dimension.examples]
            if all(tried):
                raise InputError(f"no value that was tried from tune.space.{name} can run: {tried[0]}")
            if any(tried):
                log.warning(
                    "part of tune.space.%s cannot run, so those configurations will be dropped: %s",
                    name,
                    next(filter(None, tried)),
                )

    def require_same_code(self) -> None:
        if code_of(self._configuration({}).algorithm).normal_id != self._normal_id:
            raise InputError(f"the code of {self.entry.name} has changed during the study. Launch again.")

    def _configuration(self, values: Values) -> Configuration:
        try:
            given, *others = with_stages_resolved(self.entry, self.fixed | values, self._config.algorithm)
            if others:
                raise InputError("each parameter of its stages needs one value, its default.")
            return configuration_of(self.entry, given, self._config, self._files)
        except InputError as error:
            raise InputError(f"algorithm.{self.entry.name}: {error}") from None

    def _default(self, name: str) -> Any:
        if name in self.plain.fields["setup"]:
            raise InputError(f"{name} has compare=False, so all its values would count as the same run.")
        if name in self.fixed:
            return self.fixed[name]
        if stages_of(self.plain.algorithm):
            return self._stage_default(name)
        kind = type(self.plain.algorithm)
        if SEPARATOR in name and isinstance(kind, TakesOperatorParameters):
            known = _operator_defaults(self.plain.algorithm)
            require_choice("parameter of an operator", name, known)
            return known[name]
        registry.require_parameters(kind, {name: None})
        if (parameter := inspect.signature(kind).parameters.get(name)) is None:
            raise InputError(
                f"{name} has no default to race against. Set algorithm.{self.entry.name}.{name}."
            )
        return self.plain.fields["parameters"].get(name, parameter.default)

    def _stage_default(self, name: str) -> Any:
        """Of a chain, whose parameters are named as in `hapso__alpha` and `hapso__share`."""
        parameters = self.plain.fields["parameters"]
        stages = stages_of(self.plain.algorithm)
        known = {
            f"{stage}{SEPARATOR}{field.name}": getattr(own, field.name)
            for stage, own in stages.items()
            for field in registry.fields_of(own)
        }
        known |= {
            f"{stage}{SEPARATOR}{key}": value
            for stage, own in stages.items()
            for key, value in _operator_defaults(own).items()
        }
        known |= {
            f"{stage}{SEPARATOR}{SHARE}": share
            for stage, share in zip(stages, parameters["shares"], strict=True)
        }
        if name not in known:
            raise unknown("parameter of the chain", name, known)
        return known[name]

    def _kind(self, name: str) -> type | None:
        if SEPARATOR in name and isinstance(_operator_defaults(self.plain.algorithm).get(name), float):
            return float
        parameter = inspect.signature(type(self.plain.algorithm)).parameters.get(name)
        declared = re.findall(r"\w+", str(parameter.annotation)) if parameter else []
        if "int" in declared and "float" not in declared:
            return int
        return float if "float" in declared or isinstance(self.defaults[name], float) else None


def _operator_defaults(algorithm: Any) -> dict[str, Any]:
    """The present value of each `OPERATOR__PARAMETER`; nothing for an algorithm that takes no operators."""
    if not isinstance(type(algorithm), TakesOperatorParameters):
        return {}
    return defaults_of(algorithm.own_operators()) | algorithm.operator_values()
