"""Which of an algorithm's stored revisions is the current one.

It is that of the code as it now stands, and otherwise that of the first folder. Within one folder, a higher
`REVISION` comes next. Only if all of that leaves it open does the order of the launches decide.
"""

import ast
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from runners.store.present_code import PresentCode, files_of_module
from runners.store.sources import Sources, without_code_hashes
from runners.store.spec import Spec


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
