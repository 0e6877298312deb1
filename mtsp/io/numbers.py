"""Numbers as people write them: decimal points or commas, and grouped thousands."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from mtsp.io.text import Text
from mtsp.limits import MAX_MAGNITUDE


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{grouping}' ’]\d{{3}})+"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_WRITTEN_WITH = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_NOT_FINITE = re.compile(r"[-+]?(?:nan|inf|infinity)", re.IGNORECASE)


def _plain(cell: str) -> str:
    return cell if cell.isascii() else unicodedata.normalize("NFKC", cell.removesuffix("°"))


def is_number(cell: str) -> bool:
    """Whether the cell is meant as a number, usable or not."""
    cell = _plain(cell)
    return any(pattern.fullmatch(cell) for pattern in (*_WRITTEN_WITH.values(), _NOT_FINITE))


@dataclass(frozen=True)
class NumberFormat:
    """The decimal mark of one file."""

    text: Text
    decimal: str

    @classmethod
    def infer(cls, text: Text, separator: str, cells: Iterable[tuple[int, str]]) -> "NumberFormat":
        """The first cell that can be read one way only decides for the file."""
        doubtful = None
        for line, cell in cells:
            if "." in cell or "," in cell:
                marks = [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(_plain(cell))]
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
        if not _WRITTEN_WITH[self.decimal].fullmatch(plain):
            mixed = is_number(cell) and not _NOT_FINITE.fullmatch(plain)
            cause = f"does not use the file's decimal mark '{self.decimal}'" if mixed else "is not a number"
            raise self.text.error(line, f"{what} '{cell[:40]}' {cause}.")
        digits = re.sub(r"[' ’,]" if self.decimal == "." else r"[' ’.]", "", plain)
        value = float(digits.replace(",", "."))
        if abs(value) > MAX_MAGNITUDE:
            raise self.text.error(line, f"{what} '{cell[:40]}' is past the limit of {MAX_MAGNITUDE:g}.")
        return value
