"""A user's text as LaTeX, and how wide it is when set."""

import re
import unicodedata
from functools import lru_cache

FONT_SIZE = 8  # points
BOLD = 1.16  # how much wider bold text is
# Upper bounds on the widths of Computer Modern's characters at that size, in ems. Times is narrower.
_EMS = {
    **dict.fromkeys("ijl.,:;!'|[]", 0.33),
    **dict.fromkeys(" -fI", 0.39),
    **dict.fromkeys("rst()", 0.43),
    **dict.fromkeys("0123456789aceogzJ/*?$–†‡°{}", 0.54),
    **dict.fromkeys("bdhknpquvxyS", 0.6),
    **dict.fromkeys("ABCDEFGHKLNOPQRTUVXYZw+=<>&_@±\u2212", 0.84),
}
_WIDEST = 1.1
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


@lru_cache(maxsize=2**16)
def width_of(text: str) -> float:
    """In points, and rather too much than too little."""
    shown = "".join(
        character
        if character in _SPECIAL or _portable(character) == character
        else f"[U+{ord(character):04X}]"
        for character in " ".join(text.split())
    )
    return FONT_SIZE * sum(_EMS.get(character, _WIDEST) for character in shown)


def width_of_formula(formula: str) -> float:
    """A command counts as a wide letter, and a subscript as text of full size."""
    without_fonts = re.sub(r"\\(math|text)[a-z]*", "", formula)
    symbols = re.sub(r"[{}_^ ]", "", re.sub(r"\\[a-zA-Z]+|[-+=<>]", "A", without_fonts))
    return width_of(symbols)


def wrapped(text: str, width: float, position: str, alignment: str, formula: str = "") -> str:
    """The formula and the text, in a paragraph of this width if one line is too short.

    An overlong word may break anywhere, and an overlong formula widens the paragraph.
    """
    words = [f"${formula}$"] if formula else []
    if width_of_formula(formula) + width_of(text) + (width_of("i") if formula and text else 0) <= width:
        return " ".join([*words, escape(text)]).strip()
    width = max(width, width_of_formula(formula))
    words += [
        escape(word) if width_of(word) <= width else r"\allowbreak{}".join(map(escape, word))
        for word in text.split()
    ]
    return rf"\parbox[{position}]{{{width:.1f}pt}}{{{alignment}\strut {' '.join(words)}\strut}}"
