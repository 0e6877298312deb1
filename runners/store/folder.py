"""A store on disk: `results.h5`, and the parts that have not been merged into it.

No lock is needed, because a file is complete before it gets its name, no name is ever overwritten, and a
file is deleted only after a synced file holds all that it does.
"""

from __future__ import annotations

import errno
import logging
import os
import secrets
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from mtsp.errors import InputError
from mtsp.support.files import (
    LFS_MARK,
    link_if_free,
    remove_abandoned,
    replacing,
    require_no_pointer,
    require_reachable,
)
from runners.store.contents import Contents
from runners.store.hdf5 import Damaged, decode, encode

RESULTS = "results.h5"
ABANDONED_SECONDS = 3600  # a temporary file this old has lost its writer

Stamp = tuple[int, int, int]  # tells one file called results.h5 from the next

log = logging.getLogger(__name__)


class StoreError(InputError):
    """The file system refused."""


@dataclass
class Snapshot:
    """All that the store held when it was read, and the files that held it."""

    files: dict[tuple[Path, Stamp], Contents] = field(default_factory=dict)
    damaged: dict[tuple[Path, Stamp], str] = field(default_factory=dict)
    dropped: list[Contents] = field(default_factory=list)

    def contents(self) -> Contents:
        return Contents.union([self.every_copy()])

    def every_copy(self) -> Contents:
        """A run that two jobs did is there twice."""
        whole = Contents.concatenate(list(self.files.values()))
        return whole.without(Contents.concatenate(self.dropped)) if self.dropped else whole


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.results = path / RESULTS
        self.parts = path / "parts"
        self.dropped = path / "dropped"

    def read(self, earlier: Snapshot | None = None) -> Snapshot:
        """Safe beside running jobs: a merge may move runs between files, so list until nothing is new.

        The files of an `earlier` snapshot are not read again.
        """
        for path in (self.results, self.parts):
            require_reachable(path)
        snapshot = Snapshot(dict(earlier.files)) if earlier else Snapshot()
        with self._refusals("read"):
            for attempt in range(100):
                news = [_read_into(snapshot, path) for path in [self.results, *self._part_files()]]
                if attempt and not any(news):
                    break
            aside = Snapshot()  # read last, so that a file on its way back is never taken for both
            for path in sorted(self.dropped.glob("*.h5")):
                _read_into(aside, path)
            snapshot.dropped = list(aside.files.values())
        return snapshot

    def write_part(self, contents: Contents, prefix: str, into: Path | None = None) -> Path:
        final = (into or self.parts) / f"{prefix}-{secrets.token_hex(6)}.h5"
        self.write_file(final, encode(contents))
        return final

    def write_file(self, final: Path, content: bytes | memoryview) -> None:
        with self._refusals("write to"), replacing(final, self.path, durable=True) as file:
            file.write(content)
        _sync(final.parent)

    def remove(self, parts: Iterable[Path]) -> None:
        with self._refusals("write to"):
            for part in parts:
                part.unlink(missing_ok=True)

    def merge(self) -> None:
        """Gather everything into `results.h5`. Any number of jobs may do so at once."""
        if self.results.is_symlink():
            self._merge_beside_link()
            return
        for attempt in range(20):
            if not self._part_files():
                break
            snapshot = self.read()
            self.set_aside(snapshot)
            merged = self.write_part(snapshot.contents(), "merged")
            self.remove(path for path, _ in snapshot.files if path != self.results)
            with self._refusals("write to"):
                if self._retire_results(snapshot) and self._publish(merged):
                    break
            time.sleep(secrets.randbelow(50 * (attempt + 1)) / 1000)  # out of step with the other job
        remove_abandoned(self.path, ABANDONED_SECONDS)

    def _merge_beside_link(self) -> None:
        """The link's target may be another folder's store, so both stay as they are."""
        snapshot = Snapshot()
        with self._refusals("read"):
            for path in self._part_files():
                _read_into(snapshot, path)
        if len(snapshot.files) > 1:
            self.write_part(snapshot.contents(), "merged")
            self.remove(path for path, _ in snapshot.files)
        if snapshot.files:
            log.warning(
                "%s is a link, which is left as it is. Later runs are in %s, and every command reads both. "
                "To keep all results elsewhere, make the whole folder a link.",
                self.results,
                self.parts,
            )

    def set_aside(self, snapshot: Snapshot) -> None:
        for (path, stamp), cause in snapshot.damaged.items():
            with self._refusals("write to"), suppress(FileNotFoundError):
                if _stamp(path.stat()) == stamp:
                    target = self.path / "damaged" / f"{path.stem}-{secrets.token_hex(3)}.h5"
                    target.parent.mkdir(exist_ok=True)
                    path.rename(target)
                    log.warning(
                        "%s is damaged (%s). It is kept as %s; its runs count as missing.",
                        path,
                        cause,
                        target,
                    )

    def _retire_results(self, snapshot: Snapshot) -> bool:
        """Free the name. If another job has just put a newer file there, that one lives on as a part."""
        retired = self.parts / f"retired-{secrets.token_hex(6)}.h5"
        with suppress(FileNotFoundError):
            self.results.rename(retired)
            if (self.results, _stamp(retired.stat())) not in snapshot.files:
                return False
            retired.unlink()
        return True

    def _publish(self, merged: Path) -> bool:
        if not link_if_free(merged, self.results):
            return False
        _sync(self.path)
        merged.unlink(missing_ok=True)
        return True

    def _part_files(self) -> list[Path]:
        with suppress(FileNotFoundError):
            return sorted(
                path for path in self.parts.iterdir() if path.suffix == ".h5" and path.name[0] != "."
            )
        return []

    @contextmanager
    def _refusals(self, verb: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StoreError(
                f"cannot {verb} {self.path}: {error.strerror or error}. Stored runs are unharmed."
            ) from None


def read_every_copy(source: Path) -> Contents:
    """Of a folder or a single file, changing nothing. A damaged file is named and left out."""
    folder = Folder(source)
    if os.path.isfile(source):
        snapshot = Snapshot()
        with folder._refusals("read"):
            _read_into(snapshot, source)
    else:
        snapshot = folder.read()
    for (path, _), cause in snapshot.damaged.items():
        log.warning("%s is damaged (%s). The next launch sets it aside and does its runs again.", path, cause)
    if not snapshot.files:
        raise InputError(f"there are no results in {source}. Make some: mtsp grid +experiment=small")
    return snapshot.every_copy()


def _read_into(snapshot: Snapshot, path: Path) -> bool:
    """Returns whether there was news: an unread file, or a part that has just been merged away."""
    try:
        with path.open("rb") as file:
            key = path, _stamp(os.fstat(file.fileno()))
            if key in snapshot.files or key in snapshot.damaged:
                return False
            require_no_pointer(path, file.peek(len(LFS_MARK)))
            try:
                snapshot.files[key] = decode(file, str(path))
            except Damaged as error:
                snapshot.damaged[key] = str(error)
    except OSError as error:
        if error.errno not in (errno.ENOENT, errno.ESTALE):
            raise
        return path.name != RESULTS
    return True


def _stamp(status: os.stat_result) -> Stamp:
    return status.st_ino, status.st_size, status.st_mtime_ns


def _sync(folder: Path) -> None:
    """Make a rename durable. Some file systems cannot sync a folder."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
