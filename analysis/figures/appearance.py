"""The Matplotlib style and the width of a figure: the user's where given, and otherwise the project's."""

import inspect
import io
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, NamedTuple

import matplotlib
import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from mtsp.errors import InputError, require_number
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
"""


class Appearance(NamedTuple):
    style: Any = None
    width: float | None = None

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
            yield

    def _use_style(self) -> set[str]:
        """Returns the keys that the style sets."""
        stated: set[str] = set()
        for style in self.style if isinstance(self.style, list | tuple) else [self.style] * bool(self.style):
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
    """Give a function that draws a figure the keywords `style` and `width`, in its documentation too."""

    @wraps(draw)
    def styled_draw(
        *arguments: Any, style: Any = None, width: float | None = None, **keywords: Any
    ) -> Figure:
        with Appearance(style, width).applied():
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


def _default(key: Any) -> Any:
    return matplotlib.rcParamsDefault[key]
