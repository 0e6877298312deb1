"""The report on disk."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mtsp.errors import InputError

LISTING = ".generated"  # the files of the last build, so that only those are ever deleted


def write_files(folder: Path, files: dict[str, bytes], *, is_whole: bool = True) -> None:
    """Replace the last build's files and leave any others alone. A part of a report deletes nothing."""
    with refusals(folder):
        listing = folder / LISTING
        earlier = set(listing.read_text().splitlines()) if listing.exists() else set()
        files = _under_earlier_names(files, earlier) | files
        kept = set() if is_whole else earlier
        for name, content in (files | {LISTING: "\n".join(sorted(kept | files.keys())).encode()}).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            temporary = folder / f".{os.getpid()}.tmp"
            temporary.write_bytes(content)
            temporary.replace(folder / name)
        for name in earlier - kept - files.keys():
            if (folder / name).resolve().is_relative_to(folder.resolve()):
                (folder / name).unlink(missing_ok=True)


def _under_earlier_names(files: dict[str, bytes], earlier: set[str]) -> dict[str, bytes]:
    """Earlier releases called the first of several pages `NAME_m3_1`, and an article may still use it."""
    numbered = {re.sub(r"(_m\d+)(\.\w+)$", r"\1_1\2", name): content for name, content in files.items()}
    return {name: content for name, content in numbered.items() if name in earlier and name not in files}


def require_writable(folder: Path) -> None:
    with refusals(folder):
        folder.mkdir(parents=True, exist_ok=True)
        if not os.access(folder, os.W_OK):
            raise PermissionError(0, "Permission denied")


@contextmanager
def refusals(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write the report to {folder}: {error.strerror}. Choose a folder with --output."
        ) from None
