"""The rows and columns of a table that its reader did not use."""

import re
from collections.abc import Collection, Iterator, Sequence

from mtsp.io.headings import folded, is_about_routing, is_no_city, is_quantity, is_rule, role_of
from mtsp.io.leftovers import Leftover, Risk, unused_data
from mtsp.io.reading import Options, Reading
from mtsp.io.tables.columns import mapped
from mtsp.io.tables.numbers import counts_up, is_number
from mtsp.io.tables.rows import Row, Table

BLOCK_ROWS = 3  # this many unused rows of bare numbers are a table of their own
_BLOCK_ADVICE = "Numbers for each city go in columns with headings, such as earliest, latest and service."


def with_unused_rows(table: Table, reading: Reading, options: Options) -> Reading:
    """Add a leftover for each row and comment whose line is not among `reading.lines`."""
    unit = table.text.unit
    rows = [row for row in table.rows if row.line not in reading.lines]
    leftovers = []
    if len(block := [row for row in rows if row.numbers == len(row.cells)]) >= BLOCK_ROWS:
        place = f"the {len(block):,} rows of numbers from {unit} {block[0].line} to {block[-1].line}"
        leftovers.append(Leftover(place, "rows", Risk.CERTAIN, _BLOCK_ADVICE))
        rows = [row for row in rows if row.numbers < len(row.cells)]
    leftovers += [_unused_row(row, unit, options) for row in rows]
    leftovers += [
        Leftover(f"{unit} {row.line}, a comment: '{row.excerpt}'")
        for row in table.comments
        if row.line not in reading.lines
    ]
    return reading.noting(leftovers)


def unused_columns(
    headings: Sequence[str], data: list[Row], used: Collection[int], options: Options, line: int | None
) -> Iterator[Leftover]:
    """A leftover for each column that is not in `used`. `line` is that of the headings."""
    headings = [*headings, *[""] * (max(len(row.cells) for row in data) - len(headings))]
    for index, (heading, role) in enumerate(zip(headings, mapped(headings, options), strict=True)):
        if index in used:
            continue
        name = heading or str(index + 1)
        cells = [row.cell(index) for row in data]
        if role == "ignore" or ((role_of(heading) in ("id", "name") or not heading) and counts_up(cells)):
            yield Leftover(f"column '{name}'", name)
        elif heading or any(cells):
            yield unused_data(f"column '{name}'", name, cells, line)._replace(is_column=True)


def _unused_row(row: Row, unit: str, options: Options) -> Leftover:
    place = f"{unit} {row.line}: '{row.excerpt}'"
    label = row.cells[0]
    if folded(label) in map(folded, options.columns.get("ignore", ())):
        return Leftover(place, label)
    if row.numbers and label and not is_number(label) and is_no_city(label):
        return unused_data(place, label, row.cells[1:], row.line)
    text = " ".join(row.cells)
    has_digit = bool(re.search(r"\d", text))
    is_stated = bool(re.search(r"[:=]\s*\d", text))  # such as `capacity: 100` or `m=3`
    if row.numbers == len(row.cells) > 1 or (is_stated and (is_quantity(text) or is_rule(text))):
        return Leftover(place, "rows", Risk.CERTAIN)
    if row.numbers or (has_digit and ("=" in text or is_about_routing(text))):
        return Leftover(place, "rows", Risk.POSSIBLE)
    return Leftover(f"{unit} {row.line}, a title: '{row.excerpt}'", "rows")
