"""The zipped forms: NumPy's `.npz`, Excel's `.xlsx` and Google Earth's `.kmz`."""

import io
import zipfile
from pathlib import Path
from typing import Any

from mtsp.errors import InputError
from mtsp.io.arrays import PICKLE_ADVICE, load_array
from mtsp.io.documents import read_keyed, read_places
from mtsp.io.geo import xml_places
from mtsp.io.leftovers import Leftover, Risk
from mtsp.io.reading import Options, Reading
from mtsp.io.text import TOO_LARGE, Text, as_text
from mtsp.io.workbooks import read_workbook
from mtsp.model.limits import MAX_FILE_BYTES

MAX_MEMBERS = 1000


def read_archive(path: Path, data: bytes, name: str, options: Options) -> Reading:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = archive.namelist()
        # A member cannot be read past the size that it states, so the sum holds.
        if (
            sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES
            or len(members) > MAX_MEMBERS
        ):
            raise InputError(f"{path} unpacks to a size {TOO_LARGE}, or to over {MAX_MEMBERS:,} files.")
        if "xl/workbook.xml" in members:
            return read_workbook(path, archive, data, name, options)
        if maps := [member for member in members if member.lower().endswith(".kml")]:
            places = xml_places(as_text(path, archive.read(maps[0]), None))
            others = [Leftover(f"the packed file '{other}'", other, Risk.POSSIBLE) for other in maps[1:]]
            return read_places(Text(path, "", "point"), places, name, options).noting(others)
        if members and all(member.endswith(".npy") for member in members):
            return read_keyed(Text(path, "", "row"), load_arrays(archive), name, options)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile and openpyxl raise many kinds on a damaged file
        raise InputError(f"{path} is not a text file, but a damaged archive or workbook: {error}") from None
    if any(member.endswith(".pkl") for member in members):
        raise InputError(f"{path} holds a pickle. {PICKLE_ADVICE}")
    raise InputError(f"{path} is an archive, but neither .xlsx nor .npz. Unpack it, or save it as CSV.")


def load_arrays(archive: zipfile.ZipFile) -> dict[str, Any]:
    return {member.removesuffix(".npy"): load_array(archive.read(member)) for member in archive.namelist()}
