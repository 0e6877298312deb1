"""Small tables of figures under known headings, such as best known or published values."""

import csv
import logging
import re
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import Any

from mtsp.errors import InputError, unknown
from mtsp.io.text import Text
from mtsp.model.settings import SETTINGS

log = logging.getLogger(__name__)


def read_records(
    text: Text, required: Sequence[str], optional: Sequence[str]
) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row's line, and its cells that are not blank. A misspelt heading is refused."""
    reader = csv.reader(
        text.lines(), delimiter=max(",;\t", key=text.content.lstrip().partition("\n")[0].count)
    )
    rows = (list(map(str.strip, row)) for row in reader if any(map(str.strip, row)))
    headings = [re.sub(r"[ -]", "_", heading.lower()) for heading in next(rows, [])]
    for heading in filter(None, headings):
        if headings.count(heading) > 1:
            raise text.error(reader.line_num, f"the column '{heading}' is repeated.")
        if heading not in (known := [*required, *optional]):
            if get_close_matches(heading, set(known) - set(headings), cutoff=0.75):
                raise text.error(reader.line_num, unknown("column", heading, known))
            log.warning("%s: the column '%s' is not used. Known: %s.", text.path, heading, ", ".join(known))
    for cells in rows:
        if any(cells[len(headings) :]):
            raise text.error(reader.line_num, f"expected {len(headings)} values, found {len(cells)}.")
        row = {heading: cell for heading, cell in zip(headings, cells, strict=False) if cell}
        if missing := [name for name in required if name not in row]:
            raise text.error(reader.line_num, f"there is no value for {', '.join(missing)}.")
        yield reader.line_num, row


def read_number(cell: str) -> float:
    """With a decimal point or comma, unless the comma could set off thousands."""
    if re.fullmatch(r"\d+,(\d{1,2}|\d{4,})", cell):
        cell = cell.replace(",", ".")
    try:
        return float(cell)
    except ValueError:
        raise InputError(f"'{cell[:40]}' is not a plain number, such as 1234.5.") from None


def read_settings(row: dict[str, str]) -> dict[str, Any]:
    """The settings of a problem that a row states. The items of a list may also be parted by spaces."""
    settings = {}
    for name in [name for name in SETTINGS if name in row]:
        parse = SETTINGS[name].parse
        cell = row[name]
        if SETTINGS[name].per_salesman:
            cell = ",".join(cell.replace(",", " ").split())
        try:
            value = read_number(cell) if parse is float else parse(cell)
        except ValueError as error:
            raise InputError(f"{name} cannot be '{cell[:40]}': {error}") from None
        settings[name] = SETTINGS[name].check(name, value)
    return settings
