"""What all figures share: the look of each configuration, labels, panels, legends and axes."""

import math
import textwrap
from collections.abc import Iterable
from itertools import count
from typing import Any, NamedTuple

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from analysis.figures.appearance import FONT_SIZE, WIDTH, InlineFigure
from mtsp.errors import InputError
from mtsp.plot import PALETTE

_OWN_COLOUR = {
    "hapso": 0,
    "apso": 1,
    "ga": 2,
    "aco": 3,
    "island_hapso": 4,
    "island_apso": 5,
    "lns": 6,
    "lkh": 7,
    "pyvrp": 8,
    "ortools": 9,
}
# Neighbouring configurations differ in dashes and markers too, so that a figure can be printed in grey.
DASHES = (
    "solid",
    (0, (4, 1.5)),
    (0, (1, 1.2)),
    (0, (5, 1.2, 1, 1.2)),
    (0, (8, 2)),
    (0, (3, 1, 1, 1, 1, 1)),
    (0, (2, 2.5)),
)
MARKERS = "os^DvPX*<>hp"
HATCHES = ("", "////", "....", "xxxx", "\\\\\\\\", "||||", "----", "++++", "oo", "**", "//", "\\\\")
MARKER_SIZE = 2.8


class Look(NamedTuple):
    """Keywords of a line."""

    color: Any
    linestyle: Any
    marker: str = ""

    @property
    def hatch(self) -> str:
        """What stands for the marker on an area."""
        return HATCHES[MARKERS.index(self.marker)]


def looks(runs: pd.DataFrame) -> dict[str, Look]:
    """A look for each configuration. It is settled over all that `load` found, so any subset agrees."""
    variants = runs.attrs.get("variants", {}) | dict(zip(runs["variant"], runs["algorithm"], strict=True))
    slots: dict[str, int] = {}
    for variant, algorithm in variants.items():
        if algorithm in _OWN_COLOUR and _OWN_COLOUR[algorithm] not in slots.values():
            slots[variant] = _OWN_COLOUR[algorithm]
    taken = set(slots.values())
    free = (slot for slot in count() if slot not in taken)
    slots |= {variant: next(free) for variant in variants if variant not in slots}
    colours = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", PALETTE)
    if colours == matplotlib.rcParamsDefault["axes.prop_cycle"].by_key()["color"]:
        colours = PALETTE
    shown = {variant: slots[variant] for variant in runs["variant"].unique()}
    return {
        variant: Look(colours[slot % len(colours)], DASHES[slot % len(DASHES)], MARKERS[slot % len(MARKERS)])
        for variant, slot in shown.items()
    }


def marked(look: Look, number: int) -> dict[str, Any]:
    """The keywords of the `number`-th line of a panel. Its markers are few, and out of step with the
    others'."""
    return look._asdict() | {"markersize": MARKER_SIZE, "markevery": (0.25 * (0.382 * number % 1), 0.25)}


def figure_width() -> float:
    return float(matplotlib.rcParams["figure.figsize"][0])


def small_font() -> float:
    return float(matplotlib.rcParams["font.size"]) * 6.5 / FONT_SIZE


def label(text: object, width: int = 28) -> str:
    """A user's text, wrapped, and with no dollar sign left to start a formula.

    `width` is in characters, for a figure of the default width and font.
    """
    width = max(6, round(width * _room()))
    words = (word.replace("=", "= ") if len(word) > width else word for word in str(text).split(" "))
    return textwrap.fill(" ".join(words), width, max_lines=4, placeholder="…").replace("$", r"\$")


def panels(
    number: int, columns: int, height: float, extra: float = 0.0, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """A grid of panels of this height, and `extra` inches for what they share."""
    if not number:
        raise InputError("there are no runs to draw.")
    columns = min(columns, number)
    rows = math.ceil(number / columns)
    font = matplotlib.rcParams["font.size"] / FONT_SIZE
    stretch = max(font, math.sqrt(figure_width() / WIDTH))
    size = figure_width(), stretch * rows * height + font * extra
    figure = InlineFigure(figsize=size, layout="constrained")
    grid = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for unused in grid[number:]:
        unused.remove()
    return figure, grid[:number]


def legend_height(names: Iterable[str]) -> float:
    texts = [label(name, 56) for name in names]
    return 0.1 + 0.14 * math.ceil(sum(1 + text.count("\n") for text in texts) / _legend_columns(texts))


def add_legend(figure: Figure, entries: dict[str, Look], *, areas: bool = False) -> None:
    texts = [label(name, 56) for name in entries]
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


def _legend_columns(texts: list[str]) -> int:
    return max(1, min(len(texts), int(62 * _room()) // (11 + max(map(len, texts), default=0))))


def _room() -> float:
    """How many characters fit on a line, relative to the default width and font."""
    return float(figure_width() / WIDTH * FONT_SIZE / matplotlib.rcParams["font.size"])
