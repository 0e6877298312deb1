"""`Contents` as the bytes of an HDF5 file.

HDF5 never touches the disk here, so its file locking and its habits on a full disk do not come into play.
"""

import errno
import io
from typing import BinaryIO

import h5py
import numpy as np

from mtsp.errors import InputError
from runners.store.contents import Contents
from runners.store.schema import FORMAT, FORMAT_3, RUNS, TABLES, VERSION
from runners.store.table import COUNT, ColumnTable

CHUNK_BYTES = 2**20


class Damaged(Exception):
    """The bytes are not a whole results file."""


def encode(contents: Contents) -> memoryview:
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", libver="v108") as file:  # the oldest layout with checksums on its metadata
        file.attrs["format"] = np.bytes_(FORMAT)
        file.attrs["format_version"] = version = contents.version
        for name in _tables(version):
            group = file.create_group(name)
            table = ColumnTable({column: contents[name][column] for column in _columns(name, version)})
            for column, values in table.columns.items() if len(table) else ():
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


def _columns(table: str, version: int) -> list[str]:
    later = FORMAT_3 if table == "runs" and version < 3 else ()
    return [name for name in Contents({})[table].columns if name.removesuffix(COUNT) not in later]


def _write_column(group: h5py.Group, name: str, values: np.ndarray) -> None:
    """Only wide text is compressed: it is mostly padding, and gzip would slow the numbers down."""
    if values.itemsize > 64:
        rows = min(len(values), max(1, CHUNK_BYTES // values.itemsize))
        group.create_dataset(name, data=values, chunks=(rows,), compression="gzip", compression_opts=1)
    else:
        group.create_dataset(name, data=values)


def _read_table(group: h5py.Group, name: str, version: int) -> ColumnTable:
    empty = Contents({})[name]
    table = (
        ColumnTable({column: group[column][()] for column in _columns(name, version)})
        if len(group)
        else empty
    )
    if table.checksum() != group.attrs["checksum"]:
        raise Damaged(f"the checksum of its {name} is wrong")
    if table.columns.keys() == empty.columns.keys():
        return table
    unknown = ColumnTable.from_rows({column: RUNS[column] for column in FORMAT_3}, [FORMAT_3])
    missing = {column: np.repeat(values, len(table)) for column, values in unknown.columns.items()}
    return ColumnTable(table.columns | missing)
