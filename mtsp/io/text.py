"""From a file's bytes to its lines or its JSON values, within the limits."""

import codecs
import gzip
import io
import json
import logging
import re
import unicodedata
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mtsp.errors import InputError, PastLimit
from mtsp.model.instance import MAX_CITIES, MAX_FILE_BYTES, MAX_MATRIX_CITIES
from mtsp.support.files import require_no_pointer, require_reachable

_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060\x1a"
_GZIP = b"\x1f\x8b"
_PREVIEW_BYTES = 16 * 2**20
MAX_MEMBERS = 1000  # of a zip file
TOO_LARGE = f"past the limit of {MAX_FILE_BYTES // 2**20} MB"
MAX_TABLE_LINES = 4 * MAX_CITIES  # room for blank lines and comments

log = logging.getLogger(__name__)
MAX_CONTAINERS = 20 * MAX_CITIES  # lists and objects; a GeoJSON point takes four
MAX_DEPTH = 20
Members = dict[str, Any]  # of a JSON object
_START = re.compile(r"""\s*(?:\{\s*["'}]|\[\s*(?:[\[{"'\]\-\d]|null))""")


@dataclass(frozen=True)
class Text:
    """A decoded file whose lines all end in a line feed. Lines count from 1."""

    path: Path
    content: str
    unit: str = "line"  # what an error's number counts

    def error(self, line: int, cause: object) -> InputError:
        kind = PastLimit if isinstance(cause, PastLimit) else InputError
        return kind(f"{self.path}, {self.unit} {line}: {cause}")

    def line_at(self, offset: int) -> int:
        return self.content.count("\n", 0, offset) + 1

    def require_table_size(self) -> None:
        if self.content.count("\n") > MAX_TABLE_LINES:
            limits = f"{MAX_CITIES:,} cities by coordinates and {MAX_MATRIX_CITIES:,} by matrix"
            raise self.error(MAX_TABLE_LINES, f"too many lines; the limits are {limits}.")

    def lines(self) -> list[str]:
        self.require_table_size()
        return self.content.split("\n")


def read_text(path: Path, encoding: str | None = None) -> Text:
    return as_text(path, read_bytes(path), encoding)


def as_text(path: Path, data: bytes, encoding: str | None) -> Text:
    content = _decode(path, data, encoding)
    if "\0" in content:
        raise InputError(f"{path} is not a text file, nor .xlsx, .npy or .npz.")
    if "\r" in content:
        content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    for character in filter(content.__contains__, _INVISIBLE):
        content = content.replace(character, "")
    if not content.isascii():
        content = unicodedata.normalize("NFC", content).replace("\u2212", "-")
    if not content or content.isspace():
        raise InputError(f"{path}, line 1: the file is empty.")
    return Text(path, content)


def preview(path: Path, binary: tuple[bytes, ...] = ()) -> Text:
    """A rough reading of a large file's start, to refuse it by without loading it.

    Empty for a small file, and for one that starts with a `binary` mark.
    """
    with suppress(OSError):  # `read_text` names the cause
        if path.stat().st_size > _PREVIEW_BYTES:
            with path.open("rb") as file:
                start = file.read(_PREVIEW_BYTES)
            if not start.startswith((_GZIP, *binary)):
                return Text(path, start.decode(json.detect_encoding(start), errors="ignore"))
    return Text(path, "")


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked if it is gzip."""
    require_reachable(path)
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path} is {TOO_LARGE}.")
        with path.open("rb") as file:
            if file.peek(2)[:2] == _GZIP:
                return _unpack(path, gzip.GzipFile(fileobj=file))
            data = file.read(MAX_FILE_BYTES + 1) if not path.is_file() else file.read()
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged or truncated gzip file: {error}.") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    if len(data) > MAX_FILE_BYTES:  # a pipe or a device has no size to check beforehand
        raise InputError(f"{path} is {TOO_LARGE}.")
    require_no_pointer(path, data)
    return data


@contextmanager
def opened_archive(path: Path, data: bytes) -> Iterator[zipfile.ZipFile]:
    """A zip file of a size that can be read. Whatever fails in reading it becomes an `InputError`."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = archive.infolist()  # none can be read past the size that it states, so the sum holds
        if sum(member.file_size for member in members) > MAX_FILE_BYTES or len(members) > MAX_MEMBERS:
            raise InputError(f"{path} unpacks to a size {TOO_LARGE}, or to over {MAX_MEMBERS:,} files.")
        yield archive
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile and openpyxl raise many kinds on a damaged file
        raise InputError(f"{path} is not a text file, but a damaged archive or workbook: {error}") from None


