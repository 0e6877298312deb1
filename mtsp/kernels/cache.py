"""Where compiled kernels are kept, so that any number of ranks can start at once.

numba's own cache misses edits to a callee in another file, and can pair an index with the wrong data when
two processes add different entries. Here a folder is named after all the source, the versions and the
processor, and each kernel has one signature, so racing writers can only write the same thing.
"""

import logging
import os
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import binding

from mtsp.support.files import digest
from mtsp.support.processes import collecting_rarely

_WRITABLE = stat.S_IWGRP | stat.S_IWOTH

log = logging.getLogger(__name__)


def known_options(**options: bool) -> dict[str, bool]:
    """Those of these private options that numba still has."""
    with suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}
    return {}


def attach_cache(dispatcher: Any, function: Callable[..., Any]) -> None:
    """This rests on private parts of numba. If they have moved, the kernel is compiled in each process."""
    if folder := cache_folder(Path(function.__code__.co_filename).parent):
        previous = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder)
        try:
            with suppress(Exception):  # also a folder that has become unwritable
                from mtsp.kernels.tolerant_cache import TolerantCache

                tolerant = TolerantCache(function)
                if Path(tolerant.cache_path).is_relative_to(folder):  # numba may fall back to another
                    dispatcher._cache = tolerant
        finally:
            numba.config.CACHE_DIR = previous


@cache
def cache_folder(package: Path) -> Path | None:
    """The first usable place for this package's kernels, or None to compile in memory."""
    for root in _roots():
        with suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            folder = root / f"{package.name}-{_fingerprint(package)}"
            if not _is_private(root):
                continue
            folder.mkdir(mode=0o700, exist_ok=True)
            if not _is_private(folder):
                continue
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


@contextmanager
def compiling(package: Path, case: str = "plain") -> Iterator[bool]:
    """Let one process compile, and say so, while the others wait. Gives whether this one fills the cache."""
    folder = cache_folder(package)
    ready = folder / f"{case}-ready" if folder else None
    with collecting_rarely(), ExitStack() as turn:
        if ready and not ready.exists():
            from filelock import FileLock

            with suppress(OSError, NotImplementedError):  # the lock saves work; safety does not depend on it
                turn.enter_context(FileLock(ready.with_name("lock")))
        if ready and ready.exists():
            turn.close()
            yield False
            return
        note = f"Compiling the {package.name} kernels for this processor; later launches reuse them."
        print(note, file=sys.stderr, flush=True)
        yield ready is not None
        if ready:
            with suppress(OSError):
                ready.touch()


@cache
def _is_private(folder: Path) -> bool:
    """Cached code is unpickled and run, so nobody else may be able to write here, or to swap the folder."""
    own = folder.stat()
    around = folder.resolve().parent.stat()
    swappable = around.st_mode & _WRITABLE and not around.st_mode & stat.S_ISVTX
    if swappable and not around.st_mode & stat.S_IWOTH and around.st_gid == os.getuid() == around.st_uid:
        swappable = False  # a group of the user alone
    if own.st_uid != os.getuid() or own.st_mode & _WRITABLE or swappable:
        log.warning("others can write to %s or the folder around it, so no kernels are kept there.", folder)
        return False
    return True


def _roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "mtsp")
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if os.path.isabs(home):
        yield Path(home, "mtsp")
    yield Path(tempfile.gettempdir(), f"mtsp-{os.getuid()}")


def _fingerprint(package: Path) -> str:
    sources = sorted({*package.glob("*.py"), *Path(__file__).parent.glob("*.py")})
    processor = binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    checks = numba.config.BOUNDSCHECK
    setting = (sys.version, numba.__version__, np.__version__, processor, checks, package)
    return digest(b"".join(map(Path.read_bytes, sources)) + repr(setting).encode())
