"""Tables that are a distance matrix. A layout fits if its diagonal does and all around it is explained."""

from dataclasses import replace

import numpy as np

from mtsp.errors import InputError
from mtsp.io.headings import is_no_city, role_of
from mtsp.io.reading import MARKS, Evidence, Options, Reading
from mtsp.io.tables.columns import is_text, mapped, roles_of, usual_width
from mtsp.io.tables.edges import labelled_matrix
from mtsp.io.tables.layouts import Frame, Layout, explain_margins, frames, key_of, layouts
from mtsp.io.tables.marks import with_marks
from mtsp.io.tables.numbers import NumberFormat, counts_up, is_number, label, rough_value, whole
from mtsp.io.tables.preamble import account_for, counts_in
from mtsp.io.tables.rows import Row, Table, with_words_joined
from mtsp.io.tables.unused import unused_columns
from mtsp.io.text import Text

_ADVICE = "A table of cities needs a header such as 'id,x,y'."


def read_matrix(table: Table, name: str, options: Options) -> Reading:
    """The first layout that fits. Those that take more of the table for distances come first."""
    rows = _squared_off([with_words_joined(r) if _is_spaced_row(table, r) else r for r in table.rows])
    candidates = [
        layout
        for frame in frames(rows, table.comments)
        if _is_preamble(frame)
        for layout in layouts(frame, _ignored(frame, options))
        if len(layout.rows) >= 3 or (layout.matched and not is_number(frame.heading(layout.columns[0])))
        if options.format != "labelled-matrix" or (frame.header and layout.sides)
    ]
    candidates = [layout for layout in candidates if _leaves_no_doubt(layout)] or candidates
    candidates.sort(key=lambda layout: (-len(layout.rows), not layout.matched))
    errors = []
    for layout in candidates:
        if _odd_diagonal(layout) is None:
            try:
                return _read(table, layout, name, options)
            except InputError as error:
                errors.append(error)
    raise errors[0] if errors else _nearest_miss(table.text, rows, candidates)


def _read(table: Table, layout: Layout, name: str, options: Options) -> Reading:
    text = table.text
    frame = layout.frame
    data = [frame.data[row] for row in layout.rows]
    layout = layout._replace(sides=[side for side in layout.sides if not _holds_data(layout, data, side)])
    _require_even_rows(text, layout)
    preamble = account_for(text, frame.above, len(data))
    matrix = _distances(table, data, layout.columns, options)
    margins = explain_margins(text, layout, matrix, options)
    ids, names = _labels(layout, data)
    try:
        instance = labelled_matrix(matrix, ids or names, name)
    except InputError as error:
        raise text.error(data[0].line, error) from None
    instance = preamble.applied_to(replace(instance, names=tuple(names) or instance.names))
    roles = roles_of(list(map(frame.heading, range(max(margins, default=0) + 1))), options)
    headings = frame.header.cells if frame.header else []
    beside = {role: column for column in margins if (role := roles[column])}
    instance, marks = with_marks(instance, table, data, beside, headings, options.time_unit)
    places = [place for place, there in (("on top", frame.header), ("at the side", layout.sides)) if there]
    labelling = [side for side in layout.sides if [label(row.cell(side)) for row in data] in (ids, names)]
    key = layout.sides[:1] if layout.matched else []
    used = {*layout.columns, *marks.values(), *labelling, *key}
    return Reading(
        instance,
        "labelled-matrix" if len(places) == 2 else "matrix",
        f"a distance matrix with {'labels ' + ' and '.join(places) if places else 'no labels'}",
        _evidence(layout, matrix),
        (*preamble.leftovers, *unused_columns(headings, data, used, options, table.line_of(frame.header))),
        tuple(_doubtful_ids(layout, labelling, ids, names)),
        frozenset({*preamble.lines, *(row.line for row in (frame.header, *data) if row)}),
        tuple(_doubts(layout, data, options)),
    )


def _doubtful_ids(layout: Layout, labelling: list[int], ids: list[str], names: list[str]) -> list[str]:
    """Beside names, numbers under an unknown heading may be data as well as ids."""
    if not ids or not names or counts_up(ids):
        return []
    rows = [layout.frame.data[row] for row in layout.rows]
    headings = [layout.frame.heading(side) for side in labelling if not is_text(rows, side)]
    return [
        f"the column '{heading}' is read as ids." for heading in headings if heading and not role_of(heading)
    ]