def _unpack(path: Path, archive: gzip.GzipFile) -> bytes:
    """Measure before keeping anything: the size that a gzip file states may be false."""
    while archive.read(2**20):
        if archive.tell() > MAX_FILE_BYTES:
            raise InputError(f"{path} unpacks to a size {TOO_LARGE}.")
    archive.rewind()
    return archive.read()


def _decode(path: Path, data: bytes, encoding: str | None) -> str:
    """A file that shows itself to be UTF-16 or UTF-32 is that, whatever the `encoding`.

    No library for guessing encodings is used: charset-normalizer takes some valid UTF-8 tables for cp1252,
    and ftfy reads neither UTF-32 nor UTF-16 without a byte-order mark.
    """
    evident = json.detect_encoding(data)
    chosen = evident if evident != "utf-8" else encoding
    try:
        return data.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding '{encoding}'. Examples: cp1252, cp1254, shift_jis.") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    if chosen:
        raise InputError(f"{path}, line {line}: this is not {chosen} text, or it is cut short.")
    if b"\0" in data:
        return "\0"  # no text
    log.warning(
        "%s, line %d: not UTF-8, so read as cp1252. If names look wrong, set the encoding.", path, line
    )
    return data.decode("utf-8", errors=__name__)


def _as_cp1252(error: Any) -> tuple[str, int]:
    """Excel saves CSV in it. A file that two programs have written may have both encodings."""
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error(__name__, _as_cp1252)


def quoted(argument: str) -> str:
    """For a shell. Unlike `shlex.quote`, this leaves accented letters alone."""
    plain = all(character.isalnum() or character in "=,._-" for character in argument)
    return argument if plain else "'" + argument.replace("'", "'\\''") + "'"


def is_json(text: Text) -> bool:
    return bool(_START.match(text.content))


def parse_json(text: Text) -> Any:
    """One value, or a list of those of a file with one a line."""
    _require_within_limits(text)
    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)
    values = []
    end = 0
    try:
        while more := re.compile(r"\S").search(text.content, end):
            value, end = decoder.raw_decode(text.content, more.start())
            values.append(value)
    except RecursionError:
        raise text.error(1, "the JSON is nested too deeply.") from None
    except ValueError as error:
        cause = error if isinstance(error, InputError) else f"not valid JSON: {getattr(error, 'msg', error)}."
        raise text.error(getattr(error, "lineno", 1), cause) from None
    return values[0] if len(values) == 1 else values


def _require_within_limits(text: Text) -> None:
    """From counts of characters, before any value is made."""
    content = text.content
    if re.match(rf'(?:\s*(?:\[|\{{\s*"[^"]*"\s*:)){{{MAX_DEPTH}}}', content[:10_000]):
        raise text.error(1, "the JSON is nested too deeply.")
    containers = content.count("[") + content.count("{")
    commas = content.count(",")
    if containers > MAX_CONTAINERS:
        limits = f"{MAX_CITIES:,} cities and {MAX_CONTAINERS:,} lists or objects"
        raise text.error(1, f"the JSON is nested too deeply or past the limits of {limits}.")
    row = re.search(r"[\[{][^\[\]{}]{10000,}", content[: 2**20])
    wide = row is not None and row[0].count(",") >= MAX_MATRIX_CITIES
    square = wide and containers > MAX_MATRIX_CITIES and commas > MAX_MATRIX_CITIES**2
    if square or commas > min(2 * MAX_MATRIX_CITIES**2, containers * MAX_CONTAINERS):
        limits = f"{MAX_CITIES:,} cities by coordinates and {MAX_MATRIX_CITIES:,} by matrix"
        raise text.error(1, f"the JSON is past the limits of {limits}.")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(members := dict(pairs)) < len(pairs):
        raise InputError(f"the key '{Counter(key for key, _ in pairs).most_common(1)[0][0]}' is repeated.")
    return members
