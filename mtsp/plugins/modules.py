"""The user's own files that a module depends on, found from its import statements without running any."""

import ast
import os
import re
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, lru_cache
from importlib.machinery import PathFinder
from pathlib import Path
from typing import NamedTuple

_PROJECT = Path(__file__).resolve().parents[2]
_OURS = tuple(_PROJECT / name for name in ("mtsp", "runners", "analysis"))
_SYSTEM = tuple(map(Path, ("/usr", "/bin", "/sbin", "/lib", "/lib64", "/dev", "/proc")))
_CODE_SUFFIX = re.compile(
    r"\.(py|pyx|sh|bash|jl|r|m|js|mjs|pl|rb|lua|java|jar|class|dll|dylib|so(\.\d+)*)$", re.IGNORECASE
)

Files = dict[str, Path]  # by the name under which each would be found from one folder


class _Mentions(NamedTuple):
    imports: tuple[tuple[int, str], ...]  # the level of a relative import, and the name
    texts: tuple[str, ...]


def add_module(files: Files, name: str, *, package: str = "") -> None:
    """The module, the packages around it and all that they import, as far as those are the user's.

    Installed libraries are not, but for `package`, to which the algorithm itself belongs.
    """
    parts = name.split(".")
    for depth in range(1, len(parts) + 1):
        if (path := _file_of(parts[:depth])) and (is_own(path) or parts[0] == package):
            inside = parts[:depth] if path.stem == "__init__" else parts[: depth - 1]
            add_script(files, "/".join([*inside, path.name]), path, package=package)


def add_script(files: Files, name: str, path: Path, *, package: str = "") -> None:
    if name in files:
        return
    files[name] = path
    if path.suffix == ".py":
        status = path.stat()
        inside = name.split("/")[:-1]
        mentions = _mentions(path, status.st_mtime_ns, status.st_size)
        for level, imported in mentions.imports:
            base = inside[: len(inside) - level + 1] if level else []
            add_module(files, ".".join([*base, imported]).strip("."), package=package)
            if (
                not level
                and (beside := path.with_name(f"{imported}.py")).is_file()
                and not _file_of([imported])
            ):
                add_script(files, "/".join([*inside, beside.name]), beside)  # as a script finds it
        for text in mentions.texts:
            add_program(files, text, path.parent, "/".join(inside))


def add_program(files: Files, text: str, folder: Path | None = None, prefix: str = "") -> None:
    """An executable or a shared library, if the text or its first word is the path of one."""
    for word in {text, text.partition(" ")[0]}:
        for base, name in [(Path(), word), *([(folder, f"{prefix}/{word}")] if folder else [])]:
            with suppress(OSError, ValueError, RuntimeError):
                path = base / Path(word).expanduser()
                runs = os.access(path, os.X_OK) or re.search(r"\.(so(\.\d+)*|dylib|jar)$", word)
                if runs and path.is_file() and is_own(path) and path.absolute() not in files.values():
                    files[portable_name(name.lstrip("/") if base is folder else name)] = path.absolute()


def is_installed(package: str) -> bool:
    """Whether this is the name of a library, and neither the user's module nor this project's.

    Nothing is imported.
    """
    if package in sys.stdlib_module_names:
        return True
    path = _file_of([package])
    return path is not None and not is_own(path) and package not in ("mtsp", "runners", "analysis")


def is_code(path: Path) -> bool:
    """By its suffix, or by the first bytes of a script or an executable.

    Any file can have the right to run.
    """
    if _CODE_SUFFIX.search(path.name):
        return True
    with path.open("rb") as file:
        return file.read(4).startswith((b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe"))


def portable_name(path: str) -> str:
    """Relative to the working folder. A file outside it keeps its name alone."""
    relative = os.path.relpath(os.path.expanduser(path))
    return f"elsewhere/{os.path.basename(path)}" if relative.startswith("..") else relative


@lru_cache(maxsize=4096)
def is_own(path: Path) -> bool:
    real = path.resolve()
    installed = {"site-packages", "dist-packages"} & set(real.parts)
    return not installed and not any(map(real.is_relative_to, _libraries()))


@cache
def _libraries() -> list[Path]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "scripts")]
    system = [folder for folder in _SYSTEM if not Path.cwd().is_relative_to(folder)]
    return [*(Path(folder).resolve() for folder in [*folders, *site.getsitepackages()]), *_OURS, *system]


def _file_of(parts: list[str]) -> Path | None:
    name = ".".join(parts)
    if name in sys.modules:
        origin = getattr(sys.modules[name], "__file__", None)
    elif parts[0] in sys.stdlib_module_names or not all(parts):
        return None
    else:
        places = sys.path
        for depth in range(1, len(parts) + 1):
            loaded = getattr(sys.modules.get(".".join(parts[:depth])), "__path__", None)
            spec = PathFinder.find_spec(parts[depth - 1], list(places))
            places = loaded or (spec and spec.submodule_search_locations) or []
        origin = spec.origin if spec else None
    return Path(origin).absolute() if origin and os.path.isfile(origin) else None


@lru_cache(maxsize=1024)
def _mentions(path: Path, *_version: int) -> _Mentions:
    try:
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
    except (SyntaxError, ValueError):  # importing it will say so
        nodes = []
    texts = {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}
    paths = sorted(text for text in texts if 0 < len(text) < 300 and "\n" not in text)
    return _Mentions(tuple(found for node in nodes for found in _imports(node)), tuple(paths))


def _imports(node: ast.AST) -> Iterator[tuple[int, str]]:
    match node:
        case ast.Import(names):
            yield from ((0, alias.name) for alias in names)
        case ast.ImportFrom(module, names, level):
            yield level, module or ""
            yield from ((level, f"{module or ''}.{alias.name}".strip(".")) for alias in names)
        case ast.Call(function, [ast.Constant(str(name)), *_]):
            if getattr(function, "attr", getattr(function, "id", "")) in ("import_module", "__import__"):
                yield 0, name
