"""`Contents` as the bytes of an HDF5 file.

HDF5 never touches the disk here, so its file locking and its habits on a full disk do not come into play.
"""

import errno
import io
import re
from typing import Any, BinaryIO

import h5py
import numpy as np

from mtsp.errors import InputError
from runners.store.contents import Contents
from runners.store.schema import ADDED, FORMAT, TABLES, VERSION, FailureKind
from runners.store.table import COUNT, ColumnTable

CHUNK_BYTES = 2**20
# Before format 5, only a failure's error told its kind.
_KINDS_BY_ERROR = {
    FailureKind.NO_SOLUTION: r"NoSolution: |InvalidSolution: .* was ended at the budget",
    FailureKind.INTERRUPTED: r"CodeChanged: |rank \d+ died |the parent of |the run's process .* signal 9 ",
}


class Damaged(Exception):
    """The bytes are not a whole results file."""


def encode(contents: Contents) -> memoryview:
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", libver="v108") as file:  # the oldest layout with checksums on its metadata
        file.attrs["format"] = np.bytes_(FORMAT)
        file.attrs["format_version"] = VERSION
        for name in TABLES:
            group = file.create_group(name)
            table = contents[name]
            if len(table):
                for column, values in table.columns.items():
                    _write_column(group, column, values)
            group.attrs["checksum"] = table.checksum()
    return buffer.getbuffer()


def decode(stream: BinaryIO, name: str) -> Contents:
    try:
        with h5py.File(stream, "r") as file:
            if file.attrs["format"] != FORMAT.encode():
                raise Damaged("it is not a results file")
            if (version := file.attrs["format_version"]) > VERSION:
                raise InputError(
                    f"{name} has format version {version}; this release reads up to {VERSION}. Upgrade it."
                )
            return Contents({table: _read_table(file[table], table, version) for table in _tables(version)})
    except (InputError, Damaged, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno and error.errno != errno.EINVAL:
            raise  # the file system is at fault, not the file
        raise Damaged(str(error)) from None


def _tables(version: int) -> list[str]:
    return [name for name in TABLES if version > 1 or name != "sources"]


def _added_since(table: str, version: int) -> dict[str, Any]:
    """The columns that a file of this format lacks, each with the value for "not known"."""
    later = [columns for added, columns in ADDED.get(table, {}).items() if added > version]
    return {name: value for columns in later for name, value in columns.items()}


def _write_column(group: h5py.Group, name: str, values: np.ndarray) -> None:
    """Only wide text is compressed: it is mostly padding, and gzip would slow the numbers down."""
    if values.itemsize > 64:
        rows = min(len(values), max(1, CHUNK_BYTES // values.itemsize))
        group.create_dataset(name, data=values, chunks=(rows,), compression="gzip", compression_opts=1)
    else:
        group.create_dataset(name, data=values)


def _read_table(group: h5py.Group, name: str, version: int) -> ColumnTable:
    empty = Contents({})[name]
    lacking = _added_since(name, version)
    columns = [column for column in empty.columns if column.removesuffix(COUNT) not in lacking]
    table = ColumnTable({column: group[column][()] for column in columns}) if len(group) else empty
    if table.checksum() != group.attrs["checksum"]:
        raise Damaged(f"the checksum of its {name} is wrong")
    if not lacking or table is empty:
        return table
    unknown = ColumnTable.from_rows({column: TABLES[name][column] for column in lacking}, [lacking])
    missing = {column: np.repeat(values, len(table)) for column, values in unknown.columns.items()}
    if "kind" in missing:
        missing["kind"] = np.array(list(map(_kind_of, table.texts("error"))), "S")
    return ColumnTable(table.columns | missing)


def _kind_of(error: str) -> str:
    kinds = (kind for kind, pattern in _KINDS_BY_ERROR.items() if re.match(pattern, error))
    return next(kinds, FailureKind.ERROR).value
