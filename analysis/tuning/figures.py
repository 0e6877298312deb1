"""The test, the race, and each parameter's effect."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from analysis.figures.appearance import Look, styled
from analysis.figures.layout import add_legend, label, panels
from analysis.tuning.effects import Effect, place_of
from mtsp.plot import PALETTE
from runners.store.labels import value_text
from runners.store.study import Gain, Study
from runners.tune.verdict import gains_of, interval

WINNER = PALETTE[0]
DEFAULTS = PALETTE[1]
OTHERS = "#a8a8a8"
SHOWN_CELLS = 30


@styled
def gain_intervals(study: Study) -> Figure:
    rows: list[tuple[str, Any]] = [("all", study["gain"]), *list(gains_by(study).items())[:SHOWN_CELLS]]
    figure, (axes,) = panels(1, 1, 0.17 * len(rows), 0.5)
    for row, (_, gain) in enumerate(rows):
        _draw_gain(axes, row, gain, "#555555" if row else WINNER)
    axes.axvline(0, color=DEFAULTS, linewidth=0.8)
    axes.set_yticks(range(len(rows)), [label(name, 30) for name, _ in rows])
    axes.set(ylim=(len(rows) - 0.5, -0.5), xlabel="The winner's gain on the defaults, %")
    axes.grid(axis="x")
    return figure


@styled
def race(study: Study) -> Figure:
    figure, (axes,) = panels(1, 1, 2.2, 0.4)
    tracks = [np.array(own["history"]).reshape(-1, 2) for own in study["configurations"]]
    axes.add_collection(LineCollection([own for own in tracks if len(own)], colors=OTHERS, linewidths=0.4))
    failed = [own for own, known in zip(tracks, study["configurations"], strict=True) if known["error"]]
    for group, colour, marker in ((tracks, OTHERS, "."), (failed, "black", "x")):
        ends = np.array([own[-1] for own in group if len(own)]).reshape(-1, 2)
        axes.plot(ends[:, 0], ends[:, 1], marker, color=colour, markersize=3, markeredgewidth=0.5)
    marked = _marked(study)
    for number, colour in marked.values():
        axes.plot(*tracks[number].T, color=colour, marker="o", markersize=2)
    scores = np.abs(np.vstack(tracks)[:, 1])
    if scores.max() > 8 * (linear := _power_of_ten(np.median(scores) * 3)):
        axes.set_yscale("symlog", linthresh=linear)
        axes.yaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="Runs of the study", ylabel=f"Mean gap less the {title_of_best(study)}'s, points")
    axes.set_xlim(left=0)
    axes.grid(axis="y")
    add_legend(figure, {name: Look(colour, "solid") for name, (_, colour) in marked.items()})
    return figure


@styled
def parameter_effects(study: Study, effects: dict[str, Effect]) -> Figure:
    figure, grid = panels(len(effects), 2, 1.3 if len(effects) > 1 else 2.0, 0.4, sharey=True)
    marked = _marked(study)
    for axes, (name, effect) in zip(grid, effects.items(), strict=True):
        _draw_effect(axes, study["space"][name], effect)
        axes.set_xlabel(label(name, 24))
        for number, colour in marked.values():
            place = place_of(study["space"][name], study["configurations"][number]["values"][name])
            if place is not None:
                style = "solid" if number else "dashed"
                axes.axvline(place, color=colour, linewidth=0.9, linestyle=style, zorder=2 if number else 3)
    points = np.concatenate([effect.points for effect in effects.values()])
    low, high = np.percentile(points, [2, 95])
    low = min(low, 0)
    high = max(high, *(effect.curve.max() for effect in effects.values())) or 1
    grid[0].set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
    figure.supylabel("Effect on the gap, points")
    add_legend(
        figure, {name: Look(hue, "solid" if number else "dashed") for name, (number, hue) in marked.items()}
    )
    return figure


def _draw_gain(axes: Axes, row: int, gain: Gain, colour: str) -> None:
    axes.plot([gain["low"], gain["high"]], [row, row], color=colour)
    axes.scatter(gain["mean"], row, 12, colour, zorder=3)


def _draw_effect(axes: Axes, dimension: dict[str, Any], effect: Effect) -> None:
    sizes = 3 * np.sqrt(effect.runs / effect.runs.min())
    if "choices" in dimension:
        spread = np.random.default_rng(0).uniform(-0.25, 0.25, len(sizes))
        axes.scatter(effect.places + spread, effect.points, sizes, OTHERS, linewidths=0)
        axes.hlines(effect.curve, effect.knots - 0.35, effect.knots + 0.35, "black")
        texts = [label(value_text(choice), 14) for choice in dimension["choices"]]
        slant: Any = {"rotation": 35, "ha": "right"} if sum(map(len, texts)) > 18 else {}
        axes.set_xticks(range(len(texts)), texts, **slant)
    else:
        axes.scatter(effect.places, effect.points, sizes, OTHERS, linewidths=0)
        axes.plot(effect.knots, effect.curve, color="black")
        ticks = _ticks(dimension)
        axes.set_xticks([place_of(dimension, tick) or 0 for tick in ticks], [f"{tick:.6g}" for tick in ticks])
    axes.grid(axis="y")


def _ticks(dimension: dict[str, Any]) -> list[float]:
    """The ends, and a short number near the middle."""
    low = dimension["low"]
    high = dimension["high"]
    middle = (low * high) ** 0.5 if dimension["log"] else (low + high) / 2
    rounded = [float(f"{middle:.{digits}g}") for digits in range(1, 7)]
    near = [own for own in rounded if abs((place_of(dimension, own) or 0) - 0.5) < 0.1]
    return [low, *[own for own in near if not (dimension["whole"] and own % 1)][:1], high]


def _marked(study: Study) -> dict[str, tuple[int, str]]:
    best = {title_of_best(study): (n, WINNER) for n in study["ranking"][:1] if n}
    return {"defaults": (0, DEFAULTS)} | best


def _power_of_ten(value: float) -> float:
    return 10.0 ** np.ceil(np.log10(max(value, 1e-3)))


def title_of_best(study: Study) -> str:
    return "winner" if study["complete"] else "leader"


def gains_by(study: Study) -> dict[str, Gain]:
    """By test cell. One with a single pair has no interval."""
    groups = defaultdict(list)
    for pair, gain in zip(study["pairs"], gains_of(study["pairs"]), strict=True):
        groups[pair["cell"]].append(gain)
    return {
        cell: interval(gains) or Gain(mean=gains[0], low=math.nan, high=math.nan)
        for cell, gains in sorted(groups.items())
    }
