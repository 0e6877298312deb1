"""An output folder whose name holds the time of the launch, as in `output_dir=results/${now:%H-%M-%S}`.

Such a name would send each requeue and each shard to a new folder. So a launch notes its time in a file
beside the folder, and the same command keeps that time until its work is complete.
"""

import json
import logging
import os
import secrets
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from mtsp.errors import InputError
from mtsp.support.files import digest, link_if_free
from runners.config.origins import Resolved
from runners.process.environment import batch_job
from runners.store import Folder
from runners.store.run_counts import count_by_cell
from runners.store.study import is_study, read_study, store_of

NOTES = ".launch-times"
GOING_ON = """Going on in {}, where this command began. Once that is complete,
the command gets a new folder. For one now, set another output_dir."""
_UNLIKE_TIMES = datetime(2001, 1, 1, 1, 1, 1, 1), datetime(2112, 12, 14, 14, 12, 12, 12)
_HOW_IT_RUNS = ("shard", "workers", "dry_run", "debug", "guard", "checkpoint", "ranks_per_run")


def compose_resumably(
    compose: Callable[[datetime], Resolved], now: datetime, *, may_write: bool = True
) -> Resolved:
    """The config at the time `now`, or at that of an unfinished launch of the same command."""
    config = compose(now)
    if not config.uses_now:
        return config
    first, second = (_quietly(compose, time) for time in _UNLIKE_TIMES)
    if first["output_dir"] == second["output_dir"]:
        return config
    above = Path(os.path.commonpath([_folder(first).absolute(), _folder(second).absolute()]))
    work = {key: value for key, value in first.items() if key not in _HOW_IT_RUNS}
    notes = above / NOTES / digest(json.dumps(work, sort_keys=True, default=lambda one: type(one).__name__))
    try:
        while True:
            count = len(list(notes.glob("*.json")))
            if count and (earlier := _unfinished(compose, notes / f"{count}.json")):
                print(GOING_ON.format(earlier["output_dir"]), flush=True)
                return earlier
            is_passive = config["dry_run"] or not may_write
            if is_passive or _claim(notes / f"{count + 1}.json", now, _folder(config)):
                return config
    except OSError as error:
        raise InputError(f"cannot write to {above}: {error.strerror}.") from None


def _quietly(compose: Callable[[datetime], Resolved], time: datetime) -> Resolved:
    """Without the warnings, which the first composition has given."""
    logging.disable(logging.WARNING)
    try:
        return compose(time)
    finally:
        logging.disable(logging.NOTSET)


def _folder(config: Resolved) -> Path:
    return Path(str(config["output_dir"])).expanduser()


def _unfinished(compose: Callable[[datetime], Resolved], note: Path) -> Resolved | None:
    """The config of the launch that wrote this note, if this one must go on with it.

    A requeued job goes on also with work that is complete, since it may have been stopped during the report.
    """
    with suppress(ValueError, KeyError, TypeError):
        content = json.loads(note.read_bytes())
        config = _quietly(compose, datetime.fromisoformat(content["time"]))
        is_same_job = content["job"] is not None and content["job"] == batch_job()
        if _folder(config).is_dir() and (is_same_job or not _is_complete(_folder(config))):
            return config
    return None


def _is_complete(folder: Path) -> bool:
    if is_study(store := store_of(folder)):
        return read_study(store)["complete"]
    stored = Folder(folder).read().contents()
    counts = count_by_cell(stored, stored, stored.latest_plan)
    return bool(counts) and not any(count.failed or count.missing for count in counts)


def _claim(note: Path, now: datetime, folder: Path) -> bool:
    """Whether this launch was the first to write the note."""
    is_new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    note.parent.mkdir(parents=True, exist_ok=True)
    temporary = note.with_suffix(f".{secrets.token_hex(6)}.tmp")
    temporary.write_text(json.dumps({"time": now.isoformat(), "job": batch_job(), "folder": str(folder)}))
    is_first = link_if_free(temporary, note)
    temporary.unlink(missing_ok=True)
    if is_new and not is_first:
        with suppress(OSError):
            if json.loads(note.read_bytes())["folder"] != str(folder):
                folder.rmdir()
    return is_first
