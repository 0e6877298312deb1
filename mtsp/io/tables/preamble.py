"""The lines above a table's header or first row: titles, counts, and `name metric m`."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

from mtsp.io.headings import folded
from mtsp.io.leftovers import Leftover, Risk
from mtsp.io.tables.numbers import whole
from mtsp.io.tables.rows import Row
from mtsp.io.text import Text
from mtsp.io.tsplib import WEIGHT_TYPES
from mtsp.model.instance import Instance


@dataclass
class Preamble:
    metric: str | None = None
    salesmen: int | None = None
    lines: set[int] = field(default_factory=set)  # those that were understood
    leftovers: list[Leftover] = field(default_factory=list)
    may_idle: bool | None = None

    def applied_to(self, instance: Instance) -> Instance:
        return replace(instance, salesmen=self.salesmen, may_idle=self.may_idle)


def counts_in(row: Row) -> list[int]:
    """The numbers of a line that holds a few whole ones and nothing else."""
    numbers = [whole(word) for word in row.words] if len(row.cells) <= 4 else []
    return [] if None in numbers else [number for number in numbers if number is not None]


def states_metric(row: Row) -> bool:
    return len(row.cells) <= 5 and any(word.upper() in WEIGHT_TYPES for word in row.words)


def account_for(text: Text, above: list[Row], cities: int) -> Preamble:
    """A count must be that of the cities, with or without the depot."""
    preamble = Preamble()
    _note_fleet(text, above, preamble)
    counted = [row for row in above if counts_in(row) and row.line not in preamble.lines]
    if counted:
        _note_counts(text, counted, cities, preamble)
    for row in filter(states_metric, above):
        _note_metric(row, preamble)
        preamble.lines.add(row.line)
    return preamble


def _note_fleet(text: Text, above: list[Row], preamble: Preamble) -> None:
    """Solomon's files have the headings NUMBER and CAPACITY, with the two values below them."""
    for headings, values in pairwise(above):
        if list(map(folded, headings.words)) == ["number", "capacity"] and len(counts_in(values)) == 2:
            preamble.salesmen = counts_in(values)[0] or None
            preamble.may_idle = True
            preamble.lines |= {headings.line, values.line}
            preamble.leftovers.append(Leftover(f"{text.unit} {values.line}: the capacity", "capacity"))


def _note_counts(text: Text, counted: list[Row], cities: int, preamble: Preamble) -> None:
    row = next((row for row in counted if {cities, cities - 1} & set(counts_in(row))), None)
    if row is None:
        cause = f"'{counted[0].excerpt}' is neither a city nor the count of the {cities:,} that follow."
        hint = " Is the file truncated?" if counts_in(counted[0])[0] > cities else ""
        raise text.error(counted[0].line, cause + hint)
    counts = counts_in(row)
    preamble.lines.add(row.line)
    if len(counts) == 2 and counts[0] == cities and 0 < counts[1] < cities and len(counted) == 1:
        preamble.salesmen = counts[1]
    elif len(set(counts)) > 1:
        place = f"{text.unit} {row.line}: all of '{row.excerpt}' but the count of the cities"
        preamble.leftovers.append(Leftover(place, "rows", Risk.POSSIBLE))


def _note_metric(row: Row, preamble: Preamble) -> None:
    """He & Hao's files say EUC_2D, and their published values are not rounded."""
    words = [word.upper() for word in row.words]
    kind = next(word for word in words if word in WEIGHT_TYPES)
    preamble.metric = "real" if kind.startswith("EUC") else WEIGHT_TYPES[kind][0]
    preamble.salesmen = whole(words[-1]) or None
