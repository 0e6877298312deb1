"""A table for the terminal, and as a file of each format."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable
from itertools import zip_longest
from typing import Any

import pandas as pd
from tabulate import tabulate

from analysis.tables.latex import Page, as_latex
from analysis.tables.table import MARKS, ReportTable, TableCell
from mtsp.errors import InputError

CELL_CHARACTERS = 32_767  # this and the next are Excel's limits
SHEET_ROWS = 1_048_576


def as_text(report_table: ReportTable) -> str:
    """A star marks the winner."""

    def show(entry: TableCell) -> str:
        return "*" * entry.winner + _printable(entry.text) + entry.suffix

    headings = [
        _printable(f"{c.group}\n{c.title}" if report_table.groups() else c.title)
        for c in report_table.columns
    ]
    return _tabulated(report_table, headings, show, "simple")


def as_markdown(report_table: ReportTable) -> str:
    def show(entry: TableCell) -> str:
        text = entry.text if entry.numeric else _markdown(entry.text)
        return (f"**{text}**" if entry.winner else text) + entry.suffix

    table = _tabulated(
        report_table, [_markdown(column.heading) for column in report_table.columns], show, "pipe"
    )
    caption = f"{report_table.heading or ''} {report_table.full_caption}"
    return f"{_markdown(caption)}\n\n{table}\n"


def as_rows(report_table: ReportTable) -> list[list[Any]]:
    """Unrounded numbers. The marks become columns, which name the marked values."""
    columns: list[tuple[str, list[Any]]] = []
    for column in report_table.columns:
        columns.append((column.heading, [*column.values, *(value for value, _ in column.footer)]))
        further: dict[str, Any] = {"std": column.deviations, "verdict": column.verdicts}
        if any(column.survivors):
            further["solved"] = column.survivors
        columns += [(f"{column.heading} {name}", list(values)) for name, values in further.items() if values]
    for mark, heading in [("winners", "winner"), *zip(MARKS, MARKS, strict=True)]:
        if marked := [column for column in report_table.columns if getattr(column, mark)]:
            names = [
                [c.group or c.title for c in marked if getattr(c, mark)[row]]
                for row in range(len(report_table))
            ]
            cells = ["; ".join(dict.fromkeys(row)) if len(marked) > 1 else bool(row) for row in names]
            columns.append((heading, cells))
    rows = [
        _distinct([heading for heading, _ in columns]),
        *zip_longest(*(cells for _, cells in columns), fillvalue=""),
    ]
    return [[None if pd.isna(value) else value for value in row] for row in rows]


def as_file(report_table: ReportTable, suffix: str, page: Page) -> bytes:
    if suffix in (".csv", ".xlsx"):
        rows = as_rows(report_table)
        return csv_file(rows) if suffix == ".csv" else xlsx_file(rows, "table")
    return (as_latex(report_table, page) if suffix == ".tex" else as_markdown(report_table)).encode()


def _distinct(headings: list[str]) -> list[str]:
    """A user's label may be another column's heading, such as `m`. The second is then `m (2)`."""
    seen = Counter[str]()
    distinct = []
    for heading in headings:
        seen[heading] += 1
        distinct.append(heading if seen[heading] == 1 else f"{heading} ({seen[heading]})")
    return distinct


def _tabulated(
    report_table: ReportTable, headings: list[str], show: Callable[[TableCell], str], style: str
) -> str:
    alignment = ["right" if column.show else "left" for column in report_table.columns]
    rows = [list(map(show, row)) for row in report_table.rows()]
    return tabulate(rows, headings, style, colalign=alignment if rows else None, disable_numparse=True)


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text)


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))


def for_spreadsheet(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from taking text for a formula."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return "" if pd.isna(value) else value


def csv_file(rows: list[list[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(map(for_spreadsheet, row) for row in rows)
    content = text.getvalue()  # Excel needs a byte-order mark to see UTF-8
    return content.encode("ascii" if content.isascii() else "utf-8-sig", errors="replace")


def xlsx_file(rows: list[list[Any]], title: str = "runs") -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if len(rows) > SHEET_ROWS:
        raise InputError(
            f"a sheet holds {SHEET_ROWS - 1:,} runs, and there are {len(rows) - 1:,}. Write CSV."
        )
    if long := next((row for row in rows if len(str(row[-1])) > CELL_CHARACTERS), None):
        raise InputError(
            f"the routes of {long[0]} pass the {CELL_CHARACTERS:,} characters of a cell. Write CSV."
        )
    book = Workbook(write_only=True)
    sheet = book.create_sheet(title)

    def as_text(text: str) -> Any:
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("?", text))
        cell.data_type = "s"  # and no formula, whatever it begins with
        return cell

    for row in rows:
        sheet.append([as_text(value) if isinstance(value, str) else value for value in row])
    book.save(content := io.BytesIO())
    return content.getvalue()
