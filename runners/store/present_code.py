"""Whether stored runs are of the code as it now stands. A user's files are read, and never run."""

import ast
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from mtsp.errors import InputError
from mtsp.plugins.normal_form import normal_hash
from mtsp.search import registry
from runners.store.sources import OUTLINE, Sources, files_among, without_code_hashes
from runners.store.spec import CHAIN, Spec

_ANY = ".*"  # the revision of a stage that is the user's, whose files are compared instead


class PresentCode:
    """It looks for a user's file where Python would, and then in the folders above the results."""

    def __init__(self, results: Path | None) -> None:
        above = results.absolute().parents if results else ()
        self._folders = [Path(), *map(Path, sys.path), *above]

    def matches(self, spec: Spec, sources: Sources) -> bool | None:
        """None if the code cannot be seen from here, as that of a notebook cannot."""
        if (stated := self._stated_revision(spec)) is not None:
            return stated == spec.revision
        verdicts = (
            [_matches_built_in(spec)] if spec.target == CHAIN or spec.target in registry.BUILT_IN else []
        )
        for name, content in files_among(sources).items():
            present = self._read(name, spec)
            verdicts.append(
                None if present is None else normal_hash(name, present) == normal_hash(name, content)
            )
        if False in verdicts:
            return False
        return None if None in verdicts or OUTLINE in sources or not verdicts else True

    def _stated_revision(self, spec: Spec) -> str | None:
        """The `REVISION` that a user's class sets by hand. Edits under it make no new revision."""
        module, _, name = spec.target.rpartition(".")
        for file in files_of_module(module) if module.partition(".")[0] not in ("", "mtsp") else ():
            with suppress(SyntaxError, ValueError):
                for node in ast.parse(self._read(file, spec) or b"").body:
                    if isinstance(node, ast.ClassDef) and node.name == name:
                        return next(_revisions_in(node), None)
        return None

    def _read(self, name: str, spec: Spec) -> bytes | None:
        paths = [folder / name for folder in self._folders]
        if name.startswith("elsewhere/"):  # outside the working folder, so a parameter has its path
            words = re.split(r"[\s='\"]", " ".join(map(str, spec.parameters.values())))
            paths = [
                Path(os.path.expanduser(word)) for word in words if word.endswith(name[len("elsewhere") :])
            ]
        for path in filter(os.path.isfile, paths):
            with suppress(OSError):
                return path.read_bytes()
        return None


def files_of_module(module: str) -> tuple[str, str]:
    """The two names under which a module can be among the stored files."""
    return f"{module.replace('.', '/')}.py", f"{module.replace('.', '/')}/__init__.py"


def _revisions_in(definition: ast.ClassDef) -> Iterator[str]:
    for statement in definition.body:
        match statement:
            case ast.Assign([ast.Name("REVISION")], ast.Constant(value)) | ast.AnnAssign(
                ast.Name("REVISION"), _, ast.Constant(value)
            ) if value is not None:
                yield str(value)


def _matches_built_in(spec: Spec) -> bool | None:
    """Whether the project's own part of the revision is that of the installed release."""
    if spec.stages:
        parts = [_installed_revision(stage) if stage in registry.BUILT_IN else _ANY for stage in spec.stages]
        parts.insert(0, str(registry.find_class(spec.target).REVISION))
    else:
        parts = [_installed_revision(spec.target)]
    if None in parts:
        return None
    pattern = r"\.".join(part if part == _ANY else re.escape(str(part)) for part in parts)
    return bool(re.fullmatch(pattern, without_code_hashes(spec)))


@cache
def _installed_revision(name: str) -> str | None:
    """With the default parameters, since a stored one may name a user's module. None if a peer is missing."""
    try:
        return registry.find_class(name)().revision()
    except InputError:
        return None
