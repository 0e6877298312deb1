"""Rows kept as columns."""

from __future__ import annotations

import sys
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

COUNT = "_count"
Schema = Mapping[str, str]  # a column's name and its dtype; "[]" after it gives each row a list


@dataclass(frozen=True, eq=False)
class ColumnTable:
    """A list column `x` holds all rows' values end to end, and `x_count` how many each row has."""

    columns: dict[str, np.ndarray]

    @classmethod
    def from_rows(cls, schema: Schema, rows: Sequence[Mapping[str, Any]]) -> ColumnTable:
        columns = {}
        for name, kind in schema.items():
            dtype = kind.removesuffix("[]")
            values = [row[name] for row in rows]
            if kind.endswith("[]"):
                columns[name + COUNT] = np.array([len(value) for value in values], "i4")
                arrays = [_array(value, dtype) for value in values or [[]]]
                columns[name] = np.concatenate(arrays) if len(arrays) > 1 else arrays[0]
            else:
                columns[name] = _array(values, dtype)
        return cls(columns)

    @classmethod
    def concatenate(cls, tables: Sequence[ColumnTable]) -> ColumnTable:
        filled = [table for table in tables if len(table)] or tables[:1]
        if len(filled) == 1:
            return filled[0]
        return cls(
            {name: np.concatenate([table.columns[name] for table in filled]) for name in filled[0].columns}
        )

    def __len__(self) -> int:
        return len(self.columns["id"])

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def texts(self, name: str) -> list[str]:
        return [sys.intern(value.decode()) for value in self.columns[name].tolist()]  # most of them repeat

    def lists(self, name: str) -> list[np.ndarray]:
        """A view of each row's values in a list column."""
        values = self.columns[name]
        ends = self._ends[name].tolist()
        return [values[start:end] for start, end in zip([0, *ends], ends, strict=False)]

    def take(self, rows: np.ndarray) -> ColumnTable:
        """These rows, in this order."""
        if np.array_equal(rows, np.arange(len(self))):
            return self
        columns = {}
        for name, values in self.columns.items():
            if name in self._ends and len(values) > 1000 * len(self):  # an index for each value would be huge
                lists = self.lists(name)
                parts = [lists[row] for row in rows] or [values[:0]]
                columns[name] = np.concatenate(parts) if len(parts) > 1 else parts[0]
            elif name in self._ends:
                counts = self.columns[name + COUNT][rows]
                shifts = self._ends[name][rows] - np.cumsum(counts, dtype=np.int64)
                columns[name] = values[np.repeat(shifts, counts) + np.arange(counts.sum())]
            else:
                columns[name] = values[rows]
        return ColumnTable(columns)

    def among(self, name: str, texts: Iterable[str]) -> ColumnTable:
        return self.take(np.flatnonzero(np.isin(self[name], _array(texts, "S"))))

    def without(self, other: ColumnTable, name: str) -> ColumnTable:
        """The rows that differ from all of the other's in their id or in this column."""
        gone = set(zip(other["id"].tolist(), other[name].tolist(), strict=True))
        rows = zip(self["id"].tolist(), self[name].tolist(), strict=True)
        return self.take(np.flatnonzero([row not in gone for row in rows]))

    def distinct(self, preference: np.ndarray | None = None) -> ColumnTable:
        """One row an id: that with the lowest `preference`."""
        order = np.arange(len(self)) if preference is None else np.argsort(preference, kind="stable")
        return self.take(np.sort(order[np.unique(self["id"][order], return_index=True)[1]]))

    def checksum(self) -> int:
        """CRC-32 over the columns, in the order of their names."""
        checksum = 0
        for name in sorted(self.columns):
            checksum = zlib.crc32(np.ascontiguousarray(self.columns[name]).data, checksum)
        return checksum

    @property
    def size(self) -> int:
        return sum(column.nbytes for column in self.columns.values())

    @cached_property
    def _ends(self) -> dict[str, np.ndarray]:
        lists = [name for name in self.columns if name + COUNT in self.columns]
        return {name: np.cumsum(self.columns[name + COUNT], dtype=np.int64) for name in lists}


def _array(values: Iterable[Any], dtype: str) -> np.ndarray:
    if dtype == "S":
        return np.array([value.encode(errors="backslashreplace") for value in values], dtype="S")
    if dtype == "u2":  # it is widened only where an instance needs that
        wide = np.asarray(values, dtype="u4")
        return wide if wide.size and wide.max() >= 2**16 else wide.astype(dtype)
    return np.asarray(values, dtype=dtype)
