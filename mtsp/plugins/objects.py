"""Classes and functions that no file can be imported for, as in a notebook or a script's own body."""

import copyreg
import dataclasses
import dis
import hashlib
import inspect
import logging
import re
import sys
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from enum import Enum
from functools import cache, partial
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from mtsp.model.instance import Instance
from mtsp.model.problem import Problem
from mtsp.plugins.modules import Files, add_module, add_program

_BOOKKEEPING = ("_abc_impl", "_is_protocol")

log = logging.getLogger(__name__)


def is_importable(thing: Any) -> bool:
    """Whether another process can find this class or function by its name."""
    module = sys.modules.get(getattr(thing, "__module__", ""))
    found = getattr(module, getattr(thing, "__qualname__", ""), None) is thing
    return found and thing.__module__ != "__main__" and getattr(module, "__spec__", None) is not None


class Outline:
    """All that some objects consist of and refer to, as text. Where a cell stands plays no part in it."""

    def __init__(self, files: Files) -> None:
        self.lines: list[str] = []
        self.data: list[str] = []  # a hash of each object whose `repr` may not show all of it
        self._files = files
        self._seen: dict[int, Any] = {}

    def add(self, thing: Any) -> None:
        if isinstance(thing, str | bytes | int | float | complex | None | np.generic):
            self.lines.append(f"# {thing!r}")
            if isinstance(thing, str) and 0 < len(thing) < 300:
                add_program(self._files, thing)
        elif isinstance(thing, tuple) or id(thing) not in self._seen:
            self._seen[id(thing)] = thing  # kept, so that no other object gets its id
            self._add_object(thing)

    def _add_object(self, thing: Any) -> None:
        if isinstance(thing, ModuleType) or is_importable(thing):
            module = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
            self.lines.append(f"# {module} {getattr(thing, '__qualname__', '')}")
            add_module(self._files, module)
        elif isinstance(thing, FunctionType):
            self._add_function(thing)
        elif isinstance(thing, np.ndarray):
            content = repr(thing.tolist()).encode() if thing.dtype.hasobject else thing.tobytes()
            self.lines.append(f"# array {thing.shape} {hashlib.sha256(content).hexdigest()}")
            if thing.dtype.hasobject:
                self._add_data(thing, thing.ravel().tolist())
        elif (parts := _parts(thing)) is not None:
            for part in parts:
                self.add(part)
        else:
            self._add_opaque(thing)

    def _add_opaque(self, thing: Any) -> None:
        """An object of a library's class, such as a DataFrame."""
        self.add(type(thing))
        self.add("" if " at 0x" in repr(thing) else repr(thing))
        self._add_data(thing, _contents(thing))

    def _add_data(self, thing: Any, contents: list[Any]) -> None:
        inner = _ContentsOutline(Files())
        try:
            inner.add(contents)
        except RecursionError:
            _warn_of_unhashable(type(thing).__name__, "it is nested too deeply")
        if not (_has_plain_repr(thing) and inner.is_shown_by(repr(thing))):
            self.data.append(hashlib.sha256("\n".join(inner.lines).encode(errors="replace")).hexdigest())

    def _add_function(self, function: FunctionType) -> None:
        codes = code_objects(function.__code__)
        try:
            self.lines.append(textwrap.dedent(inspect.getsource(function.__code__)))
        except (OSError, SyntaxError):
            for code in codes:
                constants = [value for value in code.co_consts if not isinstance(value, CodeType)]
                self.add((code.co_code, code.co_names, *constants))
        self.add((function.__defaults__, function.__kwdefaults__))
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # not filled yet
                self.add(cell.cell_contents)
        for step in (step for code in codes for step in dis.get_instructions(code)):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in function.__globals__:
                self.add((step.argval, function.__globals__[step.argval]))
            elif step.opname == "IMPORT_NAME":
                add_module(self._files, step.argval)


