"""A table ready to be rendered in any format."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

ABSENT = "–"


@dataclass(frozen=True)
class Column:
    title: str
    values: Sequence[Any]
    show: Callable[[Any], str] | None = None  # None for text, which is set flush left
    group: str = ""  # a heading over neighbouring columns
    winners: Sequence[bool] = ()
    incomplete: Sequence[bool] = ()

    @property
    def heading(self) -> str:
        return f"{self.group} {self.title}".strip()


class Entry(NamedTuple):
    text: str
    numeric: bool
    winner: bool
    incomplete: bool


@dataclass(frozen=True)
class Exhibit:
    name: str  # of its files; never a user's text
    title: str
    caption: str
    columns: list[Column] = field(repr=False)

    def __len__(self) -> int:
        return len(self.columns[0].values)

    def rows(self) -> list[tuple[Entry, ...]]:
        return list(zip(*map(_entries, self.columns), strict=True))

    def groups(self) -> list[tuple[str, int]]:
        """Each heading of the upper row with its number of columns; nothing if there is no such row."""
        spans: list[tuple[str, int]] = []
        for column in self.columns:
            joined = bool(spans) and spans[-1][0] == column.group
            spans.append((column.group, 1 + (spans.pop()[1] if joined else 0)))
        return spans if any(name for name, _ in spans) else []

    @property
    def full_caption(self) -> str:
        incomplete = any(any(column.incomplete) for column in self.columns)
        return self.caption + (" A dagger (†) marks a value whose runs are incomplete." if incomplete else "")


def _entries(column: Column) -> list[Entry]:
    unmarked = [False] * len(column.values)
    marks = zip(column.values, column.winners or unmarked, column.incomplete or unmarked, strict=True)
    show = column.show or (lambda value: " ".join(str(value).split()))
    return [
        Entry(ABSENT if pd.isna(value) else show(value), bool(column.show), *flags) for value, *flags in marks
    ]
