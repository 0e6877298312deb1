"""Tables of figures under known headings, such as best known or published values."""

import logging
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from mtsp.errors import InputError, unknown
from mtsp.io.headings import folded, is_total
from mtsp.io.instances import read_instance, stem
from mtsp.io.tables.numbers import NumberFormat, is_number, label, whole
from mtsp.io.tables.rows import HEAD_ROWS, Row, Table, split_rows
from mtsp.io.text import as_text, read_bytes
from mtsp.io.workbooks import is_workbook, sheet_tables
from mtsp.model.instance import Instance
from mtsp.model.settings import SETTINGS

FIGURES = ("best", "mean", "std", "runs", "seconds", "evaluations")
_SYNONYMS = {
    "instance": "problem dataset instancename",
    "m": "salesmen vehicles",
    "algorithm": "method solver",
    "best": "bestknown bks bestcost min minimum",
    "mean": "avg average meancost",
    "std": "sd stdev stddev",
}
_MEANING = {word: heading for heading, words in _SYNONYMS.items() for word in words.split()}
_OTHER_STATISTICS = ("median", "worst", "max", "gap", "time", "rank")  # no misspellings of our headings
_BLANK = re.compile(r"[-–—:]*|nan|na|n/a|#n/a|<na>", re.IGNORECASE)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Record:
    """One row. `cells` has those that are not blank, by heading."""

    line: int
    cells: dict[str, str]
    numbers: NumberFormat

    @property
    def place(self) -> str:
        return f"{self.numbers.text.path}, {self.numbers.text.unit} {self.line}"

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise InputError(f"{self.place}: {str(error).removeprefix(f'{self.place}: ')}") from None

    def number(self, heading: str) -> float:
        return self.numbers.parse(self.line, self.cells[heading], heading)

    def count(self, heading: str) -> int:
        if (count := whole(self.cells[heading])) is None:
            raise InputError(f"{heading} must be a whole number, not '{self.cells[heading][:40]}'.")
        return count

    def settings(self) -> dict[str, Any]:
        """The settings of a problem that the row states. A list's items may also be parted by spaces."""
        settings = {}
        for name in [name for name in SETTINGS if name in self.cells]:
            setting = SETTINGS[name]
            cell = label(self.cells[name])
            cell = ",".join(cell.replace(",", " ").split()) if setting.per_salesman else cell
            try:
                value = self.number(name) if setting.parse is float else setting.parse(cell)
            except ValueError as error:
                raise InputError(f"{name} cannot be '{cell[:40]}': {error}") from None
            settings[name] = setting.check(name, value)
        return settings


def read_records(path: Path, required: Sequence[str], optional: Sequence[str]) -> list[Record]:
    """The rows of a text file, or of each sheet of a workbook that has the `required` headings."""
    data = read_bytes(path)
    tables = sheet_tables(path, data) if is_workbook(data) else [split_rows(as_text(path, data, None))]
    known = [*required, *optional]
    headers = [(table, _header(table, known)) for table in tables if table.rows]
    fitting = [(table, header) for table, header in headers if {*header.cells} >= {*required}]
    if not headers:
        raise InputError(f"{path} holds no table.")
    return [
        record
        for table, header in fitting or headers[:1]
        for record in _records(table, header, required, known)
    ]


def named_instances(name: str, folder: Path, stored: Iterable[Instance]) -> list[Instance]:
    """Which of the stored instances a table in `folder` means by a name.

    The name of a file means the cities in that file. Any other is an instance's name, with or without a
    suffix.
    """
    for path in filter(os.path.isfile, (folder / name, Path(name))):
        with suppress(InputError):  # it may need options, which only its grid knew
            read = read_instance(path)
            digests = {read.digest, read.without_service.digest, read.by_duration.digest}
            return [instance for instance in stored if instance.digest in digests]
    names = name.casefold(), stem(Path(name)).casefold()
    stored = list(stored)
    return next(filter(None, ([one for one in stored if one.name.casefold() == own] for own in names)), [])


def _header(table: Table, known: Sequence[str]) -> Row:
    """The first of the rows with the most known headings, each of which it gives in its usual spelling."""
    meaning = _MEANING | {folded(heading): heading for heading in known}
    candidates = [
        Row(row.line, [meaning.get(folded(cell), cell) for cell in row.cells])
        for row in [*table.rows[:HEAD_ROWS], *table.comments[:HEAD_ROWS]]
    ]
    return max(candidates, key=lambda row: len({*row.cells} & {*known}))


def _records(table: Table, header: Row, required: Sequence[str], known: Sequence[str]) -> Iterator[Record]:
    _check_headings(table, header, required, known)
    headings = header.cells
    rows = []
    above: dict[str, str] = {}
    for row in table.rows:
        is_remark = len(row.cells) == 1 and not is_number(row.cells[0])
        if row.line <= header.line or is_remark or is_total(row.cells[0]):
            continue
        if len(row.cells) > len(headings):
            raise table.text.error(row.line, f"expected {len(headings)} values, found {len(row.cells)}.")
        pairs = zip(headings, row.cells, strict=False)
        cells = {heading: cell for heading, cell in pairs if heading in known and not _BLANK.fullmatch(cell)}
        if not cells or folded(cells.get("m", "")) == "m":  # a rule under the header, or the header again
            continue
        if "instance" in above:  # papers name an instance only in the first of its rows
            cells.setdefault("instance", above["instance"])
        if missing := [name for name in required if name not in cells]:
            raise table.text.error(row.line, f"there is no value for {', '.join(missing)}.")
        rows.append((row.line, cells))
        above = cells
    numeric = [*FIGURES, *(name for name, setting in SETTINGS.items() if setting.parse is float)]
    figures = ((line, cells[name]) for line, cells in rows for name in numeric if name in cells)
    numbers = NumberFormat.infer(table.text, table.separator, figures)
    return (Record(line, cells, numbers) for line, cells in rows)


def _check_headings(table: Table, header: Row, required: Sequence[str], known: Sequence[str]) -> None:
    headings = list(filter(None, header.cells))
    others = [
        heading for heading in headings if heading not in known and folded(heading) not in _OTHER_STATISTICS
    ]
    for name in known:
        if headings.count(name) > 1:
            raise table.text.error(header.line, f"the column '{name}' is repeated.")
        if name in required and name not in headings:
            raise table.text.error(
                header.line, f"there is no column '{name}'. It needs {', '.join(required)}."
            )
    for heading in others:
        if get_close_matches(heading.lower(), set(known) - set(headings), cutoff=0.75):
            raise table.text.error(header.line, unknown("column", heading, known))
    if others:
        log.warning("%s: these columns are not used: %s.", table.text.path, ", ".join(others))
