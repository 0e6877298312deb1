"""The zipped forms: NumPy's `.npz`, Excel's `.xlsx` and Google Earth's `.kmz`."""

import zipfile
from pathlib import Path
from typing import Any

from mtsp.errors import InputError
from mtsp.io.arrays import PICKLE_ADVICE, load_array
from mtsp.io.documents import read_keyed, read_places
from mtsp.io.geo import xml_places
from mtsp.io.leftovers import Leftover, Risk
from mtsp.io.reading import Options, Reading
from mtsp.io.text import Text, as_text, opened_archive
from mtsp.io.workbooks import read_workbook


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
            return read_keyed(Text(path, "", "row"), load_arrays(archive), name, options)
    if any(member.endswith(".pkl") for member in members):
        raise InputError(f"{path} holds a pickle. {PICKLE_ADVICE}")
    raise InputError(f"{path} is an archive, but neither .xlsx nor .npz. Unpack it, or save it as CSV.")


def load_arrays(archive: zipfile.ZipFile) -> dict[str, Any]:
    return {member.removesuffix(".npy"): load_array(archive.read(member)) for member in archive.namelist()}
