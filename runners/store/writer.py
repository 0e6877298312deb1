"""Saving results as they arrive, off the coordinator's thread."""

import time
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from runners.store.contents import Contents
from runners.store.folder import Folder

FLUSH_SECONDS = 2.0
GATHER_PARTS = 32  # this many small parts are rewritten as one, to keep a long job's files few
SMALL_BYTES = 16 * 2**20


class Writer:
    """Its methods raise `StoreError` for a write that has failed, also an earlier one."""

    def __init__(self, folder: Folder, launch: str) -> None:
        self.saved = 0
        self._folder = folder
        self._launch = launch
        self._waiting: list[Contents] = []
        self._small: dict[Path, Contents] = {}
        self._thread = ThreadPoolExecutor(1)
        self._writing: Future[None] | None = None
        self._flushed_at = time.monotonic()

    def add(self, contents: Contents) -> None:
        self._waiting.append(contents)

    def tick(self, *, idle: bool = False) -> None:
        """Start a write if one is due, or if no more is about to come. Never waits for the disk."""
        due = idle or time.monotonic() - self._flushed_at >= FLUSH_SECONDS
        if due and (not self._writing or self._writing.done()):
            self._start_write()

    def flush(self) -> None:
        """Return once all that was added is on disk."""
        self._start_write()
        self._await_write()

    def _start_write(self) -> None:
        self._await_write()
        if self._waiting:
            self._writing = self._thread.submit(self._write, self._waiting)
            self._waiting = []
            self._flushed_at = time.monotonic()

    def _await_write(self) -> None:
        writing = self._writing
        self._writing = None
        if writing:
            writing.result()

    def _write(self, batches: list[Contents]) -> None:
        news = Contents.concatenate(batches)
        sizes = sum(part.size for part in self._small.values())
        if sizes > SMALL_BYTES:
            self._small.clear()
        gathered = self._small if len(self._small) >= GATHER_PARTS else {}
        contents = Contents.concatenate([*gathered.values(), news])
        path = self._folder.write_part(contents, self._launch)
        self.saved += len(news["runs"])
        self._folder.remove(gathered)
        gathered.clear()
        self._small[path] = contents
