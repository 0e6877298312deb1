"""A table as one booktabs table, with its notes under it. LaTeX does the layout."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from analysis.tables.table import FIGURE_SPACE, ReportTable, TableCell, split_formula

POINTS_AN_INCH = 72.27
PAGE_ROWS = 55  # no page holds more, so a longer table is a longtable
NOTE_WIDTH = "200pt"  # under a narrower table; a column of a journal has 220 to 250 pt
PROSE_CHARACTERS = 60  # a longer text is set as a paragraph
PROSE_EMS = 30  # its width, which a word of as many characters fits
_TYPE = r"\fontsize{8}{10}\selectfont\setlength\tabcolsep{3pt}\hyphenpenalty=10000\exhyphenpenalty=10000"
_PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage{booktabs,graphicx,longtable}
\usepackage[a3paper,landscape,margin=2cm]{geometry}
\raggedright
\newcommand\shrunk[1]{\sbox0{\input{#1}}%
  \ifdim\wd0>\textwidth\resizebox{\textwidth}{!}{\box0}\else\noindent\box0\fi}
"""
_IN_NUMBERS = str.maketrans({"–": "--", "<": "$<$", "±": r"$\pm$", FIGURE_SPACE: r"\phantom{0}"})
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
    "±": r"$\pm$",
    "\u2212": "$-$",
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)


class Page(NamedTuple):
    width: float | None = None  # in points, to which a table's columns are spread
    formulas: Mapping[str, str] = {}  # for each label that is set as maths


def as_latex(table: ReportTable, page: Page) -> str:
    """A box to \\input into a float of your own.

    With a caption it is a float itself, which spans both columns if it is wider than one.
    """
    caption = table.heading
    note = rf"\raggedright {escape(table.full_caption)}\par"
    if len(table) > PAGE_ROWS:
        title = rf"\caption{{{escape(caption)}}}\\" if caption else ""
        body = _tabular(table, page, r"\endhead")
        opening = rf"{{{_TYPE}\begin{{longtable}}{{{_alignment(table)}}}{title}"
        return "\n".join([opening, body, r"\end{longtable}", note + "}%", ""])
    kind = "tabular*" if page.width else "tabular"
    spread = rf"{{{page.width:.1f}pt}}{{@{{\extracolsep{{\fill}}}}" if page.width else "{"
    lines = [
        r"\ifdefined\mtspbox\else\newsavebox\mtspbox\fi",
        rf"\sbox\mtspbox{{{_TYPE}%",
        rf"\begin{{{kind}}}{spread}{_alignment(table)}}}",
        _tabular(table, page),
        rf"\end{{{kind}}}}}%",
    ]
    width = rf"\ifdim\wd\mtspbox<{NOTE_WIDTH} {NOTE_WIDTH}\else\wd\mtspbox\fi"
    box = rf"\noindent\parbox{{{width}}}{{{_TYPE}\centering\usebox\mtspbox\par\vspace{{3pt}}{note}}}%"
    if caption is None:
        return "\n".join([*lines, box, ""])
    label = re.sub(r"[^A-Za-z0-9]+", "-", table.name)
    lines += [
        r"\edef\mtspfloat{table\ifdim\wd\mtspbox>\columnwidth*\fi}%",
        r"\expandafter\begin\expandafter{\mtspfloat}\centering",
        rf"\caption{{{escape(caption)}}}\label{{tab:{label}}}\vspace{{3pt}}",
        box,
        r"\expandafter\end\expandafter{\mtspfloat}%",
    ]
    return "\n".join([*lines, ""])


def latex_document(tables: list[ReportTable]) -> str:
    """A document that shows every table, each on a large page of its own."""
    pages = [
        f"\\section*{{{escape(table.title)}}}\n"
        f"\\{'input' if len(table) > PAGE_ROWS else 'shrunk'}{{{table.name}.tex}}\n"
        for table in tables
    ]
    return _PREAMBLE + "\\begin{document}\n" + "\\clearpage\n".join(pages) + "\\end{document}\n"


def escape(text: str) -> str:
    composed = unicodedata.normalize("NFC", " ".join(text.split()))
    return "".join(_SPECIAL.get(character) or _portable(character) for character in composed)


def _portable(character: str) -> str:
    """pdfLaTeX stops at a script that it has no font for, so there such a character shows as its code."""
    if " " <= character <= "~" or character in "ßæÆøØłŁıđĐ":
        return character
    plain, *accents = list(unicodedata.normalize("NFD", character))
    if plain.isascii() and accents and set(accents) <= _ACCENTS.keys():
        if character < "\u0180":
            return character
        for accent in sorted(accents, key=unicodedata.combining, reverse=True):  # those below come last
            # TeX cannot set an accent on an accented letter, so a second one above is raised over it.
            is_second = plain.startswith("\\") and unicodedata.combining(accent) == 230
            mark = rf"\{_ACCENTS[accent]}"
            plain = (
                rf"\rlap{{\raisebox{{0.45ex}}{{{mark}{{}}}}}}{plain}" if is_second else f"{mark}{{{plain}}}"
            )
    else:
        plain = f"{{[}}U+{ord(character):04X}{{]}}"
    return rf"\ifdefined\Umathcode {character}\else{plain}\fi{{}}" if character.isprintable() else plain


def _alignment(table: ReportTable) -> str:
    return "".join("r" if column.show else "l" for column in table.columns)


def _tabular(table: ReportTable, page: Page, after_head: str = "") -> str:
    rows = [
        (r"\midrule " if number == len(table) else "") + _row([_entry(cell, page) for cell in row])
        for number, row in enumerate(table.rows())
    ]
    titles = _row([_text(column.title, page) for column in table.columns])
    return "\n".join(
        [r"\toprule", *_group_row(table, page), titles, r"\midrule" + after_head, *rows, r"\bottomrule"]
    )


def _text(text: str, page: Page) -> str:
    formula, rest = split_formula(text, page.formulas)
    shown = f"${formula}$ {escape(rest)}".strip() if formula else escape(rest)
    is_prose = len(rest) > PROSE_CHARACTERS and all(len(word) <= PROSE_EMS for word in rest.split())
    return rf"\parbox[t]{{{PROSE_EMS}em}}{{\raggedright\strut {shown}\strut}}" if is_prose else shown


def _entry(entry: TableCell, page: Page) -> str:
    text = entry.text.replace("-", "$-$").translate(_IN_NUMBERS) if entry.numeric else _text(entry.text, page)
    sign = entry.verdict.replace("\u2212", "-")
    verdict = rf"\,\makebox[0.8em]{{${sign}$}}" if sign else ""
    return (rf"\textbf{{{text}}}" if entry.winner else text) + escape(entry.signs) + verdict


def _group_row(table: ReportTable, page: Page) -> list[str]:
    cells = []
    rules = ""
    first = 0
    for name, count in table.groups():
        cells.append(rf"\multicolumn{{{count}}}{{c}}{{{_text(name, page)}}}")
        rules += rf"\cmidrule(lr){{{first + 1}-{first + count}}}" if name else ""
        first += count
    return [_row(cells), rules] if cells else []


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
