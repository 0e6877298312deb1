"""A user's code without what cannot change a result: comments, docstrings, blank lines and layout.

The source is only parsed, and never run.
"""

import ast
import hashlib
import re
import textwrap
from functools import lru_cache
from itertools import groupby

_WITH_DOCSTRING = ast.Module | ast.ClassDef | ast.FunctionDef | ast.AsyncFunctionDef


def normal_hash(name: str, content: bytes) -> str:
    """A hash of Python source in its normal form. Every byte of any other file counts."""
    interpreter = re.match(rb"#![^\r\n]*", content)
    first_line = interpreter[0] if interpreter else b""
    if name.endswith(".py") or b"python" in first_line:
        content = first_line + _normal_source(content)
    return hashlib.sha256(content).hexdigest()


def normal_outline(outline: str) -> str:
    """The same for the text of an `Outline`, in which a line that starts with `# ` is data."""
    parts = []
    for is_data, lines in groupby(outline.split("\n"), lambda line: line.startswith("# ")):
        text = "\n".join(lines)
        source = textwrap.dedent(text).encode(errors="replace")
        parts.append(text if is_data else _normal_source(source).decode(errors="replace"))
    return "\n".join(parts)


@lru_cache(maxsize=256)
def _normal_source(source: bytes) -> bytes:
    """Source that cannot be parsed stays as it is."""
    try:
        tree = ast.parse(source)
        reads_docstrings = re.search(rb"__doc__|getdoc", source)  # as docopt does, for a program's defaults
        if not reads_docstrings:
            for node in ast.walk(tree):
                if isinstance(node, _WITH_DOCSTRING) and ast.get_docstring(node) is not None:
                    del node.body[0]
        return ast.dump(tree).encode(errors="backslashreplace")
    except (SyntaxError, ValueError, RecursionError):
        return source
