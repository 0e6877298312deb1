"""Finding an instance and choosing its reader."""

import io
import os
from pathlib import Path

import numpy as np

from mtsp.errors import InputError
from mtsp.instance import Instance
from mtsp.io import tsplib
from mtsp.io.cities import read_cities
from mtsp.io.matrix import is_matrix, read_matrix
from mtsp.io.rows import split_rows
from mtsp.io.text import preview, read_bytes, read_text

BUNDLED = Path(__file__).parent.parent / "data" / "instances"
SUFFIXES = (".tsp", ".atsp", ".csv", ".tsv", ".txt", ".npy")


class MissingInstance(InputError):
    """No file was found for a name."""


def bundled_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.tsp"))


def read_instance(
    source: str | os.PathLike[str],
    *,
    folder: str | os.PathLike[str] | None = None,
    encoding: str | None = None,
) -> Instance:
    """Read a path, a name found in `folder`, or a bundled name, tried in that order.

    The file is TSPLIB, a table of cities or a distance matrix, told apart by content; it may be gzipped.
    `encoding` is for a file that is not Unicode.
    """
    path = _locate(os.fspath(source), folder)
    name = _stem(path)
    if path.suffix.lower() == ".npy":
        return _read_array(path, name)
    if not tsplib.is_tsplib(start := preview(path)):  # a TSPLIB matrix may have a line for each number
        start.require_table_size()
    text = read_text(path, encoding)
    if tsplib.is_tsplib(text):
        return tsplib.read_tsplib(text, name)
    table = split_rows(text)
    return read_matrix(table, name) if is_matrix(table) else read_cities(table, name)


def _locate(source: str, folder: str | os.PathLike[str] | None) -> Path:
    path = Path(os.path.expanduser(source))
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    folders = [BUNDLED] if folder is None else [Path(os.path.expanduser(folder)), BUNDLED]
    if not os.path.isdir(folders[0]):
        raise InputError(f"the instance folder {folder} does not exist.")
    for place in folders:
        if os.path.isfile(place / source):
            return place / source
        if found := _named(place, source):
            return found
    where = "" if folder is None else f", nor in {folder}"
    raise MissingInstance(f"'{source}' is not a file{where}, nor one of {', '.join(bundled_names())}.")


def _named(folder: Path, name: str) -> Path | None:
    wanted = [f"{name}{suffix}".lower() for suffix in SUFFIXES]
    try:
        files = [path for path in sorted(folder.iterdir()) if path.name.lower().removesuffix(".gz") in wanted]
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}.") from None
    if len({path.name.removesuffix(".gz") for path in files}) > 1:
        raise InputError(f"'{name}' could be {' or '.join(map(str, files))}: give its path.")
    return files[0] if files else None


def _stem(path: Path) -> str:
    plain = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    return os.fsencode(plain.stem).decode("utf-8", errors="replace")


def _read_array(path: Path, name: str) -> Instance:
    data = read_bytes(path)
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
        square = array.ndim == 2 and array.shape[0] == array.shape[1] > 3
        return (Instance.from_matrix if square else Instance.from_coordinates)(array, name=name)
    except Exception as error:  # NumPy's reader raises many kinds on a damaged header
        raise InputError(f"{path}: {error}") from None
