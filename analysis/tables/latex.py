"""A table as a booktabs table."""

import re
import unicodedata

from analysis.tables.table import ReportTable, TableCell

LONG_ROWS = 45
_PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[margin=15mm,landscape]{geometry}
\usepackage{booktabs,longtable,graphicx}
\newsavebox\tablebox
\newcommand\fitted[1]{\sbox\tablebox{#1}\ifdim\wd\tablebox>\linewidth
  \resizebox{\linewidth}{!}{\usebox\tablebox}\else\usebox\tablebox\fi}
\setlength\parindent{0pt}
\begin{document}\footnotesize
"""
_SPECIAL = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: "{" + character + "}" for character in "[]*-"},  # after \\ or in a row, these mean more
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "–": "--",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
    "°": r"\textdegree{}",
}


def as_latex(report_table: ReportTable) -> str:
    """A `tabular` to \\input into a table of your own, or a `longtable` if it needs several pages."""
    long = len(report_table) > LONG_ROWS
    environment = "longtable" if long else "tabular"
    alignment = "".join("r" if c.show else "l" for c in report_table.columns)
    lines = [rf"\begin{{{environment}}}{{{alignment}}}", r"\toprule", *_group_row(report_table)]
    lines += [
        _row([escape(column.title) for column in report_table.columns]),
        r"\midrule",
        *[r"\endhead"] * long,
    ]
    lines += [_row(list(map(_entry, row))) for row in report_table.rows()]
    return "\n".join(
        [
            f"% {' '.join(report_table.full_caption.split())}",
            *lines,
            r"\bottomrule",
            rf"\end{{{environment}}}%",
            "",
        ]
    )


def latex_document(tables: list[ReportTable]) -> str:
    """A document that shows every table, one a page."""
    pages = []
    for report_table in tables:
        table = rf"\input{{{report_table.name}.tex}}"
        body = table if len(report_table) > LONG_ROWS else rf"\fitted{{{table}}}"
        pages.append(
            f"\\section*{{{escape(report_table.title)}}}\n{escape(report_table.full_caption)}\\par\\medskip\n{body}\n"
        )
    return _PREAMBLE + "\\clearpage\n".join(pages) + "\\end{document}\n"


def escape(text: str) -> str:
    return "".join(_SPECIAL.get(character) or _portable(character) for character in " ".join(text.split()))


def _portable(character: str) -> str:
    """pdfLaTeX stops at a script that it has no font for, so there such a character shows as its code."""
    if " " <= character <= "~" or character in "ßæÆøØłŁıđĐ":
        return character
    if (
        re.fullmatch("[A-Za-z][\u0300-\u030c\u0327]", unicodedata.normalize("NFD", character))
        and character < "\u0180"
    ):
        return character
    code = f"{{[}}U+{ord(character):04X}{{]}}"
    return rf"\ifdefined\Umathcode {character}\else{code}\fi{{}}" if character.isprintable() else code


def _entry(entry: TableCell) -> str:
    text = (
        entry.text.replace("-", "$-$").replace("–", "--").replace("<", "$<$")
        if entry.numeric
        else escape(entry.text)
    )
    return (rf"\textbf{{{text}}}" if entry.winner else text) + escape(entry.signs)


def _group_row(report_table: ReportTable) -> list[str]:
    cells = []
    rules = ""
    first = 1
    for name, span in report_table.groups():
        cells.append(rf"\multicolumn{{{span}}}{{c}}{{{escape(name)}}}")
        rules += rf"\cmidrule(lr){{{first}-{first + span - 1}}}" if name else ""
        first += span
    return [_row(cells), rules] if cells else []


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
