"""How a figure looks: the user's style and width, and each configuration's colour, dashes and marker."""

import inspect
import io
import os
import re
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from itertools import chain, count
from types import MappingProxyType
from typing import Any, NamedTuple

import matplotlib
import matplotlib.style
import pandas as pd
from matplotlib.colors import is_color_like
from matplotlib.figure import Figure
from matplotlib.markers import MarkerStyle
from matplotlib.mathtext import MathTextParser
from matplotlib.rcsetup import cycler

from mtsp.errors import InputError, require_choice, require_number
from mtsp.plot import PALETTE

WIDTH = 3.5  # inches: one column of a journal's two
FONT_SIZE = 7
TITLE_SCALE = 7.5 / FONT_SIZE
INLINE_DPI = 300
RC: Any = {
    "font.size": FONT_SIZE,
    "figure.figsize": (WIDTH, WIDTH),
    "axes.titlepad": 3,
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
    "axes.prop_cycle": cycler(color=PALETTE),
}
_KEYWORDS = """style
    A Matplotlib style: a name, a path, a dict or a list of them. The style that is in force counts too.
width
    The figure's width in inches. The default, 3.5, is one column of a two-column page.
looks
    By an algorithm's name or label, a dict with any of "color", "marker" and "math". "math" is a formula in
    LaTeX's notation, without dollar signs, that is set in place of the label.
"""

Looks = Mapping[str, Mapping[str, Any]]
chosen_looks: ContextVar[Looks] = ContextVar("chosen_looks", default=MappingProxyType({}))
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
_SPARE_COLOURS = (4, 5, 7, 8, 9)  # for other names; not those of the commonest rivals, the paper's and `lns`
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


class Appearance(NamedTuple):
    style: Any = None
    width: float | None = None
    looks: Looks | None = None

    @contextmanager
    def applied(self) -> Iterator[None]:
        """The project's settings fill in those that the user has left at Matplotlib's defaults."""
        with matplotlib.rc_context():
            settings: Any = matplotlib.rcParams
            stated = self._use_style()
            own = RC | {"axes.titlesize": None, "figure.labelsize": None}
            free = [key for key in own if key not in stated and settings[key] == _default(key)]
            settings.update({key: RC[key] for key in free if key in RC})
            settings.update({key: TITLE_SCALE * settings["font.size"] for key in free if key not in RC})
            settings["text.usetex"] = False  # labels hold users' text
            if self.width is not None:
                require_number("width", self.width, 2, 30)
                settings["figure.figsize"] = self.width, self.width
            outer = chosen_looks.set(_checked(self.looks) if self.looks else chosen_looks.get())
            try:
                yield
            finally:
                chosen_looks.reset(outer)

    def _use_style(self) -> set[str]:
        """Returns the keys that the style sets."""
        stated: set[str] = set()
        styles = self.style if isinstance(self.style, list | tuple) else [self.style]
        for style in filter(None, styles):
            try:
                matplotlib.style.use(style)
            except (OSError, KeyError, TypeError, ValueError) as error:
                if not isinstance(error, OSError):
                    raise InputError(f"the Matplotlib style is not valid: {error}") from None
                known = ", ".join(matplotlib.style.available)
                raise InputError(
                    f"'{style}' is neither a file nor one of Matplotlib's styles: {known}."
                ) from None
            if isinstance(style, dict):
                stated |= set(style)
            elif os.path.isfile(style):
                stated |= set(matplotlib.rc_params_from_file(style, use_default_template=False))
        return stated


