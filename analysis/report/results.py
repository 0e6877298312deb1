"""What the sections of a report share. Each part is worked out when it is first needed, so that `--only`
pays for no other."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from analysis.fairness import Fairness
from analysis.sets import with_sets_as_cells
from analysis.speedup_measures import without_repeats
from analysis.statistics.ranking import Ranking, rankings
from analysis.tables.cells import CellStatistics
from analysis.tables.quoted import with_cells
from analysis.tables.table import ReportTable
from runners.store.contents import Contents

Section = Iterator[ReportTable | str]  # its tables and its findings


class Verdict(str):
    """A finding that the page may open with."""


@dataclass
class Results:
    stored: Contents
    every_run: pd.DataFrame  # with every gap
    given_quoted: pd.DataFrame | None = None
    control: str | None = None

    @cached_property
    def runs(self) -> pd.DataFrame:
        return without_repeats(self.every_run)

    @cached_property
    def single(self) -> CellStatistics:
        """With a cell for each instance of a set."""
        return CellStatistics(self.runs)

    @cached_property
    def pooled(self) -> CellStatistics:
        """With each set as one cell."""
        return CellStatistics(with_sets_as_cells(self.runs)) if self.has_sets else self.single

    @property
    def has_sets(self) -> bool:
        return bool((self.runs["group"] != "").any())

    @property
    def fairness(self) -> Fairness:
        return self.single.fairness

    @cached_property
    def rankings(self) -> list[Ranking]:
        return rankings(self.fairness)

    @cached_property
    def quoted(self) -> tuple[pd.DataFrame | None, list[str]]:
        """The quoted figures that have a cell, and a finding on the others."""
        return (None, []) if self.given_quoted is None else with_cells(self.given_quoted, self.pooled.runs)

    @cached_property
    def with_quoted(self) -> CellStatistics:
        placed = self.quoted[0]
        return self.pooled if placed is None or placed.empty else CellStatistics(self.pooled.runs, placed)


def numbered(name: str, number: int) -> str:
    """The name of a table or figure of the `number`-th group of equal effort."""
    return name if number == 1 else f"{name}_{number}"
