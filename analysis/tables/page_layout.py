"""Fitting a table to a page's width, by wrapping its text and, if need be, splitting it into parts."""

from itertools import groupby, takewhile
from typing import NamedTuple

from analysis.tables.latex_text import BOLD, width_of
from analysis.tables.table import ReportTable, TableCell

TEXT_WIDTH = 345.0  # points: that of LaTeX's article class at 10 pt, its narrowest
PADDING = 3.0  # on each side of a column
HEADING_WIDTHS = 48.0, 36.0  # a heading may make its column this wide; a longer one is wrapped
NARROWEST_TEXT = 70.0  # a table is split rather than have a column of text wrapped to less
KEYS_WIDTHS = 210.0, 150.0  # the most that the columns which every part repeats may take


class Part(NamedTuple):
    columns: list[int]
    widths: list[float]


def parts_of(table: ReportTable) -> list[Part]:
    """Every part begins with the columns that name a row. Columns under one heading stay together."""
    layouts = [
        _layout(table, _natural_widths(table, heading), keys)
        for heading in HEADING_WIDTHS
        for keys in KEYS_WIDTHS
    ]
    return min(layouts, key=len)


def _layout(table: ReportTable, natural: list[float], keys_width: float) -> list[Part]:
    is_text = [column.show is None for column in table.columns]
    everything = list(range(len(natural)))
    if (widths := _shrunk(natural, is_text, TEXT_WIDTH, NARROWEST_TEXT)) is not None:
        return [Part(everything, widths)]
    keys = list(takewhile(lambda i: is_text[i] or table.columns[i].title == "m", everything))
    keys = keys[:3] if 0 < len(keys) < len(everything) else [0]
    widths = _shrunk(natural[: len(keys)], is_text[: len(keys)], keys_width, 0) or natural[: len(keys)]
    room = TEXT_WIDTH - span_of(widths)
    widths += [min(width, room - 2 * PADDING) for width in natural[len(keys) :]]
    parts: list[list[int]] = [[]]
    for _, members in groupby(everything[len(keys) :], lambda i: table.columns[i].group or i):
        group = list(members)
        for unit in [group] if span_of([widths[i] for i in group]) <= room else [[i] for i in group]:
            if span_of([widths[i] for i in parts[-1] + unit]) > room:
                parts.append([])
            parts[-1] += unit
    return [Part(keys + part, [widths[i] for i in keys + part]) for part in parts]


def span_of(widths: list[float]) -> float:
    return sum(widths) + 2 * PADDING * len(widths)


def _natural_widths(table: ReportTable, heading_width: float) -> list[float]:
    bodies = list(zip(*table.rows(), strict=True)) or [()] * len(table.columns)
    widths = [
        max([min(width_of(column.title), heading_width), *map(_cell_width, set(body))])
        for column, body in zip(table.columns, bodies, strict=True)
    ]
    first = 0
    for name, count in table.groups():
        own = widths[first : first + count]
        widths[first] += max(0, min(width_of(name), heading_width) - span_of(own) + 2 * PADDING)
        first += count
    return widths


def _cell_width(cell: TableCell) -> float:
    text = cell.text.replace("-", "+") if cell.numeric else cell.text  # a minus sign is as wide as a plus
    return width_of(text) * (BOLD if cell.winner else 1) + width_of(cell.signs)


def _shrunk(widths: list[float], is_text: list[bool], room: float, narrowest: float) -> list[float] | None:
    """The widths with the widest texts cut to one common width, or None if that would be too narrow."""
    texts = sorted(width for width, text in zip(widths, is_text, strict=True) if text)
    left = room - span_of(widths) + sum(texts)
    while texts and texts[0] <= left / len(texts):
        left -= texts.pop(0)
    limit = left / len(texts) if texts else room
    if left < 0 or limit < narrowest:
        return None
    return [min(width, limit) if text else width for width, text in zip(widths, is_text, strict=True)]
