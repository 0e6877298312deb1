"""The report on disk."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mtsp.errors import InputError
from runners.store import Contents

LISTING = ".generated"  # the files of the last build, so that only those are ever deleted


def write_files(folder: Path, files: dict[str, bytes]) -> None:
    """Replace the last build's files and leave any others alone."""
    with _refusals(folder):
        listing = folder / LISTING
        earlier = set(listing.read_text().splitlines()) if listing.exists() else set()
        for name, content in (files | {LISTING: "\n".join(files).encode()}).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            temporary = folder / f".{os.getpid()}.tmp"
            temporary.write_bytes(content)
            temporary.replace(folder / name)
        for name in earlier - files.keys():
            if (folder / name).resolve().is_relative_to(folder.resolve()):
                (folder / name).unlink(missing_ok=True)


def require_writable(folder: Path) -> None:
    with _refusals(folder):
        folder.mkdir(parents=True, exist_ok=True)
        if not os.access(folder, os.W_OK):
            raise PermissionError(0, "Permission denied")


@contextmanager
def claim(folder: Path, stored: Contents) -> Iterator[bool]:
    """True for only one of the jobs that ask about the same runs. Making a folder is atomic, on NFS too."""
    runs = hashlib.sha256(b"".join(sorted(stored["runs"]["id"].tolist()))).hexdigest()[:16]
    mark = folder / f".claim-{runs}"
    ours = False
    with _refusals(folder), suppress(FileExistsError):
        mark.mkdir()
        ours = True
    try:
        yield ours
    except BaseException:
        if ours:
            mark.rmdir()
        raise


@contextmanager
def _refusals(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write the report to {folder}: {error.strerror}. Choose a folder with --output."
        ) from None
