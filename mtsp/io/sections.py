"""TSPLIB's syntax: `KEY: value` lines and sections of numbers."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mtsp.errors import InputError
from mtsp.io.text import Text

_KEYWORD = re.compile(r"[^\S\n]*(?!(?:nan|inf|infinity)\b)([a-z_]+)[^\S\n]*[:=]?", re.IGNORECASE)
_NEXT_KEYWORD = re.compile(r"\n[^\S\n]*(?:eof\b|[a-z_]+_section\b|[a-z_]+[^\S\n]*:)", re.IGNORECASE)


@dataclass(frozen=True)
class Entry:
    """A keyword with its value, or a section with its body."""

    text: Text
    keyword: str
    line: int
    value: str

    def error(self, cause: object) -> InputError:
        return self.text.error(self.line, cause)

    @property
    def word(self) -> str:
        """The value's first word; some files add a remark after it."""
        return (self.value.split() or [""])[0].strip("\"'").upper()

    @property
    def last_line(self) -> int:
        return self.line + self.value.rstrip().count("\n")

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        for line, row in enumerate(self.value.split("\n"), self.line):
            if words := row.partition("#")[0].split():
                yield line, words

    def numbers(self) -> np.ndarray:
        """The body as one stream of numbers, however it is wrapped."""
        try:
            with warnings.catch_warnings(action="error"):  # older NumPy only warns at a bad word
                return np.fromstring(self.value, sep=" ") if self.value.strip() else np.empty(0)
        except (ValueError, DeprecationWarning):
            return np.array([self.number(line, word) for line, words in self.rows() for word in words])

    def number(self, line: int, word: str) -> float:
        if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", word):
            raise self.text.error(
                line, f"the comma in '{word}' could mark decimals or thousands; use a point."
            )
        try:
            return float(word.replace(",", ".").replace("_", "?"))
        except ValueError:
            raise self.text.error(line, f"'{word[:40]}' is not a number.") from None

    def line_of(self, index: int) -> int:
        """The line on which the stream's number `index` stands."""
        for line, words in self.rows():
            index -= len(words)
            if index < 0:
                return line
        return self.last_line


def entries(text: Text) -> Iterator[Entry]:
    """Each entry in turn, so that a caller can refuse a file from its header alone.

    A line outside every section that starts with no keyword, and any text after EOF, have the keyword "".
    """
    content = text.content
    offset = 0
    line = 1
    while offset < len(content):
        match = _KEYWORD.match(content, offset)
        keyword = match[1].upper() if match else ""
        if match and keyword == "EOF":
            if more := re.compile("_section", re.IGNORECASE).search(content, match.end()):
                raise text.error(
                    text.line_at(more.start()), "there is more data after EOF. Keep one instance a file."
                )
            if rest := re.compile(r"[^\s.]").search(content, match.end()):
                yield Entry(text, "", text.line_at(rest.start()), content[rest.start() :])
            return
        if match and keyword.endswith("_SECTION"):
            following = _NEXT_KEYWORD.search(content, match.end())
            end = following.start() if following else len(content)
        else:
            end = content.find("\n", offset) % (len(content) + 1)  # not found is -1, which becomes the end
        if match:
            yield Entry(text, keyword, line, content[match.end() : end])
        elif content[offset:end].strip():
            yield Entry(text, "", line, content[offset:end])
        line += content.count("\n", offset, end) + 1
        offset = end + 1
