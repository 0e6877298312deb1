"""What each worker is running, in `running/`. It tells `status` of live launches and slow runs, and a
relaunch of fatal ones.

The files are hints: nothing fails if one cannot be written or read.
"""

import json
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import psutil

FOLDER = "running"
WIDTH = 512  # of a record, so that one write replaces the last
BEAT_SECONDS = 30.0
LAUNCH = -1  # in the place of a rank: the entry that shows a whole launch to be alive


class JournalEntry(NamedTuple):
    path: Path
    spec: str  # empty between runs
    run: int
    since: float
    host: str
    pid: int
    lost: bool  # its rank was seen to die before the rest of the job

    @property
    def launch(self) -> str:
        return self.path.name.partition("-")[0]

    @property
    def rank(self) -> int:
        return int(self.path.name.partition("-")[2])

    def is_alive(self) -> bool:
        with suppress(OSError, psutil.Error):
            if (
                self.host == socket.gethostname()
                and psutil.Process(self.pid).status() == psutil.STATUS_ZOMBIE
            ):
                return False
            return time.time() - self.path.stat().st_mtime < 3 * BEAT_SECONDS
        return False


class Journal:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._descriptor: int | None = None

    def note(self, spec: str, run: int, since: float, *, sync: bool = False) -> None:
        """Other machines may see it only after a `sync`."""
        record = json.dumps([spec, run, since, socket.gethostname(), os.getpid()]).ljust(WIDTH)
        with suppress(OSError):
            if self._descriptor is None:
                self.path.parent.mkdir(exist_ok=True)
                self._descriptor = os.open(self.path, os.O_WRONLY | os.O_CREAT, 0o666)
            os.pwrite(self._descriptor, record.encode(), 0)
            if sync:
                os.fsync(self._descriptor)

    def clear(self, *, always: bool) -> None:
        if always or self._descriptor is not None:
            self.note("", 0, 0.0)

    def close(self) -> None:
        with suppress(OSError):
            if self._descriptor is not None:
                os.close(self._descriptor)
                self._descriptor = None
            self.path.unlink()
            self.path.parent.rmdir()  # if this was the last


@lru_cache(maxsize=8192)
def journal_of(folder: Path, launch: str, rank: int) -> Journal:
    return Journal(folder / FOLDER / f"{launch}-{rank}")


@contextmanager
def beating(folder: Path, launch: str) -> Iterator[None]:
    """Show that a launch is alive. Its entry stays behind only if the launch is killed."""
    journal = journal_of(folder, launch, LAUNCH)
    began = time.time()
    ended = threading.Event()

    def beat() -> None:
        journal.note("", 0, began, sync=True)
        while not ended.wait(BEAT_SECONDS):
            journal.note("", 0, began, sync=True)

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join(1.0)
        journal.close()


def mark_lost(path: str) -> None:
    with suppress(OSError), open(path, "r+b") as file:
        os.pwrite(file.fileno(), b"lost", WIDTH)


def entries(folder: Path) -> Iterator[JournalEntry]:
    for path in sorted((folder / FOLDER).glob("*-[0-9]*")):
        with suppress(OSError, ValueError, TypeError):
            record = path.read_bytes()
            spec, run, since, host, pid = json.loads(record[:WIDTH])
            yield JournalEntry(
                path, str(spec), int(run), float(since), str(host), int(pid), len(record) > WIDTH
            )


def dead_entries(folder: Path) -> list[JournalEntry]:
    return [entry for entry in entries(folder) if not entry.is_alive()]
