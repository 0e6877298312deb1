"""The configurations that a user drops while a job goes on, and which the job then gives up."""

import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from mtsp.errors import InputError
from runners.store.folder import Folder, read_every_copy

LOOK_SECONDS = 2.0  # between two listings of the folder


def drop_files(folder: Folder) -> set[Path]:
    return set(folder.dropped.glob("*.h5"))


def specs_in(files: Iterable[Path]) -> set[str]:
    specs: set[str] = set()
    for path in files:
        with suppress(InputError):  # it has just been moved back
            specs.update(read_every_copy(path).specs)
    return specs


def dropped_during(job: str, folder: Folder) -> set[str]:
    """The specifications that were dropped after an earlier launch of this batch job had planned them."""
    specs: set[str] = set()
    for path in drop_files(folder):
        with suppress(InputError):
            dropped = read_every_copy(path)
            if any(launch.get("batch_job") == job for launch in dropped.launches):
                specs.update(dropped.specs)
    return specs


class DropWatch:
    """Tells of the drops that are made from now on."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._known = drop_files(folder)
        self._looked_at = time.monotonic()

    def news(self, *, now: bool = False) -> set[str]:
        if not now and time.monotonic() - self._looked_at < LOOK_SECONDS:
            return set()
        self._looked_at = time.monotonic()
        new = drop_files(self._folder) - self._known
        self._known |= new
        return specs_in(new)
