"""The user's code behind an algorithm: what its revision covers, and what a results file keeps."""

import dataclasses
import hashlib
import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from mtsp.errors import InputError
from mtsp.plugins.functions import FUNCTIONS, resolve_functions
from mtsp.plugins.modules import Files, add_module, add_program, is_code, portable_name
from mtsp.plugins.normal_form import normal_hash, normal_outline
from mtsp.plugins.objects import Outline, is_importable
from mtsp.support.files import digest

__all__ = [
    "HASH_ONLY",
    "Code",
    "code_of",
    "content_hash",
    "has_users_code",
    "is_built_in",
    "is_code_of",
    "is_trusted",
    "normal_content_hash",
    "stages_of",
]

HASH_ONLY = ".sha256"  # ends the name under which a store keeps only the hash of a file
DATA_MARK = "+data"
STAGES = "_chain_stages"  # where a `Chain` keeps its algorithms


class Code(NamedTuple):
    main: Path | None  # the file of the user's class
    files: Files  # that one, the user's modules and the programs that they call
    outline: str  # of what has no file
    by_value: bool  # so another process cannot import it
    data: str = ""  # a hash of the objects that the outline shows only in part, marked by `DATA_MARK`
    private: frozenset[str] = frozenset()  # those of `files` that are no code, such as a licence or a key

    @property
    def own(self) -> str:
        """A hash of the class's file alone."""
        return _own_hash(self.main.read_bytes() if self.main else None, self.outline)

    @property
    def rest(self) -> str:
        """A hash of everything else; empty if there is nothing else."""
        others = [path for path in set(self.files.values()) if path != self.main and path.stat().st_size]
        return _rest_hash(map(content_hash, others), self.outline)

    @property
    def normal_id(self) -> str:
        """Like `id`, but comments and layout make no difference."""
        hashes = sorted(map(normal_content_hash, set(self.files.values())))
        return digest(repr([hashes, normal_outline(self.outline), self.data]), 8) if self.id else ""

    @property
    def id(self) -> str:
        """Empty if there is none of the user's code."""
        return self.own + self.rest + self.data if self.files or self.outline else ""


def is_built_in(algorithm: object) -> bool:
    return type(algorithm).__module__.startswith("mtsp.")


def has_users_code(algorithm: Any) -> bool:
    """Whether a run calls a class or a function of the user's in its own process."""
    if not is_built_in(algorithm) or any(map(has_users_code, stages_of(algorithm).values())):
        return True
    return any(
        field.metadata.get(FUNCTIONS) and getattr(algorithm, field.name) for field in _fields(algorithm)
    )


def is_trusted(algorithm: object, code: str) -> bool:
    """Whether nothing but the project's own kernels will run."""
    return is_built_in(algorithm) and not code and getattr(algorithm, "TRUSTED", False)


def stages_of(algorithm: object) -> dict[str, Any]:
    """The algorithms of a chain, by their names; nothing for any other algorithm."""
    return getattr(algorithm, STAGES, {})


def code_of(algorithm: Any) -> Code:
    code = _own_code(algorithm)
    for stage in map(code_of, stages_of(algorithm).values()):
        code = code._replace(
            files=code.files | stage.files,
            outline="\n".join(filter(None, [code.outline, stage.outline])),
            by_value=code.by_value or stage.by_value,
            data=code.data + stage.data,
            private=code.private | stage.private,
        )
    return code


def _own_code(algorithm: Any) -> Code:
    kind = getattr(algorithm, "FUNCTION", type(algorithm))  # a function stands for the class made of it
    files = Files()
    outline = Outline(files)
    main = None
    if not is_importable(kind):
        outline.add(kind)
    elif not is_built_in(algorithm):
        main = Path(inspect.getfile(kind)).absolute()
        add_module(files, kind.__module__, package=kind.__module__.partition(".")[0])
    by_value = not is_importable(kind)
    for field in _fields(algorithm):
        value = getattr(algorithm, field.name, None)
        if field.metadata.get(FUNCTIONS) or callable(value):
            for _, function, _ in resolve_functions(field.name, value):
                by_value |= not is_importable(function)
                if is_importable(function):
                    add_module(files, function.__module__)
                else:
                    outline.add(function)
        elif isinstance(value, str) and value and not is_built_in(algorithm):
            add_program(files, value)
    declared = _declared(algorithm)
    files |= declared
    private = {name for name, path in files.items() if not is_code(path)}
    if not type(algorithm).depends_on.__module__.startswith("mtsp."):  # the user has listed them
        private -= declared.keys()
    data = DATA_MARK + digest(" ".join(outline.data), 8) if outline.data else ""
    return Code(main, files, "\n".join(outline.lines), by_value, data, frozenset(private))


def is_code_of(code_id: str, files: Mapping[str, bytes], outline: str) -> bool:
    """Whether these files, by name, and this outline are all that a code id was computed from."""
    hashes = {
        name: content.decode() if name.endswith(HASH_ONLY) else _exact_hash(name, content)
        for name, content in files.items()
        if content
    }
    for main in [None, *(name for name in files if name.endswith(".py"))]:
        own = _own_hash(files[main] if main else None, outline)
        rest = _rest_hash((value for name, value in hashes.items() if name != main), outline)
        if own + rest == code_id.partition(DATA_MARK)[0]:
            return True
    return False


def content_hash(path: Path) -> str:
    return _hash_of_file(_exact_hash, path, *_version(path))


def normal_content_hash(path: Path) -> str:
    return _hash_of_file(normal_hash, path, *_version(path))


def _version(path: Path) -> tuple[int, ...]:
    status = path.stat()
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size


@lru_cache(maxsize=1024)
def _hash_of_file(function: Callable[[str, bytes], str], path: Path, *_version: int) -> str:
    return function(path.name, path.read_bytes())


def _exact_hash(name: str, content: bytes) -> str:
    """The line ends of Python source make no difference."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n") if name.endswith(".py") else content).hexdigest()


def _own_hash(main: bytes | None, outline: str) -> str:
    return digest(outline if main is None else re.sub(r"\r\n?", "\n", main.decode(errors="replace")), 8)


def _rest_hash(hashes: Iterable[str], outline: str) -> str:
    contents = sorted(hashes)
    return digest(repr([contents, outline]), 8) if contents or outline else ""


def _fields(algorithm: Any) -> tuple[dataclasses.Field[Any], ...]:
    return dataclasses.fields(algorithm) if dataclasses.is_dataclass(algorithm) else ()


def _declared(algorithm: Any) -> Files:
    declared = algorithm.depends_on()
    files = declared if isinstance(declared, dict) else {portable_name(str(p)): Path(p) for p in declared}
    for path in files.values():
        if not path.is_file():
            raise InputError(f"it depends on {path}, which is not a file.")
    return {name: path.absolute() for name, path in files.items()}
