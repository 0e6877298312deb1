"""From lines to rows of cells: the separator, quotes, comments and blank rows."""

import csv
import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby, islice
from typing import NamedTuple

from mtsp.io.tables.numbers import is_number
from mtsp.io.text import Text
from mtsp.model.instance import MAX_CITIES, MAX_MATRIX_CITIES

SEPARATORS = "\t;|, "  # in order of preference: a comma or a space may also be part of a cell
HEAD_ROWS = 50  # in which the header must stand
_SAMPLE_ROWS = 40
_DECLARED = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def numbers(self) -> int:
        return sum(map(is_number, self.cells))

    @property
    def words(self) -> list[str]:
        """A first line is often set off by spaces whatever separates the rest."""
        return " ".join(self.cells).split()

    @property
    def excerpt(self) -> str:
        return " ".join(self.cells[:30])[:60].strip()

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    """The rows that are not blank. Comments stay apart, since a header is often written as one."""

    text: Text
    separator: str
    rows: list[Row]
    comments: list[Row]

    def line_of(self, row: Row | None) -> int | None:
        """The row's line, if there is a row and the table is in a text file."""
        return row.line if row and self.text.unit == "line" else None


def split_rows(text: Text) -> Table:
    lines = text.lines()
    separator = separator_of(text)
    _require_within_limits(text, lines, separator)
    remarks = [line.lstrip(" #%!") if _is_comment(line) else "" for line in lines]
    rows = list(_rows(text, _content(lines), separator))
    return Table(
        text, separator, without_empty_edges(rows), list(_rows(text, remarks, separator, strict=False))
    )


def stream_rows(text: Text, separator: str) -> Iterator[Row]:
    """With no limit on their number."""
    for row in _rows(text, _content(_lines(text)), separator):
        while not row.cells[-1]:
            row.cells.pop()
        yield row


def separator_of(text: Text) -> str:
    if declared := _DECLARED.fullmatch(next(_lines(text))):
        return declared[1]
    sample = [line[:2000] for line in islice(filter(None, _content(_lines(text))), _SAMPLE_ROWS)]
    return max(SEPARATORS, key=lambda mark: _fit(text, sample, mark))


def with_words_joined(row: Row) -> Row:
    groups = groupby(row.cells, lambda cell: is_number(cell) or not cell.strip("-–—"))
    return Row(
        row.line, [cell for apart, words in groups for cell in (words if apart else [" ".join(words)])]
    )


def _lines(text: Text) -> Iterator[str]:
    return (match[0] for match in re.finditer(r"^.*$", text.content, re.MULTILINE))


def _content(lines: Iterable[str]) -> Iterator[str]:
    """The same lines, with those blanked that hold no cells."""
    for number, line in enumerate(lines):
        declaration = number == 0 and _DECLARED.fullmatch(line)
        yield "" if declaration or not line.strip() or _is_comment(line) else line


def _is_comment(line: str) -> bool:
    """`#` starts a comment, but `#7` is a city's name and `#N/A` a spreadsheet's error."""
    return line.lstrip().startswith(("#", "%", "//", "```", "!!")) and not re.match(
        r"\s*#(\d|N/A|[A-Z/0]+[!?])", line
    )


def _rows(text: Text, lines: Iterable[str], separator: str, *, strict: bool = True) -> Iterator[Row]:
    if separator == " ":
        lines = (" ".join(line.split()) for line in lines)
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            if any(cells := [_unwrapped(cell) for cell in raw]):  # equal cells of a matrix share one string
                yield Row(line, list(map(sys.intern, cells)) if len(cells) > 500 else cells)
            if strict and reader.line_num > line + 5:
                raise text.error(line, "a quotation mark opens here and does not close.")
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise text.error(line, f"{error}.") from None


def _unwrapped(cell: str) -> str:
    """Undo the ways in which spreadsheets keep a number as text: `="12"` and `'12`."""
    cell = cell.strip()
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell.strip("'") if cell.startswith("'") and is_number(cell.strip("'")) else cell


def _fit(text: Text, sample: list[str], separator: str) -> int:
    """How many of these rows look like a city, distances or an edge when split at this separator."""
    if separator == ",":
        sample = [line for line in sample if not _has_decimal_commas(line)]
    rows = _rows(text, sample, separator, strict=False)
    least = 2 if separator == " " else 1  # an edge between names; but any title has spaces
    fits = [row.numbers >= 2 or (row.numbers >= least and len(row.cells) > 2) for row in rows]
    spaced_edges = separator == " " and all(len(line.split()) == 3 for line in sample[1:])
    return 2 * sum(fits) or spaced_edges


def _has_decimal_commas(line: str) -> bool:
    """`1,5 2,5` is two numbers, though it would also split at the commas."""
    numbers = [word for word in line.split() if is_number(word) and not word.endswith(",")]
    return len(numbers) >= 2 and any("," in number for number in numbers)


def _require_within_limits(text: Text, lines: list[str], separator: str) -> None:
    """Refuse from a count of lines and separators, before any cell is made."""
    filled = [
        number for number, line in enumerate(lines, 1) if line.strip(SEPARATORS) and not _is_comment(line)
    ]
    if len(filled) > MAX_CITIES + _SAMPLE_ROWS:
        raise text.error(filled[MAX_CITIES], f"the table is past the limit of {MAX_CITIES:,} cities.")
    if len(filled) > MAX_MATRIX_CITIES:
        last = lines[filled[-1] - 1]
        if len(last.split(separator.strip() or None)) > MAX_MATRIX_CITIES + 8:
            raise text.error(filled[0], f"the matrix is past the limit of {MAX_MATRIX_CITIES:,} cities.")


def without_empty_edges(rows: list[Row]) -> list[Row]:
    """Drop empty cells at the ends of rows, and the empty columns of a table that starts further right."""
    for row in rows:
        while not row.cells[-1]:
            row.cells.pop()
    indents = Counter(
        next(i for i, cell in enumerate(row.cells) if cell) for row in rows if len(row.cells) > 1
    )
    indent = min(indents, default=0)
    return [Row(line, cells[indent:] or cells) for line, cells in rows] if indent else rows