class _ContentsOutline(Outline):
    """It describes an object by what the object holds, and never by its `repr`."""

    def is_shown_by(self, text: str) -> bool:
        values = [line[2:].strip("'") for line in self.lines if not re.fullmatch(r"# [\w.]+ [\w.]*", line)]
        return all(value in text for value in values)

    def add(self, thing: Any) -> None:
        if isinstance(thing, str):
            self.lines.append(f"# {thing!r}")
        else:
            super().add(thing)

    def _add_opaque(self, thing: Any) -> None:
        self.add(type(thing))
        self.add(_contents(thing))

    def _add_data(self, thing: Any, contents: list[Any]) -> None:
        self.add(contents)


def _contents(thing: Any) -> list[Any]:
    """What a copy of the object is made from."""
    kinds = {kind.__name__ for kind in type(thing).__mro__ if kind.__module__.startswith("pandas")}
    if "DataFrame" in kinds:  # pandas' pickles also depend on how the columns were put together
        return [thing.columns, thing.index, *(column.to_numpy() for _, column in thing.items())]
    if kinds & {"Series", "Index"}:
        return [thing.name, thing.to_numpy(), getattr(thing, "index", None)]
    if isinstance(thing, Instance):  # without what it has cached so far
        later = ("caveats", "durations") if thing.durations is None else ("caveats",)  # stored revisions stay
        return [getattr(thing, field.name) for field in dataclasses.fields(thing) if field.name not in later]
    if isinstance(thing, Problem):
        return [thing.instance, thing.key.stated()]
    if (type(thing).__module__, type(thing).__name__) == ("mtsp.search.budget", "Budget"):
        return [thing.stated()]  # a limit that is not set must not change a revision
    if isinstance(thing, MappingProxyType):
        return [dict(thing)]
    try:
        reduce = copyreg.dispatch_table.get(type(thing))
        reduced = reduce(thing) if reduce else thing.__reduce_ex__(4)
    except Exception as error:
        _warn_of_unhashable(type(thing).__name__, str(error))
        return []
    if isinstance(reduced, str):
        return [reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced if part is not None]


def _has_plain_repr(thing: Any) -> bool:
    library = type(thing).__module__.partition(".")[0]
    return dataclasses.is_dataclass(thing) or isinstance(thing, Enum) or library in sys.stdlib_module_names


@cache
def _warn_of_unhashable(kind: str, cause: str) -> None:
    log.warning(
        "your algorithm uses a %s, whose contents cannot be hashed (%s). A change to it gives no new "
        "revision, so stored runs would count as done: set REVISION, and raise it by hand.",
        kind,
        cause,
    )


def code_objects(code: CodeType) -> list[CodeType]:
    return [
        code,
        *(inner for value in code.co_consts if isinstance(value, CodeType) for inner in code_objects(value)),
    ]


def _parts(thing: Any) -> list[Any] | None:
    """None for an object of a library's class."""
    if isinstance(thing, type):
        members = [(name, value) for name, value in sorted(vars(thing).items()) if _is_written(name, value)]
        return [thing.__name__, thing.__bases__, *members]
    if isinstance(thing, dict):
        return list(thing.items())
    if isinstance(thing, list | tuple):
        return list(thing)
    if isinstance(thing, set | frozenset):
        return sorted(thing, key=repr)
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    for wrapped in ("py_func", "__func__", "__wrapped__", "fget", "func"):  # numba's, and the decorators'
        if callable(inner := inspect.getattr_static(thing, wrapped, None)) or hasattr(type(thing), wrapped):
            return [getattr(thing, wrapped, inner)]
    if not is_importable(type(thing)) and hasattr(thing, "__dict__"):
        return [type(thing), vars(thing)]
    return None


def _is_written(name: str, value: Any) -> bool:
    """By the user, and not by Python or `dataclass`."""
    if not name.startswith("__"):
        return name not in _BOOKKEEPING
    code = getattr(inspect.unwrap(value), "__code__", None) if isinstance(value, FunctionType) else None
    return code is not None and not code.co_qualname.startswith(("__create_fn__", "__annotate"))
