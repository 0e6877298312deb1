"""Paths that are no files, and writing files so that no reader sees half of one and no one's work is lost."""

import hashlib
import os
import secrets
import sys
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from mtsp.errors import InputError

LFS_MARK = b"version https://git-lfs"
KEPT = "kept"  # the folder for files that were edited, and then written again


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


@contextmanager
def replacing(path: Path, scratch: Path | None = None, *, durable: bool = False) -> Iterator[BinaryIO]:
    """A file to write, which takes the place of `path` once it is whole. Until then it lies in `scratch`.

    A `durable` file is on the disk before it gets its name.
    """
    temporary = (scratch or path.parent) / f".{path.name}-{secrets.token_hex(6)}.tmp"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("xb") as file:
            yield file
            if durable:
                file.flush()
                os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink()


def link_if_free(source: Path, name: Path) -> bool:
    """Give a file this name too, unless another process has taken it. A rename would overwrite that file."""
    try:
        os.link(source, name)
    except (FileExistsError, FileNotFoundError):
        return False
    except OSError:  # no hard links on this file system
        if name.exists() or not source.exists():
            return False
        source.rename(name)
    return True


def remove_abandoned(folder: Path, seconds: float) -> None:
    """A temporary file of `replacing` that is this old has lost its writer."""
    for temporary in folder.glob(".*-????????????.tmp"):
        with suppress(OSError):
            if time.time() - temporary.stat().st_mtime > seconds:
                temporary.unlink()


def write_whole(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


class OutputFolder:
    """A folder in which a command replaces only what a command wrote there, and nobody changed since.

    The file `listing` names those files, each with the hash of its content.
    """

    def __init__(self, path: Path, listing: str = ".mtsp-written") -> None:
        self.path = path
        self._listing = path / listing

    def require_free(self, names: Iterable[str]) -> None:
        """Refuse to go on if someone else's file has one of these names."""
        with self._explaining():
            self.path.mkdir(parents=True, exist_ok=True)
            if not os.access(self.path, os.W_OK):
                raise PermissionError(0, "Permission denied")
            for name in sorted(set(names) - self._listed().keys()):
                if os.path.lexists(self.path / name):
                    raise InputError(
                        f"{self.path / name} exists, and this program did not write it. Remove it, or "
                        "choose another name or folder."
                    )

    def write(self, files: Mapping[str, bytes], *, remove_others: bool = False) -> None:
        """Write the files, by their paths in the folder. One that was edited is first moved to `KEPT`."""
        with self._explaining():
            new = {name: digest(content) for name, content in files.items()}
            present = {name: self._hash_of(name) for name in files}
            self.require_free(name for name in files if present[name] != new[name])
            listed = self._listed()
            for name, found in present.items():
                if found and found not in {new[name], *listed[name]}:
                    self._keep(name, found)
                listed[name].add(new[name])
            self._list(listed)  # first, so that a crash leaves no file that looks like someone else's
            for name, content in files.items():
                write_whole(self.path / name, content)
                listed[name] = {new[name]}
            for name in listed.keys() - files.keys():
                if remove_others and self._hash_of(name) in {None, *listed[name]}:
                    (self.path / name).unlink(missing_ok=True)
                    del listed[name]
            self._list(listed)

    def _listed(self) -> defaultdict[str, set[str]]:
        listed = defaultdict[str, set[str]](set)
        lines = self._listing.read_bytes().splitlines() if self._listing.exists() else []
        for name, *hashes in (os.fsdecode(line).split("\t") for line in lines):
            if (self.path / name).parent.resolve().is_relative_to(self.path.resolve()):
                listed[name].update(hashes)
        return listed

    def _list(self, listed: Mapping[str, set[str]]) -> None:
        lines = ("\t".join([name, *sorted(listed[name])]) for name in sorted(listed))
        write_whole(self._listing, os.fsencode("\n".join(lines)))

    def _hash_of(self, name: str) -> str | None:
        return digest((self.path / name).read_bytes()) if (self.path / name).is_file() else None

    def _keep(self, name: str, content_hash: str) -> None:
        kept = (self.path / KEPT / name).with_stem(f"{Path(name).stem}-{content_hash[:8]}")
        kept.parent.mkdir(parents=True, exist_ok=True)
        (self.path / name).replace(kept)
        print(
            f"{self.path / name} was changed after it was written. That version is kept as {kept}.",
            file=sys.stderr,
        )

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"cannot write to {self.path}: {error.strerror}. Choose another folder."
            ) from None


def digest(content: str | bytes, length: int = 16) -> str:
    """The beginning of a SHA-256, as ids and the names of files hold it."""
    data = content.encode(errors="surrogateescape") if isinstance(content, str) else content
    return hashlib.sha256(data).hexdigest()[:length]
