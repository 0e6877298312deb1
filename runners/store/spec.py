"""What identifies a run: its specification and its number."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from mtsp.errors import InputError
from mtsp.model.settings import PLAIN_FIELDS, ProblemKey
from mtsp.search import registry
from mtsp.search.budget import Budget
from mtsp.search.solver import Algorithm
from mtsp.support.files import digest
from runners.process.variables import filled_in

OPTIONAL = ("label", "group", "code", "cores", "environment", "budget_name")  # stored only where they are set
SCALED = "islands"  # the parameter that may be written as "cores" or "2*cores"
CHAIN = "mtsp.Chain"
IMPORTED = "imported"  # the target of runs that were made elsewhere


@dataclass(frozen=True)
class Spec:
    """All that decides the result of run 0, 1, 2, ... of one algorithm on one problem, as plain data."""

    problem: ProblemKey
    target: str  # a built-in algorithm's name, or the path of a class
    parameters: dict[str, Any]
    revision: str
    budget: Budget
    base_seed: int
    # These label the runs or say how to set them up, and are not part of the identity.
    instance: str
    algorithm: str
    setup: dict[str, Any]
    label: str = ""  # in tables and figures, in place of `algorithm`
    group: str = ""  # the set of instances that it is reported in
    code: str = ""  # the id of the user's code
    cores: int = 0  # of one run, in a grid with that axis; part of the identity
    environment: str = ""  # a digest of the variables that the parameters name; part of the identity
    target_gap: float | None = None  # what the budget's target was made from; a label only
    budget_name: str = ""  # of one that differs from cell to cell, as "100*cities evals"; a label only
    age: int = field(default=0, compare=False)  # its revision's place behind the current one; not stored

    @cached_property
    def id(self) -> str:
        identity = [
            [*self.problem[: len(PLAIN_FIELDS)], *self.problem.variant().items()],
            self.target,
            self.parameters,
            self.revision,
            self.budget.stated(),
            self.base_seed,
        ]
        if self.cores:
            identity.append(self.cores)
        if self.environment:
            identity.append(self.environment)
        return digest(json.dumps(identity, sort_keys=True))

    @cached_property
    def id_of_any_revision(self) -> str:
        return replace(self, revision="").id

    @property
    def name(self) -> str:
        """What tables call the algorithm."""
        return self.label or self.algorithm

    @property
    def title(self) -> str:
        cores = f" cores={self.cores}" if self.cores else ""
        return f"{self.algorithm}{cores} on {self.instance} m={self.problem.m}"

    @property
    def stages(self) -> list[str]:
        """The algorithms that a chain or `epsilon` runs, whose revisions follow its own."""
        if self.target == "epsilon":
            return [self.parameters["solver"]]
        return list(self.parameters["stages"]) if self.target == CHAIN else []

    @cached_property
    def lineage(self) -> str:
        """What has revisions: a class, with the functions or the command that its parameters name."""
        named: dict[str, Any] = {
            k: v
            for k, v in self.parameters.items()
            if isinstance(v, str) and re.search(r"[a-zA-Z][./ ]|[./][a-zA-Z]", v)
        }
        if self.stages:
            named["stages"] = self.stages
        return json.dumps([self.target, named], sort_keys=True)

    def run_id(self, run: int) -> str:
        return digest(f"{self.id}:{run}")

    def seed(self, run: int) -> int:
        """The same for every algorithm and grid. 48 bits, which a spreadsheet keeps whole."""
        key = (int(self.problem.digest, 16), self.problem.m, run)
        return (
            int(np.random.SeedSequence(self.base_seed, spawn_key=key).generate_state(1, np.uint64)[0]) >> 16
        )

    def build_algorithm(self, variables: Mapping[str, str] | None = None) -> Algorithm:
        """`variables` are by default those of this process's environment."""
        if self.target == IMPORTED:
            raise InputError(f"the runs of {self.algorithm} were imported, so their code is not here.")
        parameters = for_cores(self.parameters, self.cores) | self.setup
        try:
            parameters = filled_in(parameters, os.environ if variables is None else variables)
        except KeyError as name:
            raise InputError(
                f"{self.algorithm} needs the environment variable {name}, which is not set."
            ) from None
        return registry.resolve(self.target, parameters)

    def to_json(self) -> str:
        fields = {name: getattr(self, name) for name in self.__dataclass_fields__ if name != "age"}
        fields = {name: value for name, value in fields.items() if value or name not in OPTIONAL}
        if self.target_gap is None:
            del fields["target_gap"]
        return json.dumps(fields | {"problem": self.problem.stated(), "budget": self.budget.stated()})

    @classmethod
    def from_json(cls, text: str | bytes) -> Spec:
        fields = json.loads(text)
        return cls(
            **fields
            | {"problem": ProblemKey.from_json(fields["problem"]), "budget": Budget(**fields["budget"])}
        )


def islands_a_core(parameters: Mapping[str, Any]) -> int:
    """2 for `islands="2*cores"`, and 0 if the islands do not grow with the cores."""
    written = re.fullmatch(r"(?:([1-9][0-9]*) *\* *)?cores", str(parameters.get(SCALED)))
    return int(written[1] or 1) if written else 0


def for_cores(parameters: Mapping[str, Any], cores: int) -> dict[str, Any]:
    """The parameters as the algorithm takes them."""
    islands = islands_a_core(parameters) * cores
    return {**parameters, SCALED: islands} if islands else dict(parameters)


def pickle_name(target: str, parameters: dict[str, Any]) -> str:
    """Among the stored sources, of an algorithm that was given as an object."""
    return f"{digest(json.dumps([target, parameters], sort_keys=True))}.pickle"
