"""The zipped forms: Excel's `.xlsx`, NumPy's `.npz` and Google Earth's `.kmz`."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import chain, islice
from pathlib import Path
from typing import Any

from mtsp.errors import InputError, unknown
from mtsp.io.arrays import PICKLE_ADVICE, load_array
from mtsp.io.documents import cell_of, read_keyed, read_places
from mtsp.io.geo import xml_places
from mtsp.io.leftovers import Leftover, Risk
from mtsp.io.reading import NotRecognised, Options, Reading
from mtsp.io.tables import Row, Table, read_table
from mtsp.io.tables.edges import edge_header, read_long_edge_list
from mtsp.io.tables.rows import HEAD_ROWS, without_empty_edges
from mtsp.io.text import Text, as_text, opened_archive, quoted
from mtsp.model.instance import MAX_CITIES, MAX_MATRIX_CITIES

MAX_SHEET_ROWS = 2**20  # Excel's own limit
FIRST_DAYS = 32  # a date this early in the year 1900 is a time, and no date


def read_workbook(path: Path, archive: zipfile.ZipFile, data: bytes, name: str, options: Options) -> Reading:
    """The one sheet that holds an instance. The other sheets are leftovers."""
    with warnings.catch_warnings(action="ignore"):  # of styles and extensions that play no part here
        sheets = _sheets(data, values=True)
        formulas = _sheets(data, values=False) if _has_formulas(archive) else {}
        uncalculated = b"fullCalcOnLoad" in archive.read("xl/workbook.xml")
        if options.part is not None and options.part not in sheets:
            raise unknown(f"sheet of {path}", options.part, sheets)
        readings = {}
        errors = {}
        for title in [options.part] if options.part else [one for one in sheets if not options.ignores(one)]:
            text = Text(path, "", f"sheet '{title}', row")
            try:
                if formulas:
                    _require_saved_values(text, sheets[title], formulas[title], uncalculated)
                readings[title] = _read_sheet(text, sheets[title], name, options)
            except InputError as error:
                errors[title] = error
    if len(readings) > 1:
        choice = f"Choose one: --part {quoted(next(iter(readings)))}"
        raise InputError(f"{path}: the sheets {', '.join(readings)} each hold an instance. {choice}")
    failed = {title: error for title, error in errors.items() if not isinstance(error, NotRecognised)}
    if not readings:
        telling = sorted((failed or errors).values(), key=lambda error: -len(str(error)))
        raise next(iter(telling), InputError(f"{path} has no sheet."))
    ((title, reading),) = readings.items()
    return replace(reading, description=f"{reading.description}, on the sheet '{title}'").noting(
        [Leftover(f"sheet '{other}'", other) for other in sheets if other != title],
        doubts=[
            f"the sheet '{other}' looks like an instance too, but has a fault: {error}\n  To take '{title}': "
            f"--part {quoted(title)}"
            for other, error in failed.items()
        ],
    )


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK") and b"xl/workbook.xml" in data


def sheet_tables(path: Path, data: bytes) -> list[Table]:
    """Each sheet as it stands."""
    tables = []
    with opened_archive(path, data), warnings.catch_warnings(action="ignore"):
        for title, sheet in _sheets(data, values=True).items():
            text = Text(path, "", f"sheet '{title}', row")
            tables.append(Table(text, ",", without_empty_edges(list(_rows(text, sheet))), []))
    return tables


def _sheets(data: bytes, *, values: bool) -> dict[str, Any]:
    """With `values`, a formula's cell holds the value that was saved with it, and otherwise the formula."""
    import openpyxl

    workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
    for sheet in workbook.worksheets:
        sheet.reset_dimensions()  # the size that a sheet states may be false
    return {sheet.title: sheet for sheet in workbook.worksheets}


def _has_formulas(archive: zipfile.ZipFile) -> bool:
    members = [member for member in archive.namelist() if member.startswith("xl/worksheets/")]
    return any(re.search(rb"[<:]f[ />]", archive.read(member)) for member in members)


def _require_saved_values(text: Text, values: Any, formulas: Any, uncalculated: bool) -> None:
    """A library that writes formulas saves no value for them, or zeros with a request to calculate them."""
    rows = zip(islice(values.iter_rows(), MAX_SHEET_ROWS), formulas.iter_rows(), strict=False)
    cells = [
        (formula, cell)
        for row, formula_row in rows
        for cell, formula in zip(row, formula_row, strict=False)
        if formula.data_type == "f"
    ]
    placeholders = uncalculated and not any(cell.value for _, cell in cells)
    for formula, cell in cells:
        if placeholders or (cell.value is None and cell.data_type not in ("s", "str")):
            cause = f"the cell {formula.coordinate} holds a formula with no saved value."
            raise text.error(
                formula.row, f"{cause} Open the workbook in a spreadsheet program and save it again."
            )


def _read_sheet(text: Text, sheet: Any, name: str, options: Options) -> Reading:
    rows = _rows(text, sheet)
    head = list(islice(rows, MAX_CITIES + HEAD_ROWS))
    if len(head) < MAX_CITIES + HEAD_ROWS:
        return read_table(Table(text, ",", without_empty_edges(head), []), name, options)
    if edge_header(head, options) is None:
        raise text.error(head[-1].line, f"the table is past the limit of {MAX_CITIES:,} cities.")
    return read_long_edge_list(text, ",", chain(head, rows), name, options)


def _as_time(value: Any, epoch: datetime) -> Any:
    """In a cell formatted as a time of day, 24:00 and later come as one of the calendar's first days."""
    if isinstance(value, datetime) and value - epoch < timedelta(FIRST_DAYS):
        from openpyxl.utils.datetime import to_excel

        return timedelta(seconds=round(86400 * to_excel(value, epoch)))
    return value


def _rows(text: Text, sheet: Any) -> Iterator[Row]:
    for number, values in enumerate(islice(sheet.iter_rows(values_only=True), MAX_SHEET_ROWS), 1):
        cells = ["" if value is None else cell_of(_as_time(value, sheet.parent.epoch)) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        if len(cells) > MAX_MATRIX_CITIES + 8:
            raise text.error(number, f"the row is past the limit of {MAX_MATRIX_CITIES:,} cities.")
        if cells:
            yield Row(number, cells)


def read_archive(path: Path, data: bytes, name: str, options: Options) -> Reading:
    with opened_archive(path, data) as archive:
        members = archive.namelist()
        if "xl/workbook.xml" in members:
            return read_workbook(path, archive, data, name, options)
        if maps := [member for member in members if member.lower().endswith(".kml")]:
            places = xml_places(as_text(path, archive.read(maps[0]), None))
            others = [Leftover(f"the packed file '{other}'", other, Risk.POSSIBLE) for other in maps[1:]]
            return read_places(Text(path, "", "point"), places, name, options).noting(others)
        if members and all(member.endswith(".npy") for member in members):
            arrays = {member.removesuffix(".npy"): load_array(archive.read(member)) for member in members}
            return read_keyed(Text(path, "", "row"), arrays, name, options)
    if any(member.endswith(".pkl") for member in members):
        raise InputError(f"{path} holds a pickle. {PICKLE_ADVICE}")
    raise InputError(f"{path} is an archive, but neither .xlsx nor .npz. Unpack it, or save it as CSV.")
