"""A tuning study on disk: its record, and a store of its own, which no comparison reads."""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypedDict

from mtsp.errors import InputError
from mtsp.support.console import plural
from runners.store.folder import Folder

FOLDER = "tuning"
RECORD = "study.json"
VERSION = 1


class ConfigurationRecord(TypedDict):
    values: dict[str, Any]
    runs: int
    behind: float | None  # its mean gap less the leader's in the same cells
    history: list[tuple[int, float]]  # the same after each of its steps, by the study's runs so far
    error: str


class Pair(TypedDict):
    """The defaults and the winner on one test cell and seed."""

    cell: str
    instance: str
    run: int
    defaults: float
    winner: float


class Gain(TypedDict):
    """In percent of the defaults' cost, with a 95% interval."""

    mean: float
    low: float
    high: float


class Study(TypedDict):
    version: int
    id: str
    algorithm: str
    budget: str
    space: dict[str, dict[str, Any]]
    training: list[str]  # this and the next are cells
    test: list[str]
    allowed: int  # this and the next are runs
    used: int
    configurations: list[ConfigurationRecord]  # the defaults first
    ranking: list[int]  # the best first
    complete: bool
    pairs: list[Pair]
    gain: Gain | None
    findings: list[str]


def is_study(store: Path) -> bool:
    return os.path.isfile(store / RECORD)


def study_of(store: Path) -> Path | None:
    """The study's store that this is, or that this file is in."""
    home = store.parent if os.path.isfile(store) else store
    return home if is_study(home) else None


def store_of(source: str | os.PathLike[str]) -> Path:
    """An output folder that has no runs but a study's stands for those."""
    folder = Folder(Path(source).expanduser())
    has_own = os.path.exists(folder.results) or any(folder.parts.glob("*.h5"))
    return folder.path / FOLDER if is_study(folder.path / FOLDER) and not has_own else folder.path


def stores_to_compare(sources: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """A study may only be read alone: its runs were chosen by their results."""
    stores = list(dict.fromkeys(map(store_of, sources)))
    if len(stores) > 1 and (home := next(filter(None, map(study_of, stores)), None)):
        raise InputError(
            f"{home} holds tuning runs, which a comparison must leave out. Run best.yaml in a grid."
        )
    return stores


def read_study(store: Path) -> Study:
    try:
        study = json.loads((store / RECORD).read_bytes())
        if study["version"] == VERSION and study.keys() >= Study.__required_keys__:
            return study
    except (OSError, ValueError, TypeError, KeyError):
        pass
    raise InputError(
        f"cannot read {store / RECORD}. The study's own command writes it again, from the stored runs."
    )


def write_study(store: Path, study: Study) -> None:
    Folder(store).write_file(store / RECORD, json.dumps(study).encode())


def effort(study: Study) -> str:
    tried = plural(len(study["configurations"]), "configuration")
    return f"{study['used']:,} of {study['allowed']:,} runs, {tried}"
