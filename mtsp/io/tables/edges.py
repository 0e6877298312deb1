"""Lists of edges: from, to, distance."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from mtsp.errors import InputError, PastLimit
from mtsp.io.headings import edge_role, folded, names_durations
from mtsp.io.leftovers import Leftover, Risk, not_times
from mtsp.io.reading import DIRECTION_ROLES, EDGE_ROLES, Evidence, Options, Reading
from mtsp.io.tables.columns import direction_columns, edge_columns, is_text
from mtsp.io.tables.marks import yes_or_no
from mtsp.io.tables.numbers import NumberFormat, is_number, label, rough_value
from mtsp.io.tables.preamble import counts_in
from mtsp.io.tables.rows import HEAD_ROWS, Row, Table
from mtsp.io.tables.unused import unused_columns, with_unused_rows
from mtsp.io.text import Text, quoted
from mtsp.model.instance import MAX_MATRIX_CITIES, Instance

_SAMPLE_ROWS = 10_000  # in which the decimal mark must show


class Edge(NamedTuple):
    line: int
    origin: str
    destination: str
    distance: float


def edge_header(rows: list[Row], options: Options) -> int | None:
    """The index of the row that names from, to and distance."""
    for index, row in enumerate(rows[:HEAD_ROWS]):
        columns = edge_columns(row.cells, options)
        if len(columns) == 3 and len(row.cells) < 20 and not is_number(row.cells[columns["distance"]]):
            return index
    return None


def read_edge_table(table: Table, name: str, options: Options) -> Reading:
    reading = _read_edges(table.text, table.separator, table.rows, name, options)
    return replace(reading, lines=reading.lines | {row.line for row in table.rows[_SAMPLE_ROWS:]})


def read_long_edge_list(
    text: Text, separator: str, rows: Iterable[Row], name: str, options: Options
) -> Reading:
    """The rows are read one by one, since a list has far more of them than a table of cities may."""
    stream = iter(rows)
    head = list(islice(stream, HEAD_ROWS))
    reading = _read_edges(text, separator, chain(head, stream), name, options)
    return with_unused_rows(Table(text, separator, head, []), reading, options)


def _read_edges(text: Text, separator: str, rows: Iterable[Row], name: str, options: Options) -> Reading:
    if others := options.columns.keys() - {*EDGE_ROLES, *DIRECTION_ROLES, "ignore"}:
        raise text.error(1, f"a list of edges has no column for {min(others)}.")
    stream = iter(rows)
    head = list(islice(stream, _SAMPLE_ROWS))
    at = edge_header(head, options)
    first = _first_bare_edge(text, head, options) if at is None else at + 1
    if not (data := head[first:]):
        raise text.error(head[-1].line, "no edge follows the header.")
    headings = [""] * len(data[0].cells) if at is None else head[at].cells
    directions = dict(list(direction_columns(headings, options).items())[:1])
    columns = dict(zip(EDGE_ROLES, range(3), strict=True)) | edge_columns(headings, options) | directions
    lengths = [columns[role] for role in ("distance", "reverse") if role in columns]
    numbers = NumberFormat.infer(text, separator, ((row.line, row.cell(i)) for row in data for i in lengths))
    edges = _parsed(chain(data, stream), columns, headings, replace(numbers, no_road=options.no_road or ()))
    reading = from_edges(
        text, edges, name, replace(options, format="directed-edges") if directions else options
    )
    named = (
        at is not None or all(is_text(data, end) for end in (0, 1)) or bool(options.format or options.columns)
    )
    if not named and reading.instance.forbidden_edges:
        raise text.error(data[0].line, "if these are edges, add a header 'from,to,distance'.")
    used = headings[columns["distance"]]
    times = [own for own in headings if names_durations(own) and not options.ignores(own)]
    if times and not names_durations(used):
        caveat = not_times(f"the column '{used}'", f"--columns {quoted(f'distance={times[0]}')}")
        reading = replace(reading, instance=reading.instance.with_caveats(caveat))
    leftovers = [  # a second measure of the edges, such as a weight, is no constraint
        own._replace(risk=min(own.risk, Risk.POSSIBLE)) if edge_role(own.name) else own
        for own in unused_columns(headings, data, columns.values(), options, None)
    ]
    evidence = Evidence.PAIRS if at is None else Evidence.HEADINGS if len(leftovers) <= 5 else Evidence.SHAPE
    loops = [row for row in data if row.cell(columns["from"]) == row.cell(columns["to"])]
    if long_loops := [row.line for row in loops if rough_value(row.cell(columns["distance"])) > 0]:
        leftovers.append(Leftover(f"the edges from a city to itself, as on {text.unit} {long_loops[0]}"))
    counts = [row for row in head[:first] if set(counts_in(row)) <= {len(reading.instance), len(data)}]
    lines = {row.line for row in (*head[first if at is None else at :], *filter(counts_in, counts))}
    return replace(reading, evidence=evidence, lines=frozenset(lines)).noting(leftovers)


def _first_bare_edge(text: Text, head: list[Row], options: Options) -> int:
    numbered = len(edge_columns([""] * len(head[-1].cells), options)) == 3
    for index, row in enumerate(head[:HEAD_ROWS]):
        if row.numbers and (len(row.cells) == 3 or (numbered and len(row.cells) > 3)):
            return index
        if len(row.cells) == 3 and not options.format:
            flag = quoted(",".join(map("=".join, zip(EDGE_ROLES, row.cells, strict=True))))
            raise text.error(
                row.line, f"the headings '{row.excerpt}' are unknown. For edges: --columns {flag}"
            )
        if row.numbers >= 2 and not counts_in(row):
            break
    raise text.error(head[0].line, "no header names from, to and distance. See --columns.")


def _parsed(
    rows: Iterable[Row], columns: dict[str, int], headings: list[str], numbers: NumberFormat
) -> Iterator[Edge]:
    for row in rows:
        if len(row.cells) > len(headings):
            raise numbers.text.error(row.line, f"expected {len(headings)} values, found {len(row.cells)}.")
        ends = label(row.cell(columns["from"])), label(row.cell(columns["to"]))
        if not all(ends):
            raise numbers.text.error(row.line, f"'{row.excerpt}' is no edge: a city is missing.")
        if ends[0] == ends[1]:
            yield Edge(row.line, *ends, 0.0)
        elif row.cells != headings:
            forward, backward = _lengths(row, columns, numbers)
            if forward is not None:
                yield Edge(row.line, *ends, forward)
            if backward is not None:
                yield Edge(row.line, ends[1], ends[0], backward)


def _lengths(row: Row, columns: dict[str, int], numbers: NumberFormat) -> tuple[float | None, float | None]:
    """The distance in each direction. None where the row gives no road in that direction."""
    if "reverse" in columns:  # as in pgRouting, a negative cost means that there is no road
        forward, backward = (
            None if rough_value(cell) < 0 else numbers.distance(row.line, cell, f"the {role} value")
            for role in ("distance", "reverse")
            for cell in [row.cell(columns[role])]
        )
        return forward, backward
    length = numbers.distance(row.line, row.cell(columns["distance"]), "the distance")
    role = next((role for role in ("one_way", "two_way") if role in columns), None)
    if role is None:
        return length, None
    cell = row.cell(columns[role])
    if role == "one_way" and (cell == "-1" or folded(cell) in ("tf", "reverse")):  # against the row's order
        return None, length
    stated = (
        {"ft": True, "b": False}.get(folded(cell), yes_or_no(cell)) if role == "one_way" else yes_or_no(cell)
    )
    if stated is None:
        raise numbers.text.error(row.line, f"'{cell[:40]}' in the column {role} is neither yes nor no.")
    return length, length if stated == (role == "two_way") else None


def from_edges(
    text: Text, edges: Iterable[Edge], name: str, options: Options, order: Sequence[str] = ()
) -> Reading:
    """Cities come in `order`, then as they appear; numbered ones by number. An absent pair has no road."""
    labels, matrix = _listed(text, edges, order)
    if not order and all(map(str.isdecimal, labels)):
        places = sorted(range(len(labels)), key=lambda place: (len(labels[place]), labels[place]))
        labels = [labels[place] for place in places]
        matrix = matrix[np.ix_(places, places)]
    np.fill_diagonal(matrix, np.nan)
    listed = ~np.isnan(matrix)
    both = int((listed & listed.T).sum()) // 2
    once = int((listed & ~listed.T).sum())
    form = options.format if options.format in ("directed-edges", "undirected-edges") else None
    is_directed = not once or bool((matrix != matrix.T)[listed & listed.T].any())
    doubts = [] if form or is_directed or not both else [_mixed(both, once)]
    warnings = []
    form = form or ("directed-edges" if is_directed else "undirected-edges")
    if form == "undirected-edges":
        matrix = np.where(listed, matrix, matrix.T)
    if absent := int(np.isnan(matrix).sum()) - len(matrix):
        a, b = next((a, b) for a, b in np.argwhere(np.isnan(matrix)) if a != b)
        warnings.append(
            f"{absent:,} edges are not listed, as from {labels[a]} to {labels[b]}: no route uses them."
        )
        doubts += [] if options.format else _misspelt(labels, form)
    try:
        instance = labelled_matrix(np.nan_to_num(matrix, nan=np.inf, posinf=np.inf), labels, name)
    except InputError as error:
        raise text.error(1, error) from None
    return Reading(
        instance, form, f"a list of {form.replace('-', ' ')}", warnings=tuple(warnings), doubts=tuple(doubts)
    )


def labelled_matrix(matrix: np.ndarray, labels: Sequence[str], name: str) -> Instance:
    """Labels that are all whole numbers are ids, and others are names."""
    if labels and all(map(str.isdecimal, labels)):
        return Instance.from_matrix(matrix, name=name, ids=labels)
    return Instance.from_matrix(matrix, name=name, names=labels)


def _listed(text: Text, edges: Iterable[Edge], order: Sequence[str]) -> tuple[list[str], np.ndarray]:
    places = {city: place for place, city in enumerate(order)}
    lines = array("i")
    ends = array("i")
    lengths = array("d")
    for line, origin, destination, length in edges:
        lines.append(line)
        ends.extend((places.setdefault(origin, len(places)), places.setdefault(destination, len(places))))
        lengths.append(length)
        if len(places) > MAX_MATRIX_CITIES:
            raise text.error(
                line, PastLimit(f"the edges are past the limit of {MAX_MATRIX_CITIES:,} cities.")
            )
    labels = list(places)
    matrix = np.full((len(places), len(places)), np.nan)
    origins, destinations = np.array(ends, int).reshape(-1, 2).T
    matrix[origins, destinations] = lengths
    if (is_replaced := matrix[origins, destinations] != lengths).any():
        index = is_replaced.argmax()
        a = origins[index]
        b = destinations[index]
        both = f"{lengths[index]:g} here and {matrix[a, b]:g} further down"
        raise text.error(lines[index], f"the distance from {labels[a]} to {labels[b]} is {both}.")
    return labels, matrix


def _mixed(both: int, once: int) -> str:
    return (
        f"{both:,} pairs are listed in both directions and {once:,} in one. If those run one way: "
        "--format directed-edges. If they run both ways: --format undirected-edges"
    )


def _misspelt(labels: list[str], form: str) -> list[str]:
    first: dict[str, str] = {}
    twins = [(first.setdefault(folded(city), city), city) for city in labels]
    return [
        f"spell '{a}' and '{b}' alike. If they are two cities: --format {form}" for a, b in twins if a != b
    ]
