"""The colour, dashes and marker of each configuration."""

import zlib
from itertools import chain, count
from typing import Any, NamedTuple

import matplotlib
import pandas as pd

from analysis.figures.appearance import chosen_looks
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
