"""What one file, or a whole store, holds."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mtsp.model.instance import Instance
from runners.store.revisions import PresentCode, Revisions
from runners.store.rows import Row, instances_of
from runners.store.schema import TABLES, FailureKind
from runners.store.spec import Spec
from runners.store.table import ColumnTable

_EMPTY = {name: ColumnTable.from_rows(schema, []) for name, schema in TABLES.items()}


class StoredFile(NamedTuple):
    """A folder or file that was read, and the ids of its specifications."""

    path: Path
    specs: frozenset[str]


@dataclass(frozen=True, eq=False)
class Contents:
    """Each table by name; one that is absent is empty."""

    tables: dict[str, ColumnTable]
    notes: tuple[str, ...] = ()  # what was left out on reading, and the conflicts that were settled
    origins: tuple[StoredFile, ...] = ()  # in the order in which the user named them

    @classmethod
    def from_rows(cls, **rows: Sequence[Row]) -> Contents:
        return cls({name: ColumnTable.from_rows(TABLES[name], some) for name, some in rows.items() if some})

    @classmethod
    def concatenate(cls, parts: Sequence[Contents]) -> Contents:
        return cls(
            {
                name: ColumnTable.concatenate([_EMPTY[name], *(part[name] for part in parts)])
                for name in TABLES
            }
        )

    @classmethod
    def union(cls, parts: Sequence[Contents]) -> Contents:
        """Each thing once: a run's first result, and the latest failure, plan and labels."""
        whole = cls.concatenate(parts)
        return cls(
            {
                "runs": whole["runs"].distinct(whole["runs"]["started"] + whole["runs"]["seconds"]),
                "failures": whole["failures"].distinct(-whole["failures"]["time"]),
                "specs": whole["specs"].distinct(-whole["specs"]["planned_at"]),
                "instances": whole["instances"].distinct(-whole["instances"]["stored_at"]),
                "launches": whole["launches"].distinct(),
                "sources": whole["sources"].distinct(),
            }
        )

    def __getitem__(self, name: str) -> ColumnTable:
        return self.tables.get(name, _EMPTY[name])

    def only(self, specs: Collection[str]) -> Contents:
        """These specifications, with their runs, failures, instances and code."""
        kept = {key: spec for key, spec in self.specs.items() if key in specs}
        wanted = {
            ("runs", "spec"): kept,
            ("failures", "spec"): kept,
            ("specs", "id"): kept,
            ("instances", "id"): {spec.problem.digest for spec in kept.values()},
            ("sources", "code"): {spec.code for spec in kept.values()},
        }
        chosen = Contents(
            self.tables
            | {name: self[name].among(column, values) for (name, column), values in wanted.items()}
        )
        vars(chosen)["specs"] = kept  # they keep their ages
        return chosen

    def without(self, dropped: Contents) -> Contents:
        """The very rows that were dropped. A later result or plan of the same id stays."""
        times = {"runs": "started", "failures": "time", "specs": "planned_at"}
        left = {name: self[name].without(dropped[name], column) for name, column in times.items()}
        needed = {*left["specs"].texts("id"), *(spec.decode() for spec in np.unique(left["runs"]["spec"]))}
        return Contents(self.tables | left | {"specs": self["specs"]}).only(needed).with_runs(left["runs"])

    def noting(self, notes: Sequence[str]) -> Contents:
        noted = replace(self, notes=(*self.notes, *notes))
        vars(noted).update({name: value for name, value in vars(self).items() if name != "notes"})
        return noted

    def with_runs(self, runs: ColumnTable) -> Contents:
        return Contents(self.tables | {"runs": runs})

    def sources(self, code: str) -> dict[str, bytes]:
        table = self["sources"].among("code", [code])
        return dict(
            zip(table.texts("name"), (content.tobytes() for content in table.lists("content")), strict=True)
        )

    @property
    def size(self) -> int:
        return sum(table.size for table in self.tables.values())

    @cached_property
    def specs(self) -> dict[str, Spec]:
        """By id: by the order of the folders, and in each from the latest grid back."""
        return self.revisions.aged()

    @cached_property
    def revisions(self) -> Revisions:
        table = self["specs"]
        folders = {
            key: place for place, origin in reversed(list(enumerate(self.origins))) for key in origin.specs
        }
        places = np.array([folders.get(key, 0) for key in table.texts("id")], int)
        table = table.take(np.lexsort((table["position"], -table["planned_at"], places)))
        specs = dict(zip(table.texts("id"), map(Spec.from_json, table["json"].tolist()), strict=True))
        present = PresentCode(self.origins[0].path if self.origins else None)
        return Revisions(specs, folders, self.sources, present)

    @cached_property
    def planned(self) -> dict[str, int]:
        """How many runs the latest launch with each specification asked for."""
        return dict(zip(self["specs"].texts("id"), self["specs"]["planned"].tolist(), strict=True))

    @cached_property
    def latest_plan(self) -> dict[str, int]:
        """The same for the latest launch's specifications alone."""
        table = self["specs"]
        latest = table["id"][table["planned_at"] == self.last_planned_at]
        return {spec.decode(): self.planned[spec.decode()] for spec in latest.tolist()}

    @property
    def last_planned_at(self) -> float:
        return float(self["specs"]["planned_at"].max(initial=0))

    @cached_property
    def done(self) -> dict[str, set[int]]:
        """The numbers of each specification's stored runs."""
        numbers = defaultdict(set)
        for spec, run in zip(self["runs"]["spec"].tolist(), self["runs"]["run"].tolist(), strict=True):
            numbers[spec].add(run)
        return {spec.decode(): runs for spec, runs in numbers.items()}

    @cached_property
    def open_failures(self) -> ColumnTable:
        """The failures of runs that have not succeeded since."""
        failures = self["failures"]
        pairs = zip(failures.texts("spec"), failures["run"].tolist(), strict=True)
        still = [spec in self.specs and run not in self.done.get(spec, ()) for spec, run in pairs]
        return failures.take(np.flatnonzero(still))

    @cached_property
    def failed_runs(self) -> ColumnTable:
        """The open failures that are the algorithm's own. A run that a kill interrupted is only missing."""
        return self.open_failures.among("kind", [FailureKind.ERROR, FailureKind.NO_SOLUTION])

    @cached_property
    def finished(self) -> dict[str, set[int]]:
        """`done`, with the runs that found no solution within a limit in time.

        Those are not tried again, since further tries would sooner or later turn each into a success.
        """
        finished = dict(self.done)
        unsolved = self.open_failures.among("kind", [FailureKind.NO_SOLUTION])
        for spec, run in zip(unsolved.texts("spec"), unsolved["run"].tolist(), strict=True):
            if self.specs[spec].budget.time_limit:
                finished[spec] = finished.get(spec, set()) | {run}
        return finished

    def has_finished(self, plan: Mapping[str, int]) -> bool:
        """Whether no launch of this plan has anything left to do."""
        return all(self.finished.get(spec, set()).issuperset(range(runs)) for spec, runs in plan.items())

    @cached_property
    def instances(self) -> dict[str, Instance]:
        return dict(instances_of(self["instances"]))

    @cached_property
    def launches(self) -> list[dict[str, Any]]:
        return sorted(
            map(json.loads, self["launches"]["json"].tolist()), key=lambda launch: launch["started"]
        )

    @property
    def latest_config(self) -> dict[str, Any]:
        return self.launches[-1]["config"] if self.launches else {}
