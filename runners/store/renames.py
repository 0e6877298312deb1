"""Runs of a user's function or class that a later version of its file no longer has, as after a rename."""

import ast
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

from runners.store.spec import Spec


def with_renamed_outdated(
    specs: dict[str, Spec], sources: Callable[[str], dict[str, bytes]]
) -> dict[str, Spec]:
    """The same specifications, which come newest first. `sources` gives the stored files of a code id."""
    files_of = cache(sources)
    defined = cache(_defined_names)
    newest: dict[str, bytes] = {}
    marked = dict(specs)
    for key, spec in specs.items():
        if not spec.code:
            continue
        files = files_of(spec.code)
        for file, name in _named_objects(spec):
            if file in files and name in defined(files[file]) - defined(newest.get(file, files[file])):
                marked[key] = replace(spec, age=max(spec.age, 1))
        for file, content in files.items():
            newest.setdefault(file, content)
    return marked


def _named_objects(spec: Spec) -> Iterator[tuple[str, str]]:
    """The file and the name of each `module.name` among the class and the parameters."""
    texts = [spec.target, *(value for value in spec.parameters.values() if isinstance(value, str))]
    for module, name in re.findall(r"([A-Za-z_][\w.]*)\.(\w+)", " ".join(texts)):
        yield f"{module.replace('.', '/')}.py", name
        yield f"{module.replace('.', '/')}/__init__.py", name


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
