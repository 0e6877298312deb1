"""The entries of a TSPLIB file, with a record of those that the reader has used."""

import re

from mtsp.io.headings import is_quantity, is_rule, topic_of
from mtsp.io.leftovers import Leftover, Risk
from mtsp.io.reading import Options
from mtsp.io.sections import Entry
from mtsp.io.text import Text

# They describe the file, or repeat what its sections show.
_DESCRIPTIVE = ("NAME", "COMMENT", "DISPLAY_DATA_TYPE", "NODE_COORD_TYPE", "EDGE_WEIGHT_FORMAT")
_LENGTH_LIMITS = ("DISTANCE", "VEHICLES_MAX_DISTANCE")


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
