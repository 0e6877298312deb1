"""Finding an instance and choosing its reader."""

import csv
import logging
import os
import re
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from mtsp.errors import InputError
from mtsp.io import tsplib
from mtsp.io.arrays import PICKLE_ADVICE, Stack, load_array, read_array
from mtsp.io.documents import read_json, read_keyed, read_places
from mtsp.io.geo import is_xml, xml_places
from mtsp.io.reading import Columns, Options, Reading
from mtsp.io.review import review, unmatched
from mtsp.io.tables import is_edge_list, read_text_table
from mtsp.io.text import Text, as_text, is_json, preview, read_bytes
from mtsp.io.workbooks import read_archive
from mtsp.model.instance import Instance
from mtsp.support.files import require_reachable

BUNDLED = Path(__file__).parent.parent / "data" / "instances"
SUFFIXES = (".tsp", ".atsp", ".csv", ".tsv", ".txt", ".npy", ".npz", ".json", ".geojson", ".xlsx")
FURTHER_SUFFIXES = (".vrp", ".kml", ".kmz", ".gpx")  # tried only if no file has one of the others
_PICKLES = (".pkl", ".pickle", ".pt", ".pth", ".joblib")
_ZIP = b"PK\x03\x04"
_NPY = b"\x93NUMPY"
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook",
    b"PAR1": "Parquet",
    b"\x89HDF": "HDF5",
    b"MATLAB": "MATLAB's",
}

log = logging.getLogger(__name__)
LISTING = Path(__file__).parents[1] / "data" / "downloads.csv"
# Helsgaun's folder of mTSP benchmarks for LKH-3, with TSPLIB's files, at a fixed commit of a public copy.
ORIGIN = (
    "https://raw.githubusercontent.com/nguyendunghy/mTSP-resolver/bac750554a650989c537b8d9c7675f61bfd87d64/"
)
FOLDER_VARIABLE = "MTSP_INSTANCES"


class MissingInstance(InputError):
    """No file was found for a name."""


def bundled_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.tsp"))


def read_instance(
    source: str | os.PathLike[str],
    *,
    folder: str | os.PathLike[str] | None = None,
    encoding: str | None = None,
    format: str | None = None,
    columns: Columns | None = None,
    part: str | None = None,
    ignore: str | Iterable[str] | None = None,
    time_unit: str | None = None,
    no_road: float | Sequence[float] | str | None = None,
) -> Instance:
    """Read the cities of a file, or a bundled instance.

    The file's format is recognised by its content. Columns and keys that are not used are logged as a
    warning.

    Parameters
    ----------
    source
        A path, a name in `folder`, or a bundled name such as "berlin52". These are tried in that order.
    folder
        Where to look for a file of that name.
    encoding
        The code page of a file that is not Unicode, such as "cp1254".
    format
        The format, such as "matrix", for a file that fits several.
    columns
        The heading, or the number from 1, of the column for each role, as in `{"latitude": "B"}`.
    part
        The sheet, array or key that holds the instance.
    ignore
        Data to solve without: "demands", "windows", or the name of a column, key or section.
    time_unit
        "seconds", "minutes" or "hours": the unit of distance divided by speed. Times of day such as 08:30 are
        converted to it.
    no_road
        The number, or the numbers, that stand for a missing road in a matrix, such as 0 or 99999. "none" says
        that every number is a distance.

    Raises
    ------
    InputError
        If the file cannot be read, is ambiguous, or has data such as demands that cannot be honoured.

    Examples
    --------
    >>> berlin = mtsp.read_instance("berlin52")
    >>> len(berlin), berlin.metric
    (52, 'rounded')
    """
    options = Options.parse(format, columns, part, ignore, time_unit, no_road)
    return read_file(locate(os.fspath(source), folder), encoding, options).instance


def read_file(path: Path, encoding: str | None, options: Options) -> Reading:
    """The instance, and how it was read. Its warnings are logged."""
    readings = read_all(path, encoding, options)
    if len(readings) > 1:
        raise InputError(f"{path}: {Stack(readings)}")
    for name in unmatched(options.ignore, readings):
        log.warning("%s: there is nothing called '%s' to ignore.", path, name)
    return readings[0]


