"""The look that all figures share."""

import math
import textwrap
from collections.abc import Callable, Iterable
from functools import wraps
from itertools import count
from typing import Any, NamedTuple, ParamSpec

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from mtsp.errors import InputError
from mtsp.plot import PALETTE

WIDTH = 3.5  # inches
RC: Any = {
    "font.size": 7,
    "axes.titlesize": 7.5,
    "axes.titlepad": 3,
    "figure.labelsize": 7.5,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.5,
    "axes.axisbelow": True,
    "lines.linewidth": 1.1,
    "legend.frameon": False,
    "xtick.major.size": 2,
    "ytick.major.size": 2,
    "xtick.major.pad": 2,
    "ytick.major.pad": 2,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "text.usetex": False,
}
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
DASHES = ("solid", "dashed", "dotted", "dashdot")

P = ParamSpec("P")


class Look(NamedTuple):
    color: str
    linestyle: Any


def styled(draw: Callable[P, Figure]) -> Callable[P, Figure]:
    @wraps(draw)
    def styled_draw(*arguments: P.args, **keywords: P.kwargs) -> Figure:
        with matplotlib.rc_context(RC):
            return draw(*arguments, **keywords)

    return styled_draw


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
    places = {variant: divmod(slots[variant], len(PALETTE)) for variant in runs["variant"].unique()}
    return {variant: Look(PALETTE[hue], DASHES[lap % len(DASHES)]) for variant, (lap, hue) in places.items()}


def label(text: object, width: int = 28) -> str:
    """A user's text, wrapped, and with no dollar sign left to start a formula."""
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
    figure = Figure(figsize=(WIDTH, rows * height + extra), layout="constrained")
    grid = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for unused in grid[number:]:
        unused.remove()
    return figure, grid[:number]


def legend_height(names: Iterable[str]) -> float:
    texts = [label(name, 56) for name in names]
    return 0.1 + 0.14 * math.ceil(sum(1 + text.count("\n") for text in texts) / _legend_columns(texts))


def add_legend(figure: Figure, entries: dict[str, Look]) -> None:
    texts = [label(name, 56) for name in entries]
    handles = [Line2D([], [], linewidth=2, **look._asdict()) for look in entries.values()]
    figure.legend(
        handles,
        texts,
        loc="outside upper center",
        ncols=_legend_columns(texts),
        columnspacing=1.2,
        handlelength=1.6,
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
    return max(1, min(len(texts), 62 // (8 + max(map(len, texts), default=0))))
