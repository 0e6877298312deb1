"""A table ready to be rendered in any format."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.statistics import format_p
from mtsp.support.console import format_cost

ABSENT = "–"
MOST_DECIMALS = 8
FIGURE_SPACE = "\u2007"  # as wide as a digit
VERDICT_SIGNS = {"better": "+", "no difference": "=", "worse": "\u2212", "too few runs": "?"}
SURVIVORS = (
    "A value with (k of n) is over the k of n runs that found a solution, and is never marked as best."
)
MARKS = {  # by the field of `Column`
    "incomplete": ("†", "A dagger (†) marks a value whose runs are incomplete."),
    "optimal": ("°", "A ring (°) marks a proven optimum."),
    "impossible": (
        "‡",
        "A double dagger (‡) marks a value below a lower bound: such a value belongs to another problem.",
    ),
}


@dataclass(frozen=True)
class Column:
    title: str
    values: Sequence[Any]
    show: Callable[[Any], str] | None = None  # None for text, which is set flush left
    group: str = ""  # a heading over neighbouring columns
    winners: Sequence[bool] = ()
    incomplete: Sequence[bool] = ()
    optimal: Sequence[bool] = ()
    impossible: Sequence[bool] = ()
    deviations: Sequence[float] = ()  # each is shown after its value, with ±
    survivors: Sequence[str] = ()  # "k of n" for a value over the runs that did not fail; otherwise empty
    verdicts: Sequence[str] = ()  # keys of VERDICT_SIGNS; any other has no sign
    footer: Sequence[tuple[Any, str]] = ()  # the values under the last row, each with its text

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, pd.Series | pd.Index | np.ndarray):
                vars(self)[name] = value.tolist()

    @property
    def heading(self) -> str:
        return f"{self.group} {self.title}".strip()


class TableCell(NamedTuple):
    text: str
    numeric: bool
    winner: bool
    signs: str  # of MARKS, to follow the text
    verdict: str = ""  # a sign, after those

    @property
    def suffix(self) -> str:
        return f"{self.signs} {self.verdict}" if self.verdict else self.signs


@dataclass(frozen=True)
class ReportTable:
    name: str  # of its files; never a user's text
    title: str
    caption: str
    columns: list[Column] = field(repr=False)
    note: str = ""  # the end of the caption
    heading: str | None = None  # the author's own caption

    def __len__(self) -> int:
        return len(self.columns[0].values)

    def rows(self) -> list[tuple[TableCell, ...]]:
        return list(zip(*map(_entries, self.columns), strict=True))

    def groups(self) -> list[tuple[str, int]]:
        """Each heading of the upper row with its number of columns; nothing if there is no such row."""
        spans: list[tuple[str, int]] = []
        for column in self.columns:
            joined = bool(spans) and spans[-1][0] == column.group
            spans.append((column.group, 1 + (spans.pop()[1] if joined else 0)))
        return spans if any(name for name, _ in spans) else []

    @property
    def full_caption(self) -> str:
        used = [mark for mark in MARKS if any(any(getattr(column, mark)) for column in self.columns)]
        sentences = [self.caption, *(MARKS[mark][1] for mark in used)]
        if any(any(column.survivors) for column in self.columns):
            sentences.append(SURVIVORS)
        return " ".join([*sentences, self.note]).strip()


def decimals(count: int) -> Callable[[float], str]:
    return f"{{:.{count}f}}".format


def format_mean(value: float) -> str:
    """With at least five digits, which is what means on the unit square are published with."""
    if abs(value) >= 100 or not value:
        return f"{value:.{1 if abs(value) >= 1000 else 2}f}"
    return f"{value:.{3 if abs(value) >= 10 else 4}f}" if abs(value) >= 0.1 else f"{value:.4g}"


def format_percent(value: float) -> str:
    return f"{round(value, 2) + 0.0:.2f}"


FORMATS: dict[str, Callable[[Any], str]] = {  # by the name of a frame's column. Any other is text.
    **dict.fromkeys(("m", "cities", "cores", "min_cities", "max_cities", "pairs"), str),
    **dict.fromkeys(("done", "failed", "missing", "wins", "ties", "losses", "untested"), str),
    **dict.fromkeys(("best", "worst", "least", "most", "cost"), format_cost),
    **dict.fromkeys(("mean", "mean_std", "std", "median", "low", "high"), format_mean),
    **dict.fromkeys(("gap", "certified_gap"), format_percent),
    **dict.fromkeys(("p", "p_holm", "wilcoxon_p", "wilcoxon_p_holm"), format_p),
    **dict.fromkeys(("runs", "hit_rate"), decimals(0)),
    **dict.fromkeys(("a12", "mean_rank"), decimals(2)),
    **dict.fromkeys(("seconds", "cpu_seconds"), decimals(3)),
    "evaluations": "{:,.0f}".format,
}


def columns_of(
    frame: pd.DataFrame, *names: str, show: Callable[[Any], str] | None = None, group: str = "", **titled: str
) -> list[Column]:
    """The columns of these `names`, and then those that get another title. A report calls a variant an
    algorithm."""
    titles = {name: "algorithm" if name == "variant" else name for name in names} | titled
    return [Column(title, frame[name], show or FORMATS.get(name), group) for name, title in titles.items()]


def _entries(column: Column) -> list[TableCell]:
    unmarked = [False] * len(column.values)
    show = column.show or (lambda value: " ".join(str(value).split()))
    texts = [ABSENT if pd.isna(value) else show(value) for value in column.values]
    texts = _aligned(texts, column.values) if column.show else texts
    marks = zip(
        _with_deviations(texts, column.deviations) if column.deviations else texts,
        column.winners or unmarked,
        [_signs(column, row) for row in range(len(texts))],
        [VERDICT_SIGNS.get(verdict, "") for verdict in column.verdicts or [""] * len(texts)],
        strict=True,
    )
    body = [
        TableCell(text, bool(column.show), winner, signs, verdict) for text, winner, signs, verdict in marks
    ]
    return body + [TableCell(text, bool(column.show), False, "") for _, text in column.footer]


def _with_deviations(means: list[str], deviations: Sequence[float]) -> list[str]:
    """Each has the decimals of its mean, and all are padded to one width so that the means stay aligned."""
    texts = [
        ABSENT if pd.isna(own) else f"{own:.3g}" if "e" in mean else f"{own:.{len(mean.partition('.')[2])}f}"
        for mean, own in zip(means, deviations, strict=True)
    ]
    width = max(map(len, texts))
    return [
        mean if mean == ABSENT else f"{mean} ± {text.rjust(width, FIGURE_SPACE)}"
        for mean, text in zip(means, texts, strict=True)
    ]


def _signs(column: Column, row: int) -> str:
    signs = "".join(
        sign for mark, (sign, _) in MARKS.items() if getattr(column, mark) and getattr(column, mark)[row]
    )
    return f"{signs} ({column.survivors[row]})" if column.survivors and column.survivors[row] else signs


def _aligned(texts: list[str], values: Sequence[Any]) -> list[str]:
    """All of a column's numbers with as many decimals as any of them needs."""
    plain = [re.fullmatch(r"([-+]?)\d+(\.\d+)?(e[-+]\d+)?", text) for text in texts]
    needed = {-Decimal(number[0]).as_tuple().exponent for number in plain if number}  # type: ignore[operator]
    if len(needed) < 2:
        return texts
    digits = min(max(0, *needed), MOST_DECIMALS)
    shown = zip(plain, texts, values, strict=True)
    return [
        f"{round(value, digits) + 0.0:{'+' if number[1] == '+' else ''}.{digits}f}" if number else text
        for number, text, value in shown
    ]


def formulas_by_label(formulas: Mapping[str, str], runs: pd.DataFrame) -> dict[str, str]:
    """Of the labels that the user has asked to have set as maths. All other text stays text.

    A formula that is given for an algorithm's name also stands for its label.
    """
    labels = dict(zip(runs["label"], runs["algorithm"], strict=True))
    return {label: formulas[name] for label, name in labels.items() if name in formulas} | dict(formulas)


def split_formula(text: str, formulas: Mapping[str, str]) -> tuple[str, str]:
    """The formula of the label with which `text` begins, if there is one, and the rest of the text.

    The rest is what tells a variant from its algorithm, such as "alpha=0.2".
    """
    for name in sorted(formulas, key=len, reverse=True):
        rest = text.removeprefix(name)
        if rest != text and (
            not rest or (rest[0] == " " and ("=" in rest[1:].partition(" ")[0] or rest[1:2] == "["))
        ):
            return formulas[name], rest.strip()
    return "", text
