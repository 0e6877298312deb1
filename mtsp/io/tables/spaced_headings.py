"""Headings of several words, such as `Ready Time`, in a table whose columns are parted by spaces."""

import re
from collections.abc import Iterator
from dataclasses import replace

from mtsp.io.headings import axis_in, direction_role, edge_role, role_of
from mtsp.io.reading import Options
from mtsp.io.tables.columns import edge_columns, names_axes
from mtsp.io.tables.rows import HEAD_ROWS, Row, Table, with_words_joined

MOST_WORDS = 20  # in a header whose groupings are tried
LONGEST_HEADING = 4  # words


def with_headings_joined(table: Table, options: Options) -> Table:
    """The table with one header cell for each column. A header that fits in several ways is refused."""
    if table.separator != " ":
        return table
    for header in [*table.rows[:HEAD_ROWS], *table.comments[:HEAD_ROWS]]:
        below = [row for row in table.rows if row.line > header.line]
        if header.numbers or not below or not below[0].numbers:
            continue
        if header in table.comments and any(not row.numbers for row in table.rows[:HEAD_ROWS]):
            continue
        if headings := _headings(table, header, below, options):
            rows, comments = (
                [Row(row.line, headings) if row.cells == header.cells else row for row in listed]
                for listed in (table.rows, table.comments)
            )
            return replace(table, rows=rows, comments=comments)
    return table


def _headings(table: Table, header: Row, below: list[Row], options: Options) -> list[str] | None:
    """None if the row is no header, or already has a word for each column."""
    words = header.cells
    data = [row for row in below[:200] if row.numbers]
    width = max(len(with_words_joined(row).cells) for row in data)
    if width >= len(words) or all(len(row.cells) == len(words) for row in data):
        return None
    spaced = re.split(r"\s{2,}|\t", table.text.lines()[header.line - 1].strip(" #%!\t"))
    if len(spaced) == width and _is_header(spaced, options):
        return spaced
    if not _is_header(words, options) or width < 2:
        return None
    best = _best_groupings(words, width) if len(words) <= MOST_WORDS else []
    if len({tuple(map(_meaning, one)) for one in best}) == 1 and all(map(_meaning, best[0])):
        return best[0]
    if all(map(role_of, words[:width])) and _is_header(words[:width], options):
        return None  # the last columns are empty
    if len({tuple(map(_meaning, one)) for one in best}) == 1 and _is_header(best[0], options):
        return best[0]
    if options.format or (header in table.comments and width <= 3):
        return None
    raise table.text.error(
        header.line,
        f"the header has {len(words)} words for {width} columns, and it is not clear which words belong "
        "together. Write each heading as one word, or put two spaces between headings.",
    )


def _is_header(cells: list[str], options: Options) -> bool:
    return names_axes(Row(0, cells), options) or len(edge_columns(cells, options)) == 3


def _best_groupings(words: list[str], width: int) -> list[list[str]]:
    """Those in which known headings cover the most words. A heading that is known whole counts double."""
    scored = [(sum(map(_score, headings)), headings) for headings in _groupings(words, width)]
    highest = max((score for score, _ in scored), default=0)
    return [headings for score, headings in scored if score == highest]


def _groupings(words: list[str], count: int) -> Iterator[list[str]]:
    if not words or not count <= len(words) <= count * LONGEST_HEADING:
        yield from [[]] * (not words and not count)
        return
    for size in range(1, min(LONGEST_HEADING, len(words)) + 1) if words[0][0] not in "([" else ():
        if size > 1 and words[size - 2][-1] in ")]":  # a unit ends its heading
            return
        for rest in _groupings(words[size:], count - 1):
            yield [" ".join(words[:size]), *rest]


def _score(heading: str) -> int:
    return (
        2 * len(heading.split()) if role_of(heading) or direction_role(heading) else bool(_meaning(heading))
    )


def _meaning(heading: str) -> str | None:
    if role := role_of(heading) or direction_role(heading):
        return role
    roles = [role for role in map(role_of, heading.split()) if role]
    if roles and set(roles) <= {"id", "name"} and not edge_role(heading):
        return roles[-1]
    if len(roles) == 1 and axis_in(heading):
        return axis_in(heading)
    edge = edge_role(heading)
    return edge[0] if edge and set(roles) <= {"id", "name"} else None