class InlineFigure(Figure):
    """A figure that a notebook shows even if `pyplot` has never been imported."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        png = io.BytesIO()
        self.savefig(png, format="png", dpi=INLINE_DPI)
        return png.getvalue(), {"width": round(self.get_figwidth() * INLINE_DPI / 2)}


def styled(draw: Callable[..., Figure]) -> Callable[..., Figure]:
    """Give a function that draws a figure the keywords of `Appearance`, in its documentation too."""

    @wraps(draw)
    def styled_draw(
        *arguments: Any,
        style: Any = None,
        width: float | None = None,
        looks: Looks | None = None,
        **keywords: Any,
    ) -> Figure:
        runs = arguments[0] if arguments else keywords.get("runs")
        if looks and runs is not None and "label" in runs:
            looks = _also_by_label(_checked(looks), runs)
        with Appearance(style, width, looks).applied():
            return draw(*arguments, **keywords)

    signature = inspect.signature(draw)
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in Appearance._fields
    ]
    vars(styled_draw)["__signature__"] = signature.replace(
        parameters=[*signature.parameters.values(), *added]
    )
    styled_draw.__doc__ = inspect.cleandoc(draw.__doc__ or "").replace(
        "\nExamples\n", f"{_KEYWORDS}\nExamples\n"
    )
    return styled_draw


def _also_by_label(looks: Looks, runs: pd.DataFrame) -> Looks:
    """A figure shows an algorithm by its label, so a look for its name must hold for the label too."""
    names = dict(zip(runs["label"], runs["algorithm"], strict=True))
    inherited = {
        label: {**looks[name], **looks.get(label, {})} for label, name in names.items() if name in looks
    }
    return {**looks, **inherited}


def _checked(looks: Looks) -> Looks:
    for name, look in looks.items():
        if not isinstance(look, Mapping):
            raise InputError(f"the look of {name} must be a dict, such as {{'color': 'red'}}, not {look!r}.")
        for key in look:
            require_choice(f"key in the look of {name}", key, ("color", "marker", "math"))
        if not is_color_like(look.get("color", "red")):
            raise InputError(f"the colour of {name} must be like red or '#0072b2', not {look['color']!r}.")
        try:
            MarkerStyle(look.get("marker", "o"))
        except ValueError:
            raise InputError(
                f"the marker of {name} must be like o, s, ^ or D, not {look['marker']!r}."
            ) from None
        if "math" in look:
            _require_formula(name, look["math"])
    return looks


def _require_formula(name: str, formula: str) -> None:
    """A formula must also serve in figures, and Matplotlib knows only a part of LaTeX's notation."""
    try:
        if re.search(r"(?<!\\)[$%#&]", formula):
            raise ValueError("write it without dollar signs, and put a backslash before %, # and &")
        MathTextParser("path").parse(f"${formula}$")
    except ValueError as error:
        cause = str(error).strip().splitlines()[-1]
        raise InputError(f"the formula for {name} cannot be set: {cause}") from None


def _default(key: Any) -> Any:
    return matplotlib.rcParamsDefault[key]


class Look(NamedTuple):
    """Keywords of a line."""

    color: Any
    linestyle: Any
    marker: str = ""

    @property
    def hatch(self) -> str:
        """What stands for the marker on an area."""
        return HATCHES[MARKERS.index(self.marker)] if self.marker in set(MARKERS) else ""


def looks(runs: pd.DataFrame, by: str = "variant") -> dict[str, Look]:
    """A look for each value of the column `by`.

    An algorithm's name decides its look. Where two would be alike, the one that was run later gives way, so
    neither further runs nor a selection of the rows change a look.
    """
    variants = runs.attrs.get("variants", {}) | dict(zip(runs["variant"], runs["algorithm"], strict=True))
    slots: dict[str, int] = {}
    taken: set[int] = set()
    size = len(_OWN_COLOUR)
    for variant, algorithm in variants.items():
        by_name = _SPARE_COLOURS[zlib.crc32(algorithm.encode(errors="replace")) % len(_SPARE_COLOURS)]
        first = _OWN_COLOUR.get(algorithm, by_name)
        candidates = chain(((first + step) % size for step in range(size)), count(max(size, len(taken))))
        slots[variant] = next(slot for slot in candidates if slot not in taken)
        taken.add(slots[variant])
    colours = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", PALETTE)
    if colours == matplotlib.rcParamsDefault["axes.prop_cycle"].by_key()["color"]:
        colours = PALETTE
    found = {}
    for _, run in runs.drop_duplicates(by).iterrows():
        slot = slots[run["variant"]]
        look = Look(colours[slot % len(colours)], DASHES[slot % len(DASHES)], MARKERS[slot % len(MARKERS)])
        for name in (run["algorithm"], run.get("label"), run.get("configuration"), run["variant"]):
            chosen = chosen_looks.get().get(name, {})
            look = look._replace(**{key: chosen[key] for key in ("color", "marker") if key in chosen})
        found[run[by]] = look
    return found


def marked(look: Look, number: int) -> dict[str, Any]:
    """The keywords of the `number`-th line of a panel. Its markers are few, and out of step with the
    others'."""
    return look._asdict() | {"markersize": MARKER_SIZE, "markevery": (0.25 * (0.382 * number % 1), 0.25)}
