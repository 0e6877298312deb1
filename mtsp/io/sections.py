"""TSPLIB's syntax: `KEY: value` lines and sections of numbers, with a record of those that are used."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mtsp.errors import InputError
from mtsp.io.headings import is_quantity, is_rule, topic_of
from mtsp.io.leftovers import Leftover, Risk
from mtsp.io.reading import Options
from mtsp.io.text import Text

_KEYWORD = re.compile(r"[^\S\n]*(?!(?:nan|inf|infinity)\b)([a-z_]+)[^\S\n]*[:=]?", re.IGNORECASE)
_NEXT_KEYWORD = re.compile(r"\n[^\S\n]*(?:eof\b|[a-z_]+_section\b|[a-z_]+[^\S\n]*:)", re.IGNORECASE)
# They describe the file, or repeat what its sections show.
_DESCRIPTIVE = ("NAME", "COMMENT", "DISPLAY_DATA_TYPE", "NODE_COORD_TYPE", "EDGE_WEIGHT_FORMAT")
_LENGTH_LIMITS = ("DISTANCE", "VEHICLES_MAX_DISTANCE")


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


class Header:
    """Looking an entry up marks it as used."""

    def __init__(self, text: Text, options: Options) -> None:
        self.text = text
        self.options = options
        self._entries: list[Entry] = []
        self._last: dict[str, Entry] = {}
        self._used: set[int] = set()  # lines
        self._remainders: list[Leftover] = []

    def add(self, entry: Entry) -> None:
        earlier = self._last.get(entry.keyword)
        if earlier and (
            entry.keyword.endswith("_SECTION") or entry.keyword in ("DIMENSION", "EDGE_WEIGHT_TYPE")
        ):
            raise entry.error(f"{entry.keyword} is repeated from line {earlier.line}.")
        self._entries.append(entry)
        self._last[entry.keyword] = entry

    def get(self, keyword: str) -> Entry | None:
        """The last entry with this keyword, unless the user ignores it."""
        entry = self._last.get(keyword)
        if entry is None or self.options.ignores(keyword):
            return None
        self._used.add(entry.line)
        return entry

    def require(self, keyword: str) -> Entry:
        if not (entry := self.get(keyword)):
            last_line = self.text.line_at(len(self.text.content) - 1)
            raise self.text.error(last_line, f"the file ends with no {keyword}.")
        return entry

    def note_remainder(self, section: Entry, line: int) -> None:
        """The section goes on, at this line, after the -1 that closes it."""
        place = f"line {line}: what follows the -1 of {section.keyword}"
        self._remainders.append(Leftover(place, "rows", Risk.POSSIBLE))

    def leftovers(self) -> list[Leftover]:
        unused = [e for e in self._entries if e.line not in self._used and e.keyword not in _DESCRIPTIVE]
        return [*map(self._leftover, unused), *self._remainders]

    def _leftover(self, entry: Entry) -> Leftover:
        keyword = entry.keyword
        if not keyword:
            text = " ".join(entry.value[:200].split())[:60]
            risk = Risk.POSSIBLE if re.search(r"\d", text) and text[0] not in "#%" else Risk.NONE
            return Leftover(f"line {entry.line}: '{text}'", "rows", risk)
        topic = topic_of(keyword)
        if keyword == "DISPLAY_DATA_SECTION" or (topic == "demands" and self._has_no_load()):
            return Leftover(f"line {entry.line}: {keyword}", keyword)
        if keyword in _LENGTH_LIMITS:
            return Leftover(keyword, keyword, Risk.CERTAIN, "Set max_length instead.", entry.line)
        if topic == "service" or is_quantity(keyword) or is_rule(keyword) or keyword.endswith("_SECTION"):
            return Leftover(keyword, keyword, Risk.CERTAIN, line=entry.line)
        return Leftover(f"line {entry.line}: {keyword}", keyword, Risk.POSSIBLE)

    def _has_no_load(self) -> bool:
        """Whether there are demands, and all are zero."""
        section = self._last.get("DEMAND_SECTION")
        return section is not None and not any(
            word.strip("0.") for _, row in section.rows() for word in row[1:]
        )
