"""Fitting a table to a page's width, by wrapping its text and, if need be, splitting it into parts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import groupby, takewhile
from typing import NamedTuple

from analysis.formulas import split_formula
from analysis.tables.latex_text import BOLD, width_of, width_of_formula, wrapped
from analysis.tables.table import FIGURE_SPACE, Column, ReportTable, TableCell

TEXT_WIDTH = 345.0  # points: that of LaTeX's article class at 10 pt, its narrowest
POINTS_AN_INCH = 72.27
SMALL_SIZE = 6  # points, of a deviation under its mean
SMALL_SCALE = 0.88  # of its width; small type is drawn wider than its size suggests
PADDING = 3.0  # on each side of a column
HEADING_WIDTHS = 48.0, 36.0  # a heading may make its column this wide; a longer one is wrapped
ORDINARY_WORD = 54.0  # a word up to this wide is never broken
NARROWEST_TEXT = 70.0  # a table is split rather than have a column of text wrapped to less
KEYS_WIDTHS = 210.0, 150.0  # the most that the columns which every part repeats may take


@dataclass(frozen=True)
class Page:
    """The width that a table may take, in points, and the formula for each label that is set as maths."""

    width: float = TEXT_WIDTH
    formulas: Mapping[str, str] = field(default_factory=dict)
    stacks_deviations: bool = False  # each under its mean, which makes the columns narrower

    def width_of(self, text: str) -> float:
        formula, rest = split_formula(text, self.formulas)
        return width_of(rest) + width_of_formula(formula) + (width_of("i") if formula and rest else 0)

    def wrapped(self, text: str, width: float, position: str, alignment: str) -> str:
        formula, rest = split_formula(text, self.formulas)
        return wrapped(rest, width, position, alignment, formula)

    def narrowest(self, text: str, width: float) -> float:
        """The width of a heading that is wrapped to `width` if it can be.

        A formula and a word of ordinary length cannot.
        """
        formula, rest = split_formula(text, self.formulas)
        words = [own for own in map(width_of, rest.split()) if own <= ORDINARY_WORD]
        return min(self.width_of(text), max(width, width_of_formula(formula), *words))


class Part(NamedTuple):
    columns: list[int]
    widths: list[float]


def parts_of(table: ReportTable, page: Page) -> list[Part]:
    """Every part begins with the columns that name a row. Columns under one heading stay together."""
    layouts = [
        _layout(table, _natural_widths(table, heading, page), keys * min(1, page.width / TEXT_WIDTH), page)
        for heading in HEADING_WIDTHS
        for keys in KEYS_WIDTHS
    ]
    return min(layouts, key=len)


def _layout(table: ReportTable, natural: list[float], keys_width: float, page: Page) -> list[Part]:
    whole = page.width
    is_text = [column.show is None for column in table.columns]
    everything = list(range(len(natural)))
    if (widths := _shrunk(natural, is_text, whole, NARROWEST_TEXT * min(1, whole / TEXT_WIDTH))) is not None:
        return [Part(everything, widths)]
    keys = list(
        takewhile(
            lambda i: is_text[i] or table.columns[i].title == "m" or table.columns[i].is_key, everything
        )
    )
    most = max([3, *(i + 1 for i in keys if table.columns[i].is_key)])
    keys = keys[:most] if 0 < len(keys) < len(everything) else [0]
    widths = _shrunk(natural[: len(keys)], is_text[: len(keys)], keys_width, 0) or natural[: len(keys)]
    widths = [max(width, _narrowest(table.columns[i], page)) for i, width in zip(keys, widths, strict=True)]
    room = whole - span_of(widths)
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


def _natural_widths(table: ReportTable, heading_width: float, page: Page) -> list[float]:
    bodies = list(zip(*table.rows(), strict=True)) or [()] * len(table.columns)
    widths = [
        max([page.narrowest(column.title, heading_width), *(_cell_width(cell, page) for cell in set(body))])
        for column, body in zip(table.columns, bodies, strict=True)
    ]
    first = 0
    for name, count in table.groups():
        own = widths[first : first + count]
        widths[first] += max(0, page.narrowest(name, heading_width) - span_of(own) + 2 * PADDING)
        first += count
    return widths


def _narrowest(column: Column, page: Page) -> float:
    return max(page.narrowest(text, 0) for text in {column.title, *map(str, column.values)})


def _cell_width(cell: TableCell, page: Page) -> float:
    text = cell.text.replace("-", "+") if cell.numeric else cell.text  # a minus sign is as wide as a plus
    verdict = width_of("+i") if cell.verdict else 0
    mean, sign, deviation = text.partition(" ± ")
    if cell.numeric and sign and page.stacks_deviations:
        below = SMALL_SCALE * width_of("±" + deviation.lstrip(FIGURE_SPACE)) + verdict
        return max(width_of(mean) * (BOLD if cell.winner else 1) + width_of(cell.signs), below)
    plain = width_of(text.replace(FIGURE_SPACE, "0")) if cell.numeric else page.width_of(text)
    return plain * (BOLD if cell.winner else 1) + width_of(cell.signs) + verdict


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
