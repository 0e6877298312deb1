"""Which column of a table holds what."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress

from mtsp.errors import InputError
from mtsp.io.headings import axis_in, direction_role, edge_role, folded, role_of
from mtsp.io.reading import Options
from mtsp.io.tables.numbers import is_number
from mtsp.io.tables.rows import Row
from mtsp.io.text import Text

WIDEST_HEADER = 200  # columns looked at; a matrix has thousands
AXES = ("x", "y", "z", "latitude", "longitude")
EDGE_ROLES = ("from", "to", "distance")
DIRECTION_ROLES = ("reverse", "one_way", "two_way")

Roles = list[str | None]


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
