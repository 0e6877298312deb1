"""Making a run's algorithm, from the very code that its launch planned with."""

import pickle
import sys
from functools import lru_cache
from pathlib import Path

from mtsp.plugins import code_of, normal_content_hash
from mtsp.search import registry
from mtsp.search.solver import Algorithm
from runners.plan import Program
from runners.store.spec import Spec

_CHANGED = "has changed since this launch began. Launch again, and its runs get a new revision."
_on_disk: dict[str, dict[Path, str]] = {}  # by code id: the files that this process has not loaded


class CodeChanged(RuntimeError):
    """A result would be stored under the revision of other code."""


def load_algorithm(spec: Spec, program: Program) -> Algorithm:
    algorithm = _unpickled(program.pickled) if program.pickled else spec.build_algorithm(program.variables)
    if program.normal_id and program.normal_id not in _on_disk:
        if (code := code_of(algorithm)).normal_id != program.normal_id:
            raise CodeChanged(f"the code of {spec.algorithm} {_CHANGED}")
        loaded = {getattr(module, "__file__", None) for module in list(sys.modules.values())}
        _on_disk[program.normal_id] = {
            path: normal_content_hash(path) for path in code.files.values() if str(path) not in loaded
        }
    for path, content in _on_disk.get(program.normal_id, {}).items():
        if normal_content_hash(path) != content:
            raise CodeChanged(f"{path} {_CHANGED}")
    return registry.for_workers(algorithm, spec.cores) if spec.cores > 1 else algorithm


def _unpickled(pickled: bytes) -> Algorithm:
    """A fresh object for each run, so that none depends on what ran before. Compiled functions are shared."""
    _first_copy(pickled)
    return pickle.loads(pickled)


@lru_cache(maxsize=32)
def _first_copy(pickled: bytes) -> Algorithm:
    """While this lives, cloudpickle and numba give later copies the same classes and dispatchers."""
    return pickle.loads(pickled)
