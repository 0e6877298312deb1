"""Why a path that looks like a file or a folder is none."""

import os
import sys
from pathlib import Path

from mtsp.errors import InputError

LFS_MARK = b"version https://git-lfs"


def require_reachable(path: Path) -> None:
    """Refuse a name that the file system's encoding lacks, and a path that leads through a broken link."""
    try:
        os.fsencode(path)
    except UnicodeEncodeError:
        encoding = sys.getfilesystemencoding()
        raise InputError(
            f"the name {path} cannot be written in this locale's encoding, {encoding}. Set PYTHONUTF8=1."
        ) from None
    for part in (path, *path.parents):
        if os.path.islink(part) and not os.path.exists(part):
            raise InputError(
                f"{part} is a broken link: its target {os.readlink(part)} does not exist. Is its file "
                "system mounted here?"
            )


def require_no_pointer(path: Path, start: bytes) -> None:
    """`start` is the beginning of the file."""
    if start.startswith(LFS_MARK):
        raise InputError(f"{path} is a Git LFS pointer, and not the file itself. Fetch it: git lfs pull")
