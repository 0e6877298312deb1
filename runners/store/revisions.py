"""Which of an algorithm's stored revisions are the same code, and which is the current one.

Two revisions are the same code if they differ only in comments and layout. The current one is that of the
code as it now stands, and otherwise that of the first folder. Within one folder, a higher `REVISION` comes
next. Only if all of that leaves it open does the order of the launches decide.
"""

import ast
import os
import re
import sys
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from mtsp.errors import InputError
from mtsp.plugins import DATA_MARK, is_code_of
from mtsp.plugins.normal_form import normal_hash, normal_outline
from mtsp.search import registry
from mtsp.search.registry import BUILT_IN
from runners.store.spec import CHAIN, Spec

OUTLINE = "outline.txt"  # among the sources: the classes and functions that have no file
Sources = Mapping[str, bytes]
_ANY = ".*"  # the revision of a stage that is the user's, whose files are compared instead


def files_among(sources: Sources) -> dict[str, bytes]:
    """Without the outline, and without the algorithms that were given as objects."""
    return {
        name: content
        for name, content in sources.items()
        if name != OUTLINE and not re.fullmatch(r"[0-9a-f]{16}\.pickle", name)
    }


def identity_of(spec: Spec, sources: Sources) -> Hashable:
    """A value that is equal for two revisions of one lineage that differ only in comments and layout."""
    return spec.lineage, without_code_hashes(spec), normal_form(spec.code, sources)


def normal_form(code: str, sources: Sources) -> Hashable:
    """A value that is equal for two code ids whose code differs only in comments and layout."""
    files = files_among(sources)
    outline = sources.get(OUTLINE, b"").decode(errors="replace")
    if not is_code_of(code, files, outline):  # a file was too large to be stored
        return code
    hashes = frozenset((name, normal_hash(name, content)) for name, content in files.items())
    return hashes, normal_outline(outline), code.partition(DATA_MARK)[2]


def without_code_hashes(spec: Spec) -> str:
    """The part of a revision that does not come from the user's code, such as a built-in's `REVISION`."""
    revision = re.sub(rf"{re.escape(DATA_MARK)}[0-9a-f]{{8}}", "", spec.revision)
    hashes = re.findall("[0-9a-f]{8}", spec.code.partition(DATA_MARK)[0])
    is_composite = spec.target == CHAIN or spec.target in BUILT_IN  # its parts may have hashes of their own
    if hashes and is_composite and "lkh" not in spec.stages:  # the hash of LKH-3's binary must stay
        hashes = [r"\b[0-9a-f]{8}\b"]
    return re.sub(rf"\+?(?:{'|'.join(hashes)})", "", revision) if hashes else revision


class PresentCode:
    """Tells whether stored runs are of the code as it now stands. A user's files are read, and never run.

    It looks for such a file where Python would, and then in the folders above the results.
    """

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
        if module.partition(".")[0] in ("", "mtsp"):
            return None
        for file in files_of_module(module):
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


class Standing(NamedTuple):
    """What speaks for a revision. The lowest is the current one."""

    is_not_present: bool
    folder: int  # the place of the first folder that holds it
    numbers: tuple[int, ...]  # the project's own or hand-set revisions in it, negated


class Revisions:
    """`specs` come in the order of the folders, and within a folder from the latest launch back."""

    def __init__(
        self,
        specs: Mapping[str, Spec],
        folders: Mapping[str, int],
        sources: Callable[[str], Sources],
        present: PresentCode,
    ) -> None:
        self._specs = specs
        self._folders = folders
        self._sources = cache(sources)
        self._present = present
        self._matches: dict[tuple[str, str], bool | None] = {}
        self._firsts = defaultdict[str, dict[str, Spec]](dict)  # by lineage and revision
        for spec in specs.values():
            self._firsts[spec.lineage].setdefault(spec.revision, spec)
        self._renamed = dict(self._find_renamed())

    def aged(self) -> dict[str, Spec]:
        """The specifications, each with its revision's place behind the current one as its `age`."""
        ages = {
            (lineage, spec.revision): age
            for lineage in self._firsts
            for age, spec in enumerate(self.ranked(lineage), lineage in self._renamed)
        }
        return {
            key: replace(spec, age=age) if (age := ages[spec.lineage, spec.revision]) else spec
            for key, spec in self._specs.items()
        }

    def ranked(self, lineage: str) -> list[Spec]:
        """A specification for each revision, the current one first."""
        firsts = list(self._firsts[lineage].values())
        return sorted(firsts, key=self.standing) if len(firsts) > 1 else firsts

    def successor(self, spec: Spec) -> Spec:
        """The specification that stands for the code that has replaced this one's."""
        return self._renamed.get(spec.lineage) or self.ranked(spec.lineage)[0]

    def is_replaced(self, spec: Spec) -> bool:
        """Whether it is outdated for a better reason than the order of the launches."""
        successor = self.successor(spec)
        if successor.lineage != spec.lineage:
            return bool(self.is_present(successor)) and not self.is_present(spec)
        return not self.is_present(spec) and self.standing(successor) < self.standing(spec)

    def is_present(self, spec: Spec) -> bool | None:
        """Whether it is of the code as it now stands. None if that code cannot be seen."""
        if (key := (spec.lineage, spec.revision)) not in self._matches:
            self._matches[key] = self._present.matches(spec, self._sources(spec.code) if spec.code else {})
        return self._matches[key]

    def standing(self, spec: Spec) -> Standing:
        first = self._firsts[spec.lineage][spec.revision]
        stated = without_code_hashes(spec)
        numbers = re.findall(r"(?<![^.-])\d{1,7}(?![^.-])", stated)  # a hash has eight digits
        return Standing(
            not self.is_present(spec), self._folders.get(first.id, 0), tuple(-int(n) for n in numbers)
        )

    def _find_renamed(self) -> Iterator[tuple[str, Spec]]:
        """Each lineage whose function or class the current version of its file no longer defines.

        It comes with a specification that has that version.
        """
        with_code = [spec for own in self._firsts.values() for spec in own.values() if spec.code]
        if len({spec.code for spec in with_code}) < 2:
            return
        order = {key: place for place, key in enumerate(self._specs)}
        current: dict[str, Spec] = {}
        for spec in sorted(with_code, key=lambda spec: (not self.is_present(spec), order[spec.id])):
            for file in self._sources(spec.code):
                current.setdefault(file, spec)
        defined = cache(_defined_names)
        for spec in (self.ranked(lineage)[0] for lineage in self._firsts):
            files = self._sources(spec.code) if spec.code else {}
            for file, name in _named_objects(spec):
                if file in files and not self.is_present(spec):
                    later = current[file]
                    if name in defined(files[file]) - defined(self._sources(later.code)[file]):
                        yield spec.lineage, later


def _named_objects(spec: Spec) -> Iterator[tuple[str, str]]:
    """The file and the name of each `module.name` among the class and the parameters."""
    texts = [spec.target, *(value for value in spec.parameters.values() if isinstance(value, str))]
    for module, name in re.findall(r"([A-Za-z_][\w.]*)\.(\w+)", " ".join(texts)):
        yield from ((file, name) for file in files_of_module(module))


def _defined_names(source: bytes) -> set[str]:
    """The source is only parsed, and never run."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):
        return set()
    names = {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    names |= {node.asname or node.name for node in nodes if isinstance(node, ast.alias)}
    return names | {
        node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    }
