"""The public instances that `mtsp fetch` can bring, and the folder that it keeps them in."""

import csv
import os
from functools import cache
from pathlib import Path
from typing import NamedTuple

LISTING = Path(__file__).parents[1] / "data" / "downloads.csv"
# Helsgaun's folder of mTSP benchmarks for LKH-3, with TSPLIB's files, at a fixed commit of a public copy.
ORIGIN = (
    "https://raw.githubusercontent.com/nguyendunghy/mTSP-resolver/bac750554a650989c537b8d9c7675f61bfd87d64/"
)
FOLDER_VARIABLE = "MTSP_INSTANCES"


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
