"""A table as one or more booktabs tables that fit an article's text width."""

import math
from dataclasses import replace

from analysis.tables.latex_text import FONT_SIZE, escape, width_of, wrapped
from analysis.tables.page_layout import PADDING, Part, parts_of, span_of
from analysis.tables.table import ReportTable, TableCell

PAGE_LINES = 45
WRAPPING_LOSS = 1.25  # wrapped text fills its lines only in part
NOTE_WIDTH = 200.0  # points; a note under a narrower table may be this wide
_PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage{booktabs,longtable}
\raggedright
\begin{document}
"""
_BETWEEN_PARTS = r"\par\vspace{8pt}%"  # not \medskip, which is an error inside a user's \resizebox


def as_latex(report_table: ReportTable) -> str:
    """A `tabular` to \\input into a table of your own, or a `longtable` if it needs several pages.

    A table that is too wide becomes several, one below the other.
    """
    parts = [_part(report_table, part) for part in parts_of(report_table)]
    size = rf"\fontsize{{{FONT_SIZE}}}{{{FONT_SIZE + 2}}}\selectfont\setlength\tabcolsep{{{PADDING:g}pt}}"
    caption = " ".join(report_table.full_caption.split())
    return "\n".join([f"% {caption}", f"{{{size}%", f"\n{_BETWEEN_PARTS}\n".join(parts), "}%", ""])


def latex_document(tables: list[ReportTable]) -> str:
    """A document that shows every table, each from a new page."""
    pages = [
        f"\\section*{{{escape(table.title)}}}\n{_breakable_caption(table)}\\par\\medskip\n"
        f"\\input{{{table.name}.tex}}\n"
        for table in tables
    ]
    return _PREAMBLE + "\\clearpage\n".join(pages) + "\\end{document}\n"


def _breakable_caption(table: ReportTable) -> str:
    """A word of a caption that is far too long for a line may break anywhere."""
    words = table.full_caption.split()
    return " ".join(
        escape(word) if len(word) < 25 else r"\allowbreak{}".join(map(escape, word)) for word in words
    )


def _part(whole: ReportTable, part: Part) -> str:
    table = replace(whole, columns=[whole.columns[i] for i in part.columns])
    rows = table.rows()
    is_long = sum(_lines(row, part.widths) for row in rows) > PAGE_LINES
    environment = "longtable" if is_long else "tabular"
    alignment = "".join("r" if column.show else "l" for column in table.columns)
    titles = [
        wrapped(column.title, width, "b", r"\raggedleft" if column.show else r"\raggedright")
        for column, width in zip(table.columns, part.widths, strict=True)
    ]
    return "\n".join(
        [
            r"\noindent" * (not is_long) + rf"\begin{{{environment}}}{{{alignment}}}",
            r"\toprule",
            *_group_row(table, part.widths),
            _row(titles),
            r"\midrule",
            *[r"\endhead"] * is_long,
            *(_row(list(map(_entry, row, part.widths))) for row in rows),
            r"\bottomrule",
            *_note_row(table, part.widths),
            rf"\end{{{environment}}}%",
        ]
    )


def _lines(row: tuple[TableCell, ...], widths: list[float]) -> int:
    needed = [
        width_of(cell.text) / width for cell, width in zip(row, widths, strict=True) if not cell.numeric
    ]
    return max([1, *(math.ceil(WRAPPING_LOSS * lines) for lines in needed if lines > 1)])


def _entry(entry: TableCell, width: float) -> str:
    if entry.numeric:
        text = entry.text.replace("-", "$-$").replace("–", "--").replace("<", "$<$")
    else:
        text = wrapped(entry.text, width, "t", r"\raggedright")
    return (rf"\textbf{{{text}}}" if entry.winner else text) + escape(entry.signs)


def _group_row(table: ReportTable, widths: list[float]) -> list[str]:
    cells = []
    rules = ""
    first = 0
    for name, count in table.groups():
        text = wrapped(name, span_of(widths[first : first + count]) - 2 * PADDING, "b", r"\centering")
        cells.append(rf"\multicolumn{{{count}}}{{c}}{{{text}}}")
        rules += rf"\cmidrule(lr){{{first + 1}-{first + count}}}" if name else ""
        first += count
    return [_row(cells), rules] if cells else []


def _note_row(table: ReportTable, widths: list[float]) -> list[str]:
    text = wrapped(table.note, max(NOTE_WIDTH, span_of(widths)) - 2 * PADDING, "t", r"\raggedright")
    return [_row([rf"\multicolumn{{{len(widths)}}}{{l}}{{{text}}}"])] if table.note else []


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