def _holds_data(layout: Layout, data: list[Row], side: int) -> bool:
    """Whether a column before the distances holds data such as demands, though it could pass for ids."""
    cells = [row.cell(side) for row in data]
    is_key = layout.matched and side == layout.sides[0]
    heading = layout.frame.heading(side)
    named = is_no_city(heading) and role_of(heading) not in ("id", "name")
    return named and not is_key and all(map(is_number, cells)) and not (side == 0 and counts_up(cells))


def _leaves_no_doubt(layout: Layout) -> bool:
    """Every row has a column of its name."""
    named = layout.matched and not is_number(layout.frame.heading(layout.columns[0]))
    return named and len(layout.rows) == len(layout.frame.data)


def _is_spaced_row(table: Table, row: Row) -> bool:
    return table.separator == " " and not is_number(row.cells[0]) and is_number(row.cells[-1])


def _squared_off(rows: list[Row]) -> list[Row]:
    """Give the rows of a lower triangle their blank ends back."""
    widths = [len(row.cells) for row in rows]
    count = 1
    while count < len(rows) and widths[-count - 1] == widths[-count] - 1:
        count += 1
    if count < max(3, len(rows) - 3) or widths[-count] > 3:
        return rows
    width = widths[-1] + (len(rows[-1].cells) == count and not is_number(rows[-1].cells[0]))
    return rows[:-count] + [Row(line, cells + [""] * (width - len(cells))) for line, cells in rows[-count:]]


def _is_preamble(frame: Frame) -> bool:
    """Nothing above the labels may be a row of distances, and numbers as labels must be ids."""
    width = usual_width(frame.data)
    if any(
        2 * row.numbers >= width and not (counts_in(row) and len(row.cells) < width) for row in frame.above
    ):
        return False
    numbers = [cell for cell in (frame.header.cells[1:] if frame.header else []) if is_number(cell)]
    ids = set(map(whole, numbers))
    return 2 * len(numbers) < width - 1 or (None not in ids and len(ids) == len(numbers))


def _ignored(frame: Frame, options: Options) -> set[int]:
    headings = frame.header.cells if frame.header else [""] * usual_width(frame.data)
    return {column for column, role in enumerate(mapped(headings, options)) if role in ("ignore", *MARKS)}


def _is_nothing(cell: str) -> bool:
    return not abs(rough_value(cell)) > 0  # zero, or no number


def _odd_diagonal(layout: Layout) -> int | None:
    """The first city whose distance to itself shows that the square is something else."""
    diagonal = layout.diagonal()
    if len(set(diagonal)) == 1:
        return None
    if not layout.matched and not is_number(diagonal[0]) and all(map(is_number, diagonal[1:])):
        return 0  # the corner between labels
    return next((city for city, cell in enumerate(diagonal) if not _is_nothing(cell)), None)


def _require_even_rows(text: Text, layout: Layout) -> None:
    """A row may only end early where the rest of it is blank in a triangle or on the diagonal."""
    frame = layout.frame
    last = max(layout.columns)
    width = max(usual_width(frame.data), len(frame.header.cells) if frame.header else 0, last + 1)
    for row, column in zip(layout.rows, layout.columns, strict=True):
        found = len(frame.data[row].cells)
        if found > width or (found <= last and not (found == last == column) and row != layout.rows[-1]):
            raise _ragged(text, frame.data[row], width)


def _ragged(text: Text, row: Row, width: int) -> InputError:
    return text.error(row.line, f"the matrix is ragged: {len(row.cells)} cells here, {width} elsewhere.")


def _distances(table: Table, data: list[Row], columns: list[int], options: Options) -> np.ndarray:
    n = len(columns)
    in_order = columns == list(range(columns[0], columns[0] + n))
    square = [row.cells[columns[0] :][:n] if in_order else list(map(row.cell, columns)) for row in data]
    square = [[*cells, *[""] * (n - len(cells))] for cells in square]
    if not any(any(cells[i + 1 :]) for i, cells in enumerate(square)):
        square = [
            [*cells[: i + 1], *(below[i] for below in square[i + 1 :])] for i, cells in enumerate(square)
        ]
    elif not any(any(cells[:i]) for i, cells in enumerate(square)):
        square = [[*(above[i] for above in square[:i]), *cells[i:]] for i, cells in enumerate(square)]
    for i, cells in enumerate(square):
        cells[i] = "0"
    lined = list(zip((row.line for row in data), square, strict=True))
    marked = ((line, cell) for line, cells in lined if not "".join(cells).isdecimal() for cell in cells)
    numbers = replace(NumberFormat.infer(table.text, table.separator, marked), no_road=options.no_road or ())
    return np.array([numbers.distances(line, cells) for line, cells in lined])


