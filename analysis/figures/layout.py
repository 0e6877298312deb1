"""What all figures share: labels, panels, legends and axes."""

import math
import re
import textwrap
from collections.abc import Iterable
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from analysis.figures.appearance import FONT_SIZE, MARKER_SIZE, WIDTH, InlineFigure, Look, chosen_looks
from analysis.tables.table import split_formula
from mtsp.errors import InputError

PAGE_HEIGHT = 7.0  # inches: the text of LaTeX's article class, less a caption
ALONE = 1.55  # times as high as one of several, a figure's only panel
GAP = "% above the best known or found"
PAGE_ROWS = 6  # a figure with no more rows of panels is made to fit that height


def figure_width() -> float:
    return float(matplotlib.rcParams["figure.figsize"][0])


def characters_across() -> int:
    """About how many digits of tick labels fit under a panel of the figure's whole width."""
    return max(12, round(44 * _room()))


def small_font() -> float:
    return float(matplotlib.rcParams["font.size"]) * 6.5 / FONT_SIZE


def label(text: object, width: int = 28) -> str:
    """A user's text, wrapped, and with no dollar sign left to start a formula.

    `width` is in characters, for a figure of the default width and font.
    """
    formulas = {name: look["math"] for name, look in chosen_looks.get().items() if "math" in look}
    formula, rest = split_formula(str(text), formulas)
    if formula:
        fits = len(re.sub(r"\\[a-zA-Z]+|[{}_^]", "", formula) + rest) < width * _room()
        return (" " if fits else "\n").join(filter(None, [f"${formula}$", label(rest, width)]))
    width = max(6, round(width * _room()))
    words = (piece for word in str(text).split() for piece in _pieces(word, width))
    return textwrap.fill(" ".join(words), width, max_lines=4, placeholder="…").replace("$", r"\$")


def panels(
    number: int, columns: int, height: float, extra: float = 0.0, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """A grid of panels of this height, and `extra` inches for what they share."""
    if not number:
        raise InputError("there are no runs to draw.")
    columns = min(columns, number)
    rows = math.ceil(number / columns)
    inches = height_of(rows, height, extra)
    size = figure_width(), min(inches, PAGE_HEIGHT) if rows <= PAGE_ROWS else inches
    figure = InlineFigure(figsize=size, layout="constrained")
    grid = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for unused in grid[number:]:
        unused.remove()
    return figure, grid[:number]


def cell_panels(
    runs: pd.DataFrame, legend: dict[str, Look], titles: tuple[str, str], height: float = 1.3, **sharing: Any
) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    """A titled panel for each cell, with its runs. `titles` are those of the axes."""
    cells = runs.groupby("cell", sort=False)
    height = height if len(cells) > 1 else ALONE * height
    figure, grid = panels(len(cells), 2, height, 0.2 + legend_height(legend), **sharing)
    for axes, cell in zip(grid, runs["cell"].unique(), strict=True):
        axes.set_title(label(cell, 26))
        axes.grid()
    title_axes(figure, *titles)
    add_legend(figure, legend)
    return figure, [(axes, own) for axes, (_, own) in zip(grid, cells, strict=True)]


def title_axes(figure: Figure, across: str, upwards: str) -> None:
    """The second goes on two lines where the figure is too low for one."""
    figure.supxlabel(label(across, 52))
    figure.supylabel(label(upwards, int(14 * figure.get_figheight())), ma="center")


def height_of(rows: int, height: float, extra: float) -> float:
    """The inches that so many rows of panels take at the present width and font size."""
    font = float(matplotlib.rcParams["font.size"]) / FONT_SIZE
    return max(font, math.sqrt(figure_width() / WIDTH)) * rows * height + font * extra


def legend_height(names: Iterable[str]) -> float:
    texts = [label(name, 56) for name in names]
    return 0.1 + 0.14 * math.ceil(sum(1 + text.count("\n") for text in texts) / _legend_columns(texts))


def add_legend(
    figure: Figure, entries: dict[str, Look], *, areas: bool = False, numbered: bool = False
) -> None:
    texts = [(f"{k}: " if numbered else "") + label(name, 56) for k, name in enumerate(entries, 1)]
    handles = [
        Patch(facecolor=look.color, edgecolor="white", hatch=look.hatch, linewidth=0)
        if areas
        else Line2D([], [], markersize=MARKER_SIZE, **look._asdict())
        for look in entries.values()
    ]
    figure.legend(
        handles,
        texts,
        loc="outside upper center",
        ncols=_legend_columns(texts),
        columnspacing=1.2,
        handlelength=3.2,
    )


def log_x(axes: Axes) -> None:
    """Plain tick labels: they read better at this size than powers, and draw far sooner."""
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(numticks=5 if axes.get_position().width < 0.5 else 8))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(FuncFormatter(short_number))


def cover_x(axes: Axes) -> None:
    """On a logarithmic axis: evenly spaced powers of ten, from at or before the data to at or after it."""
    first = math.floor(math.log10(axes.dataLim.x0) + 1e-9)
    last = math.ceil(math.log10(axes.dataLim.x1) - 1e-9)
    spans = 2 if first < -2 else 4  # small powers have long labels
    step = max(1, math.ceil((last - first) / (spans if axes.get_position().width < 0.5 else 6)))
    ticks = [10.0**power for power in range(first, max(last, first + 1) + step, step)]
    axes.set_xticks(ticks)
    axes.set_xlim(ticks[0] / 1.2, ticks[-1] * 1.2)


def short_number(value: float, _position: object = None) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e4, "k")):
        if abs(value) >= size:
            return f"{value / (1e3 if suffix == 'k' else size):g}{suffix}"
    return f"{value:g}"


def _pieces(word: str, width: int) -> list[str]:
    """A word that is too long for a line breaks after the last separator that fits, if it has one."""
    return re.findall(rf".{{1,{width}}}$|.{{0,{width - 1}}}[=_/,-]|.{{{width}}}", word)


def _legend_columns(texts: list[str]) -> int:
    longest = max((len(re.sub(r"\\[a-zA-Z]+", "x", text)) for text in texts), default=0)
    return max(1, min(len(texts), int(62 * _room()) // (11 + longest)))


def _room() -> float:
    """How many characters fit on a line, relative to the default width and font."""
    return float(figure_width() / WIDTH * FONT_SIZE / matplotlib.rcParams["font.size"])
