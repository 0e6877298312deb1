"""A folder's lower bounds: `bounds/`, with a small file for each cell and time allowed."""

import hashlib
import json
import os
from collections.abc import Iterable
from pathlib import Path

from mtsp.model.problem import Problem
from mtsp.model.tolerances import Bound
from mtsp.reference.known_bounds import record_of
from runners.store.folder import Folder

FOLDER = "bounds"


def bound_files(sources: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """Of output folders, or beside results files."""
    paths = [Path(source).expanduser() for source in sources]
    homes = dict.fromkeys(path if path.is_dir() else path.parent for path in paths)
    return [file for home in homes for file in sorted((home / FOLDER).glob("*.jsonl"))]


def bound_path(folder: Path, problem: Problem, seconds: float) -> Path:
    name = hashlib.sha256(json.dumps(problem.key.stated()).encode()).hexdigest()[:16]
    return folder / FOLDER / f"{name}-{seconds:g}s.jsonl"


def write_bound(folder: Path, problem: Problem, seconds: float, bound: Bound) -> None:
    line = json.dumps(record_of(problem, bound)) + "\n"
    Folder(folder).write_file(bound_path(folder, problem, seconds), line.encode())