def _labels(layout: Layout, data: list[Row]) -> tuple[list[str], list[str]]:
    """Ids and names: of each, the first column that tells the cities apart, or else the labels on top."""
    sides = [[label(row.cell(column)) for row in data] for column in layout.sides]
    choices = [*sides, [label(layout.frame.heading(column)) for column in layout.columns]]
    choices = sorted(filter(all, choices), key=lambda labels: len(set(labels)) < len(labels))
    numbered = [labels for labels in choices if all(map(str.isdecimal, labels))]
    named = [labels for labels in choices if labels not in numbered]
    from_side = [labels for labels in numbered if labels in sides or not named]
    return next(iter(from_side), []), next(iter(named), [])


def _evidence(layout: Layout, matrix: np.ndarray) -> Evidence:
    own = layout.diagonal()[0]
    others = matrix[~np.eye(len(matrix), dtype=bool)]
    apart = _is_nothing(own) or not 0 < rough_value(own) <= others.max()
    if layout.matched or (apart and np.array_equal(matrix, matrix.T)):
        return Evidence.MIRROR
    return Evidence.DIAGONAL if apart and (others.min() > 0 or len(matrix) > 4) else Evidence.FILLER


def _doubts(layout: Layout, data: list[Row], options: Options) -> list[str]:
    """Numbers that could be labels or distances, and labels that nearly match."""
    top = [layout.frame.heading(column) for column in layout.columns]
    if options.format or (layout.matched and not all(map(is_number, top))):
        return []
    choice = "If they are ids: --format labelled-matrix. If they are distances"
    if layout.matched:
        is_clear = top == sorted(top, key=rough_value) or layout.frame.heading(0).isalpha()
        return [] if is_clear else [f"the first row and column are alike. {choice}, put 0 in the corner."]
    side = [row.cell(layout.sides[0]) for row in data] if layout.sides else []
    if not any(top) and not side:
        edges = [data[0].cells[1:], [row.cells[0] for row in data[1:]]]
        if len(data) <= 3 or not all(map(counts_up, edges)):
            return []
        # As distances, they would make the way through the first city far shorter than the direct one.
        are_shortcuts = np.median(list(map(rough_value, data[-1].cells))) > 4 * len(data)
        return [f"the first row and column count up. {choice}: --format matrix"] if are_shortcuts else []
    if any(top) and side:
        pairs = [(a, b) for a, b in zip(top, side, strict=True) if key_of(a) != key_of(b)]
        return [
            f"the column '{a}' stands where the row '{b}' does. If they are one city: --format "
            "labelled-matrix"
            for a, b in pairs
            if 2 * len(pairs) < len(top)
        ]
    labels, place = (side, "column") if side else (top, "row")
    values = list(map(rough_value, labels))
    if not all(map(is_number, labels)) or values == sorted(values):
        return []
    return [
        f"the first {place} could be ids, or distances of a matrix that is incomplete. For ids: --format "
        "matrix"
    ]


def _nearest_miss(text: Text, rows: list[Row], candidates: list[Layout]) -> InputError:
    frame = next(frames(rows, []), None)
    data = frame.data if frame else rows
    width = usual_width(data)
    for row in data:
        if len(row.cells) != width and not (row is data[0] and counts_in(row)):
            return _ragged(text, row, width)
    for layout in candidates:
        if layout.matched or len(layout.rows) == len(layout.frame.data):
            line = layout.frame.data[layout.rows[_odd_diagonal(layout) or 0]].line
            order = "The labels on top are not in the same order as the distances."
            cause = "the diagonal is neither zero nor one filler value, so this is not a distance matrix."
            return text.error(line, f"{cause} {order if layout.matched else _ADVICE}")
    cause = f"{len(data):,} rows of {data[-1].numbers:,} numbers are not a square matrix."
    return text.error(data[-1].line, f"{cause} {_ADVICE}")
