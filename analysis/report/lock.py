"""Which of several jobs builds a report. A claim lives only while its owner keeps touching it."""

import hashlib
import itertools
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from runners.store import Contents

BEAT_SECONDS = 0.5
SILENT_SECONDS = 10.0


@contextmanager
def claim(folder: Path, stored: Contents) -> Iterator[bool]:
    """True if this job is to build it. False only once another has built it from the same runs."""
    runs = hashlib.sha256(b"".join(sorted(stored["runs"]["id"].tolist()))).hexdigest()[:16]
    built = folder / ".built"

    def is_built() -> bool:
        with suppress(OSError):
            return built.read_text() == runs and (folder / "index.html").exists()
        return False

    for attempt in itertools.count():
        if is_built():
            yield False
            return
        mark = folder / f".claim-{runs}{f'-{attempt}' * bool(attempt)}"
        if _take(mark):
            break
        _await_silence(mark)
    ended = threading.Event()
    threading.Thread(target=_beat, args=(mark, ended), daemon=True).start()
    try:
        yield not is_built()
        with suppress(OSError):
            built.write_text(runs)
    finally:
        ended.set()
        for own in folder.glob(f".claim-{runs}*"):
            with suppress(OSError):
                own.rmdir()


def _take(mark: Path) -> bool:
    """Making a folder is atomic, on NFS too."""
    with suppress(FileExistsError):
        mark.mkdir()
        return True
    return False


def _beat(mark: Path, ended: threading.Event) -> None:
    while not ended.wait(BEAT_SECONDS):
        with suppress(OSError):
            os.utime(mark)


def _await_silence(mark: Path) -> None:
    """Changes are watched, not times compared, since the clocks of two machines may differ."""
    seen = None
    changed_at = time.monotonic()
    with suppress(OSError):
        while time.monotonic() - changed_at < SILENT_SECONDS:
            descriptor = os.open(mark, os.O_RDONLY)  # which makes NFS look again
            touched = os.fstat(descriptor).st_mtime_ns
            os.close(descriptor)
            if touched != seen:
                seen = touched
                changed_at = time.monotonic()
            time.sleep(BEAT_SECONDS / 2)