def read_all(path: Path, encoding: str | None, options: Options) -> list[Reading]:
    """Each instance of a file that may hold several. Their warnings are logged."""
    try:
        readings = [_read(path, encoding, options)]
    except Stack as stack:
        readings = stack.readings
    except InputError as error:
        raise (error if str(path) in str(error) else InputError(f"{path}: {error}")) from None
    readings = [review(path, reading, options) for reading in readings]
    for warning in dict.fromkeys(warning for reading in readings for warning in reading.warnings):
        log.warning("%s: %s", path, warning)
    return readings


def _read(path: Path, encoding: str | None, options: Options) -> Reading:
    name = stem(path)
    start = preview(path, (_ZIP, _NPY, b"\x80", *_FOREIGN))
    if not (tsplib.is_tsplib(start) or is_json(start) or is_xml(start) or is_edge_list(start, options)):
        start.require_table_size()
    data = read_bytes(path)
    _refuse_foreign(path, data)
    if data.startswith(_ZIP):
        return read_archive(path, data, name, options)
    if data.startswith(_NPY):
        array = load_array(data)
        if array.dtype.names:
            return read_keyed(
                Text(path, "", "row"), {key: array[key] for key in array.dtype.names}, name, options
            )
        _refuse_part(options)
        return read_array(array, name, options)
    text = as_text(path, data, encoding)
    del data  # as large as the text
    if is_json(text):
        return read_json(text, name, options)
    _refuse_part(options)
    if is_xml(text):
        return read_places(Text(path, "", "point"), xml_places(text), name, options)
    if options.format == "tsplib" or (tsplib.is_tsplib(text) and not options.format):
        if options.columns:
            raise InputError("it is TSPLIB, which has no columns to map.")
        return tsplib.read_tsplib(text, name, options)
    return read_text_table(text, name, options)


def _refuse_part(options: Options) -> None:
    if options.part is not None:
        raise InputError(f"it has no sheets, arrays or keys, so no part '{options.part}'.")


def _refuse_foreign(path: Path, data: bytes) -> None:
    if re.match(rb"\x80[\x02-\x05]", data) or {*map(str.lower, path.suffixes[-2:])} & {*_PICKLES}:
        raise InputError(f"this is a pickle. {PICKLE_ADVICE}")
    for mark, kind in _FOREIGN.items():
        if data.startswith(mark) and b"\0" in data[:2000]:
            raise InputError(f"this is {kind}, and not a text file. Save it as CSV or .xlsx.")


def locate(source: str, folder: str | os.PathLike[str] | None) -> Path:
    path = Path(os.path.expanduser(source))
    require_reachable(path)
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    folders = [BUNDLED] if folder is None else [Path(os.path.expanduser(folder)), BUNDLED]
    require_reachable(folders[0])
    if not os.path.isdir(folders[0]):
        raise InputError(f"the instance folder {folder} does not exist.")
    for place in folders:
        if os.path.isfile(place / source):
            return place / source
        if found := _named(place, source, SUFFIXES) or _named(place, source, FURTHER_SUFFIXES):
            return found
    if download := download_of(source):
        if os.path.isfile(cached := cache_folder() / download.file):
            return cached
        raise MissingInstance(f"'{source}' is not a file here. To download it: mtsp fetch {source}")
    where = "" if folder is None else f", nor in {folder}"
    raise MissingInstance(f"'{source}' is not a file{where}, nor one of {', '.join(bundled_names())}.")


def _named(folder: Path, name: str, suffixes: tuple[str, ...]) -> Path | None:
    wanted = [f"{name}{suffix}".lower() for suffix in suffixes]
    try:
        files = [path for path in sorted(folder.iterdir()) if path.name.lower().removesuffix(".gz") in wanted]
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}.") from None
    if len({path.name.removesuffix(".gz") for path in files}) > 1:
        raise InputError(f"'{name}' could be {' or '.join(map(str, files))}: give its path.")
    return files[0] if files else None


def stem(path: Path) -> str:
    plain = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    return os.fsencode(plain.stem).decode("utf-8", errors="replace")


# The public instances that `mtsp fetch` can bring, and the folder that it keeps them in.


class Download(NamedTuple):
    file: str
    path: str  # under ORIGIN
    sha256: str


def cache_folder() -> Path:
    usual = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "mtsp-instances"
    return Path(os.environ.get(FOLDER_VARIABLE) or usual)


def download_of(name: str) -> Download | None:
    return _downloads().get(name.lower())


@cache
def _downloads() -> dict[str, Download]:
    downloads = [Download(**row) for row in csv.DictReader(LISTING.read_text().splitlines())]
    return {Path(download.file).stem.lower(): download for download in downloads}
