"""Numbers as people write them: decimal points or commas, and grouped thousands."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from mtsp.errors import PastLimit
from mtsp.io.text import Text
from mtsp.model.instance import MAX_MAGNITUDE


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{grouping}' ’]\d{{3}})+"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_WRITTEN_WITH = {".": _pattern(".", ","), ",": _pattern(",", ".")}
# Nan is a city.
_NOT_FINITE = re.compile(r"[-+]?(?:(?-i:nan|NaN|NAN)|inf|infinity|∞)", re.IGNORECASE)
_NO_ROAD = re.compile(r"\+?(?:inf|infinity|∞)", re.IGNORECASE)


class StoredNumber(str):
    """A cell that a workbook or JSON holds as a number, so that no decimal mark of the file applies to it."""


def _plain(cell: str) -> str:
    return cell if cell.isascii() else unicodedata.normalize("NFKC", cell.removesuffix("°"))


def is_number(cell: str) -> bool:
    """Whether the cell is meant as a number, usable or not."""
    cell = _plain(cell)
    return any(pattern.fullmatch(cell) for pattern in (*_WRITTEN_WITH.values(), _NOT_FINITE))


def whole(cell: str) -> int | None:
    """The value of a cell such as `7`, `7.0` or `7.000e+00`."""
    if cell.isascii() and cell.isdecimal():
        return int(cell) if len(cell) < 19 else None
    if re.fullmatch(r"\d{1,15}\.0{1,2}|\d\.\d+[eE]\+0?\d", cell, re.ASCII) and float(cell).is_integer():
        return int(float(cell))
    return None


def label(cell: str) -> str:
    """An id or a name, with the decimals that a program gave a whole number taken off again."""
    return str(whole(cell)) if "." in cell and whole(cell) is not None else cell


def counts_up(cells: Sequence[str]) -> bool:
    first = rough_value(cells[0])
    return first in (0, 1) and all(rough_value(cell) == first + i for i, cell in enumerate(cells))


def rough_value(cell: str) -> float:
    """A cell's value under either decimal mark, to judge a row or column by. NaN if it is no number."""
    plain = _plain(cell)
    for mark, pattern in _WRITTEN_WITH.items():
        if pattern.fullmatch(plain):
            return _value(plain, mark)
    return math.inf if _NO_ROAD.fullmatch(plain) else math.nan


def _value(plain: str, decimal: str) -> float:
    return float(re.sub(r"[' ’,]" if decimal == "." else r"[' ’.]", "", plain).replace(",", "."))


def _possible_marks(cell: str) -> list[str]:
    return [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(_plain(cell))]


def _require_grouping(text: Text, separator: str, typed: list[tuple[int, str]], with_comma: str) -> None:
    """One cell such as `3,5` is too little evidence that another, `1.125`, means 1125."""
    commas = [cell for _, cell in typed if "," in cell]
    if any("." in cell for cell in commas) or (len(commas) > 1 and separator != ","):
        return
    if any(cell.count(".") > 1 for _, cell in typed):
        return
    for line, cell in typed:
        if "," not in cell and len(_possible_marks(cell)) == 2:
            cause = f"'{with_comma}' has a decimal comma, so the point in '{cell}' could set off thousands."
            raise text.error(line, f"{cause} Write all numbers with the same decimal mark.")


@dataclass(frozen=True)
class NumberFormat:
    """The decimal mark of one file."""

    text: Text
    decimal: str
    no_road: tuple[float, ...] = ()  # the numbers that stand for a missing road, which may be negative

    @classmethod
    def infer(
        cls, text: Text, separator: str, cells: Iterable[tuple[int, str]], *, may_group: bool = True
    ) -> "NumberFormat":
        """The first cell that can be read one way only decides for the file.

        Without `may_group` the numbers are below 1,000, as degrees are, so that any mark is a decimal one.
        """
        typed = ((line, cell) for line, cell in cells if ("." in cell or "," in cell) and type(cell) is str)
        doubtful = None
        seen = []
        for line, cell in typed:
            seen.append((line, cell))
            marks = _possible_marks(cell)
            if not may_group and (own := [mark for mark in marks if mark in cell]):
                return cls(text, own[0])
            if marks == [","]:
                _require_grouping(text, separator, [*seen, *typed], cell)
            if len(marks) == 1:
                return cls(text, marks[0])
            if marks and ("," in cell or separator == ";"):
                doubtful = doubtful or (line, cell)
        if doubtful:
            line, cell = doubtful
            cause = f"the mark in '{cell}' could set off decimals or thousands."
            raise text.error(line, f"{cause} Save without grouping, or with other than three decimals.")
        return cls(text, ".")

    def parse(self, line: int, cell: str, what: str) -> float:
        plain = _plain(cell)
        if not cell:
            raise self.text.error(line, f"{what} is missing.")
        decimal = "." if isinstance(cell, StoredNumber) else self.decimal
        if not _WRITTEN_WITH[decimal].fullmatch(plain):
            mixed = is_number(cell) and not _NOT_FINITE.fullmatch(plain)
            cause = f"does not use the file's decimal mark '{self.decimal}'" if mixed else "is not a number"
            raise self.text.error(line, f"{what} '{cell[:40]}' {cause}.")
        value = _value(plain, decimal)
        if abs(value) > MAX_MAGNITUDE:
            raise self.text.error(
                line, PastLimit(f"{what} '{cell[:40]}' is past the limit of {MAX_MAGNITUDE:g}.")
            )
        return value

    def distance(self, line: int, cell: str, what: str) -> float:
        """Infinite for an edge that no route may use."""
        if _NO_ROAD.fullmatch(cell) or (self.no_road and rough_value(cell) in self.no_road):
            return math.inf
        if cell.startswith("-") and rough_value(cell) < 0:
            raise self.text.error(
                line,
                f"{cell[:40]} is not a distance. If it means that there is no road: --no-road={cell[:40]}",
            )
        if not 0 <= rough_value(cell) <= MAX_MAGNITUDE:
            cause = (
                f"{what} '{cell[:40]}' is not a distance from 0 to {MAX_MAGNITUDE:g}"
                if cell
                else f"{what} is missing"
            )
            raise self.text.error(line, f"{cause}. Where there is no road, write inf.")
        return self.parse(line, cell, what)

    def distances(self, line: int, cells: list[str]) -> np.ndarray:
        try:  # plain numbers, the usual case, are converted in one call
            if self.decimal == "." and "_" not in "".join(cells):
                row = np.array(cells, dtype=float)
                if all(
                    _NO_ROAD.fullmatch(cells[j])
                    for j in np.flatnonzero(~((row >= 0) & (row <= MAX_MAGNITUDE)))
                ):
                    return row
        except ValueError:
            pass
        return np.array(
            [self.distance(line, c, f"distance {j} of {len(cells)}") for j, c in enumerate(cells, 1)]
        )
