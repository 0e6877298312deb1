"""Where compiled kernels are kept, so that any number of ranks can start at once.

numba's own cache misses edits to a callee in another file, and can pair an index with the wrong data when
two processes add different entries. Here a folder is named after all the source, the versions and the
processor, and each kernel has one signature, so racing writers can only write the same thing.
"""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import binding
from numba.core.caching import FunctionCache

if sys.platform != "win32":
    import fcntl


class TolerantCache(FunctionCache):
    """A damaged entry or a full disk costs a compilation, not a run."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Unlike numba's, this leaves its runtime and typing tables unloaded: no cached kernel uses them."""
        try:
            return self._load_overload(signature, context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


def attach_cache(dispatcher: Any, function: Callable[..., Any]) -> None:
    if folder := cache_folder(Path(function.__code__.co_filename).parent):
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            with suppress(RuntimeError):  # the folder has become unwritable
                dispatcher._cache = TolerantCache(function)
        finally:
            numba.config.CACHE_DIR = previous


@cache
def cache_folder(package: Path) -> Path | None:
    """The first usable place for this package's kernels, or None to compile in memory."""
    for root in _roots():
        with suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if root.parent == Path(tempfile.gettempdir()) and root.stat().st_uid != _user():
                continue  # anyone can make this name, and cached code gets executed
            folder = root / f"{package.name}-{_fingerprint(package)}"
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


@contextmanager
def compiling(package: Path) -> Iterator[None]:
    """Let one process compile, and say so, while the others wait for its result."""
    folder = cache_folder(package)
    if folder and (folder / "ready").exists():
        yield
        return
    with _turn(folder):
        if not (folder and (folder / "ready").exists()):
            print(
                f"Compiling the {package.name} kernels; later launches reuse them.",
                file=sys.stderr,
                flush=True,
            )
            yield
            if folder:
                with suppress(OSError):
                    (folder / "ready").touch()
            return
    yield


@contextmanager
def _turn(folder: Path | None) -> Iterator[None]:
    """A lock where the file system has them. It saves work; safety does not depend on it."""
    descriptor = None
    if folder and sys.platform != "win32":
        with suppress(OSError):
            descriptor = os.open(folder / "lock", os.O_CREAT | os.O_WRONLY)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
    try:
        yield
    finally:
        if descriptor is not None:
            os.close(descriptor)


def _roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "mtsp")
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if os.path.isabs(home):
        yield Path(home, "mtsp")
    yield Path(tempfile.gettempdir(), f"mtsp-{_user()}")


def _user() -> int:
    return os.getuid() if hasattr(os, "getuid") else 0


def _fingerprint(package: Path) -> str:
    sources = sorted({*package.glob("*.py"), *Path(__file__).parent.glob("*.py")})
    processor = binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    checks = numba.config.BOUNDSCHECK
    setting = (sys.version, numba.__version__, np.__version__, processor, checks, package)
    return hashlib.sha256(b"".join(map(Path.read_bytes, sources)) + repr(setting).encode()).hexdigest()[:16]
