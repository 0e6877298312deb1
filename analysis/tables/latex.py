"""A table as one or more booktabs tables that fit an article's text width."""

import math
from dataclasses import replace
from itertools import accumulate, groupby

from analysis.tables.latex_text import FONT_SIZE, escape, wrapped
from analysis.tables.page_layout import PADDING, SMALL_SIZE, TEXT_WIDTH, Page, Part, parts_of, span_of
from analysis.tables.table import FIGURE_SPACE, ReportTable, TableCell

PAGE_LINES = 45
PIECE_LINES = 36  # fewer, since each piece of a long table repeats the heading and the note
WRAPPING_LOSS = 1.25  # wrapped text fills its lines only in part
NOTE_WIDTH = 200.0  # points; a note under a narrower table may be this wide
_PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage{booktabs,longtable}
\raggedright
"""
_IN_NUMBERS = str.maketrans({"–": "--", "<": "$<$", "±": r"$\pm$", FIGURE_SPACE: r"\phantom{0}"})
_VERDICTS = {"+": "$+$", "=": "$=$", "\u2212": "$-$", "?": "?"}
_BETWEEN_PARTS = r"\par\vspace{8pt}%"  # not \medskip, which is an error inside a user's \resizebox


def as_latex(report_table: ReportTable, page: Page | None = None) -> str:
    """A `tabular` to \\input into a table of your own, or a `longtable` if it needs several pages.

    A table that is too wide becomes several, one below the other.
    """
    page = page or Page()
    if any(column.deviations for column in report_table.columns):
        stacked = replace(page, stacks_deviations=True)
        if 2 * len(parts_of(report_table, stacked)) <= len(
            parts_of(report_table, page)
        ):  # it takes two lines
            page = stacked
    parts = [piece for part in parts_of(report_table, page) for piece in _part(report_table, part, page)]
    size = rf"\fontsize{{{FONT_SIZE}}}{{{FONT_SIZE + 2}}}\selectfont\setlength\tabcolsep{{{PADDING:g}pt}}"
    caption = " ".join(report_table.full_caption.split())
    return "\n".join([f"% {caption}", f"{{{size}%", f"\n{_BETWEEN_PARTS}\n".join(parts), "}%", ""])


def latex_document(tables: list[ReportTable], page: Page) -> str:
    """A document that shows every table, each from a new page."""
    pages = [
        f"\\section*{{{escape(table.title)}}}\n{_breakable_caption(table)}\\par\\medskip\n"
        f"\\input{{{table.name}.tex}}\n"
        for table in tables
    ]
    widening = (
        rf"\textwidth={page.width + 1:.0f}pt \oddsidemargin=-0.6in" + "\n" if page.width > TEXT_WIDTH else ""
    )
    return _PREAMBLE + widening + "\\begin{document}\n" + "\\clearpage\n".join(pages) + "\\end{document}\n"


def _breakable_caption(table: ReportTable) -> str:
    """A word of a caption that is far too long for a line may break anywhere."""
    words = table.full_caption.split()
    return " ".join(
        escape(word) if len(word) < 25 else r"\allowbreak{}".join(map(escape, word)) for word in words
    )


def _part(whole: ReportTable, part: Part, page: Page) -> list[str]:
    """One table, or in a narrow column one for each page's rows: LaTeX has no `longtable` in two columns."""
    table = replace(whole, columns=[whole.columns[i] for i in part.columns])
    rows = table.rows()
    ends = list(accumulate(_lines(row, part.widths, page) for row in rows))
    texts = [
        r"\midrule " * (number == len(table))
        + _row([_entry(cell, width, page) for cell, width in zip(row, part.widths, strict=True)])
        for number, row in enumerate(rows)
    ]
    if not rows or ends[-1] <= PAGE_LINES:
        return [_environment("tabular", table, part, page, texts)]
    if page.width >= TEXT_WIDTH:
        return [_environment("longtable", table, part, page, texts)]
    pieces = groupby(zip(ends, texts, strict=True), lambda row: (row[0] - 1) // PIECE_LINES)
    return [_environment("tabular", table, part, page, [text for _, text in own]) for _, own in pieces]


def _environment(name: str, table: ReportTable, part: Part, page: Page, rows: list[str]) -> str:
    is_long = name == "longtable"
    alignment = "".join("r" if column.show else "l" for column in table.columns)
    titles = [
        page.wrapped(column.title, width, "b", r"\raggedleft" if column.show else r"\raggedright")
        for column, width in zip(table.columns, part.widths, strict=True)
    ]
    return "\n".join(
        [
            r"\noindent" * (not is_long) + rf"\begin{{{name}}}{{{alignment}}}",
            r"\toprule",
            *_group_row(table, part.widths, page),
            _row(titles),
            r"\midrule",
            *[r"\endhead"] * is_long,
            *rows,
            r"\bottomrule",
            *_note_row(table, part.widths, page),
            rf"\end{{{name}}}%",
        ]
    )


def _lines(row: tuple[TableCell, ...], widths: list[float], page: Page) -> int:
    needed = [
        page.width_of(cell.text) / width for cell, width in zip(row, widths, strict=True) if not cell.numeric
    ]
    least = 2 if page.stacks_deviations and any("±" in cell.text for cell in row) else 1
    return max([least, *(math.ceil(WRAPPING_LOSS * lines) for lines in needed if lines > 1)])


def _entry(entry: TableCell, width: float, page: Page) -> str:
    if entry.numeric:
        text = entry.text.replace("-", "$-$").translate(_IN_NUMBERS)
    else:
        text = page.wrapped(entry.text, width, "t", r"\raggedright")
    verdict = rf"\,\makebox[0.8em]{{{_VERDICTS[entry.verdict]}}}" if entry.verdict else ""
    mean, _, deviation = text.partition(r" $\pm$ ")
    is_stacked = entry.numeric and deviation and page.stacks_deviations
    text = mean if is_stacked else text
    text = (rf"\textbf{{{text}}}" if entry.winner else text) + escape(entry.signs)
    if not is_stacked:
        return text + verdict
    unpadded = deviation.replace(r"\phantom{0}", "")
    below = rf"{{\fontsize{{{SMALL_SIZE}}}{{{SMALL_SIZE}}}\selectfont$\pm${unpadded}}}{verdict}"
    return rf"\begin{{tabular}}[t]{{@{{}}r@{{}}}}{text}\\[-2pt]{below}\end{{tabular}}"


def _group_row(table: ReportTable, widths: list[float], page: Page) -> list[str]:
    cells = []
    rules = ""
    first = 0
    for name, count in table.groups():
        text = page.wrapped(name, span_of(widths[first : first + count]) - 2 * PADDING, "b", r"\centering")
        cells.append(rf"\multicolumn{{{count}}}{{c}}{{{text}}}")
        rules += rf"\cmidrule(lr){{{first + 1}-{first + count}}}" if name else ""
        first += count
    return [_row(cells), rules] if cells else []


def _note_row(table: ReportTable, widths: list[float], page: Page) -> list[str]:
    width = max(min(NOTE_WIDTH, page.width), span_of(widths)) - 2 * PADDING
    text = wrapped(table.note, width, "t", r"\raggedright")
    return [_row([rf"\multicolumn{{{len(widths)}}}{{l}}{{{text}}}"])] if table.note else []


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
