"""The saved states of unfinished runs: one file of plain arrays each, in `checkpoints/`."""

import json
import logging
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mtsp.search.checkpoint import BadCheckpoint, State
from mtsp.support.files import remove_abandoned, replacing
from runners.store import Contents
from runners.store.spec import Spec

if TYPE_CHECKING:
    from runners.execution.protocol import BatchListener, Policy

FOLDER = "checkpoints"
VERSION = 1
ABANDONED_SECONDS = 600  # a temporary file this old has lost its writer

log = logging.getLogger(__name__)


def checkpoint_path(folder: Path, spec: Spec, run: int) -> Path:
    """The same for every revision, so that one that is outdated is found, and reported."""
    return folder / FOLDER / f"{spec.id_of_any_revision}-{run}.npz"


class Checkpoints:
    """Those of one run."""

    def __init__(self, policy: "Policy", spec: Spec, run: int, code: str, listener: "BatchListener") -> None:
        self.interval = policy.checkpoint or 0.0
        self.expect = listener.expect
        self.state: State | None = None
        self._path = checkpoint_path(policy.folder, spec, run)
        self._listener = listener
        self._saved = False
        self._title = f"{spec.title}, run {run}"
        self._stamp = json.dumps([VERSION, spec.id, code or spec.code])

    def load(self) -> State | None:
        if not self.interval or not os.path.exists(self._path):
            return None
        try:
            with np.load(self._path, allow_pickle=False) as archive:  # each array has a checksum
                state = dict(archive)
            if str(state.pop("stamp")) == self._stamp:
                self.state = state
            else:
                self._restart("it is outdated, from another revision")
        except Exception as error:
            self._restart(f"it is damaged ({error})")
        return self.state

    def save(self, state: State) -> None:
        if objects := [name for name, array in state.items() if array.dtype.hasobject]:
            raise TypeError(f"save_state must give arrays of numbers or text, which {objects[0]} is not.")
        try:
            with replacing(self._path, durable=True) as file:
                np.savez(file, stamp=self._stamp, **state)  # type: ignore[arg-type]
        except OSError as error:
            log.warning("cannot save a checkpoint of %s: %s.", self._title, error.strerror)
        else:
            self._saved = True
            self._listener.saved()

    def give_up(self, error: BaseException) -> None:
        """After an error. A state that led to nothing else is not tried again."""
        if self.state is not None and not self._saved:
            self._restart(
                str(error) if isinstance(error, BadCheckpoint) else "the run failed on going on from it"
            )

    def _restart(self, cause: str) -> None:
        log.warning("%s restarts without its checkpoint: %s.", self._title, cause)
        discard(self._path)


def discard(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def present(folder: Path) -> set[str]:
    with suppress(OSError):
        return set(os.listdir(folder / FOLDER))
    return set()


def sweep(folder: Path, stored: Contents, specs: Iterable[Spec]) -> None:
    """Remove those of runs that are safely stored."""
    done = {spec.id_of_any_revision: stored.done.get(spec.id, set()) for spec in specs}
    for name in present(folder):
        owner, _, run = name.partition(".")[0].partition("-")
        if run.isdecimal() and int(run) in done.get(owner, ()):
            discard(folder / FOLDER / name)
    remove_abandoned(folder / FOLDER, ABANDONED_SECONDS)
    with suppress(OSError):
        (folder / FOLDER).rmdir()
