"""Which column of a table of cities holds what."""

import re
import unicodedata
from collections import Counter

from mtsp.io.numbers import is_number
from mtsp.io.rows import Row, Table

ROLES = {
    "id": "id no nr num number index idx node nodeid cityid code",
    "name": "name city cityname town label place location site stop customer",
    "x": "x xcoord xcoordinate coordx xpos posx east easting",
    "y": "y ycoord ycoordinate coordy ypos posy north northing",
    "z": "z zcoord zcoordinate coordz zpos posz",
    "latitude": "lat latitude",
    "longitude": "lon lng long longitude",
    "demand": "demand demands",
}
_ROLE_OF = {word: role for role, words in ROLES.items() for word in words.split()}
WIDEST_HEADER = 200  # columns looked at; a matrix has thousands
_ADVICE = "Add a header such as 'id,x,y' or 'name,latitude,longitude'."

Columns = dict[str, int]


def roles_of(row: Row) -> list[str | None]:
    """The role of each heading. Only if none is plainly an axis does one word decide, as in `POINT_X`."""
    roles = list(map(_role_of, row.cells))
    if _has_axes(roles):
        return roles
    return [role or _axis_in(heading) for role, heading in zip(roles, row.cells, strict=True)]


def names_axes(row: Row) -> bool:
    return _has_axes(roles_of(Row(row.line, row.cells[:WIDEST_HEADER])))


def _has_axes(roles: list[str | None]) -> bool:
    return set(roles) >= {"x", "y"} or set(roles) >= {"latitude", "longitude"}


def _role_of(heading: str) -> str | None:
    """Whatever its case, punctuation or bracketed unit."""
    plain = unicodedata.normalize("NFKC", heading).lower().replace("ı", "i")
    bare = re.sub(r"[(\[].*|[_ ](?:km|m|deg|degrees)$", "", plain)
    return _ROLE_OF.get(re.sub("[^a-z0-9]", "", bare))


def _axis_in(heading: str) -> str | None:
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", heading)
    axes = {_ROLE_OF.get(word.lower()) for word in words} & {"x", "y", "z", "latitude", "longitude"}
    return axes.pop() if len(axes) == 1 else None


def from_header(table: Table, header: Row, data: list[Row]) -> Columns:
    columns: Columns = {}
    for index, role in enumerate(roles_of(header)):
        if role == "demand":
            raise table.text.error(header.line, "demands cannot be honoured. Remove that column.")
        if role in columns and role not in ("id", "name"):
            raise table.text.error(header.line, f"two columns hold {role}. Remove one.")
        if role:
            columns.setdefault(role, index)
    if columns.keys() >= {"x", "y", "latitude", "longitude"}:
        raise table.text.error(header.line, "there are both x/y and latitude/longitude. Remove one pair.")
    if "name" not in columns:
        spare = [i for i in range(len(header.cells)) if i not in columns.values() and _is_text(data, i)]
        if spare and ("id" not in columns or not _is_text(data, columns["id"])):
            columns["name"] = spare[0]
    return columns


def from_content(table: Table, data: list[Row]) -> Columns:
    """With no header: x and y, with or without an id before them and a name on either side."""
    width = usual_width(data)
    texts = [i for i in range(width) if _is_text(data, i)]
    numeric = [i for i in range(width) if i not in texts]
    columns = dict(zip(("id", "name")[-len(texts) :], texts, strict=False))
    if len(numeric) == 3 and "id" not in columns:
        columns["id"] = numeric.pop(0)
        for line, cells in data:
            if not "".join(cells[columns["id"] :][:1]).isdecimal():
                raise table.text.error(line, f"three numbers could be id, x, y or x, y, z. {_ADVICE}")
    if len(numeric) != 2 or len(texts) > 2:
        cause = (
            f"cannot tell which of the {width} columns are the coordinates, and it is not a square matrix."
        )
        raise table.text.error(data[0].line, f"{cause} {_ADVICE}")
    return columns | {"x": numeric[0], "y": numeric[1]}


def usual_width(rows: list[Row]) -> int:
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0]


def _is_text(rows: list[Row], index: int) -> bool:
    cells = [row.cells[index] for row in rows[:200] if index < len(row.cells) and row.cells[index]]
    return 2 * sum(map(is_number, cells)) < len(cells)
