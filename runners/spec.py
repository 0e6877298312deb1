"""What identifies a run: its specification and its number."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mtsp import registry
from mtsp.budget import Budget
from mtsp.problem import ProblemKey
from mtsp.solver import Algorithm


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

    @cached_property
    def id(self) -> str:
        identity = [
            self.problem,
            self.target,
            self.parameters,
            self.revision,
            vars(self.budget),
            self.base_seed,
        ]
        return _digest(json.dumps(identity, sort_keys=True))

    @property
    def title(self) -> str:
        return f"{self.algorithm} on {self.instance} m={self.problem.m}"

    def run_id(self, run: int) -> str:
        return _digest(f"{self.id}:{run}")

    def seed(self, run: int) -> int:
        """The same for every algorithm and grid. 48 bits, which a spreadsheet keeps whole."""
        key = (int(self.problem.digest, 16), self.problem.m, run)
        return (
            int(np.random.SeedSequence(self.base_seed, spawn_key=key).generate_state(1, np.uint64)[0]) >> 16
        )

    def build_algorithm(self) -> Algorithm:
        return registry.resolve(self.target, self.parameters | self.setup)

    def to_json(self) -> str:
        fields = {name: getattr(self, name) for name in self.__dataclass_fields__}
        return json.dumps(fields | {"problem": self.problem._asdict(), "budget": vars(self.budget)})

    @classmethod
    def from_json(cls, text: str | bytes) -> Spec:
        fields = json.loads(text)
        return cls(
            **fields | {"problem": ProblemKey(**fields["problem"]), "budget": Budget(**fields["budget"])}
        )


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
