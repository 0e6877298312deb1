"""Which column of a table holds what."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from mtsp.errors import InputError
from mtsp.io.headings import axis_in, direction_role, edge_role, folded, role_of
from mtsp.io.reading import AXES, DIRECTION_ROLES, EDGE_ROLES, Options
from mtsp.io.tables.numbers import is_number
from mtsp.io.tables.rows import HEAD_ROWS, Row, Table, with_words_joined
from mtsp.io.text import Text

WIDEST_HEADER = 200  # columns looked at; a matrix has thousands

Roles = list[str | None]
MOST_WORDS = 20  # in a header whose groupings are tried
LONGEST_HEADING = 4  # words


def mapped(headings: Sequence[str], options: Options) -> Roles:
    """The roles that the user gives, by heading or by number."""
    roles: Roles = ["ignore" if options.ignores(heading) else None for heading in headings]
    for role, names in options.columns.items():
        for name in names:
            if (index := find_column(headings, name)) is not None:
                roles[index] = role
    return roles


def find_column(headings: Sequence[str], name: str) -> int | None:
    for alike in (str.strip, folded):
        with suppress(ValueError):
            return list(map(alike, headings)).index(alike(name) or name)
    return int(name) - 1 if name.isdecimal() and 0 < int(name[:9]) <= len(headings) else None


def roles_of(headings: Sequence[str], options: Options) -> Roles:
    """The role of each heading. Only if none is plainly an axis does one word decide, as in `POINT_X`."""
    given = mapped(headings, options)
    taken = {*given, *(AXES if has_axes(given) else ())}
    roles = given
    for meaning in (role_of, axis_in):
        found = map(meaning, headings)
        roles = [role or (None if new in taken else new) for role, new in zip(roles, found, strict=True)]
        if has_axes(roles):
            break
    return roles


def has_axes(roles: Iterable[str | None]) -> bool:
    present = set(roles)
    return present >= {"x", "y"} or present >= {"latitude", "longitude"}


def names_axes(row: Row, options: Options) -> bool:
    headings = row.cells[:WIDEST_HEADER]
    roles = roles_of(headings, options)
    return has_axes(role for role, cell in zip(roles, headings, strict=True) if not is_number(cell))


def edge_columns(headings: Sequence[str], options: Options) -> dict[str, int]:
    """The likeliest column for each of `EDGE_ROLES` that has one."""
    given = mapped(headings[:WIDEST_HEADER], options)
    free = [index for index, role in enumerate(given) if not role]
    if has_axes(role_of(headings[index]) for index in free):  # beside x and y, these two are times
        free = [index for index in free if folded(headings[index]) not in ("start", "end")]
    found = [(edge_role(headings[index]), index) for index in free]
    ranked = sorted(((meaning[1], -index, meaning[0]) for meaning, index in found if meaning), reverse=True)
    columns = {role: -index for _, index, role in ranked}
    return columns | {role: index for index, role in enumerate(given) if role in EDGE_ROLES}


def direction_columns(headings: Sequence[str], options: Options) -> dict[str, int]:
    """The first column for each of `DIRECTION_ROLES` that has one."""
    given = mapped(headings, options)
    roles = [role or direction_role(heading) for role, heading in zip(given, headings, strict=True)]
    return {role: roles.index(role) for role in DIRECTION_ROLES if role in roles}


def usual_width(rows: list[Row]) -> int:
    """The commonest number of cells; the larger of two that are as common."""
    return max(Counter(len(row.cells) for row in rows).items(), key=lambda item: item[::-1])[0]


def is_text(rows: list[Row], index: int) -> bool:
    cells = [cell for row in rows[:200] if (cell := row.cell(index)).strip("-–—")]
    return 2 * sum(map(is_number, cells)) < len(cells)


def require_mapped(text: Text, rows: list[Row], options: Options) -> None:
    """Each column that the user names must exist."""
    for role, names in options.columns.items():
        for name in names:
            if all(find_column(row.cells, name) is None for row in rows):
                raise InputError(f"{text.path} has no column '{name}' to take as {role}.")


# Headings of several words, such as `Ready Time`, in a table whose columns are parted by spaces.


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
    if not words and not count:
        yield []
    if not words or not count <= len(words) <= count * LONGEST_HEADING or words[0][0] in "([":
        return
    for size in range(1, min(LONGEST_HEADING, len(words)) + 1):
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
