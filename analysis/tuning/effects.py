"""What each parameter does, with the others allowed for.

The search moves all parameters at once, so plain means would credit an idle one with the others' gains.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from runners.store.study import Study

MOST_KNOTS = 9
POINTS_A_KNOT = 15
SMOOTHING = 0.5  # in runs, against each step between two knots
REWEIGHTINGS = 20


class Effect(NamedTuple):
    """A range runs from 0 to 1, and a choice is its index."""

    places: np.ndarray  # this and the next two by configuration
    points: np.ndarray  # its score less the other parameters' effects
    runs: np.ndarray
    knots: np.ndarray
    curve: np.ndarray  # at the knots; 0 at its lowest


def place_of(dimension: dict[str, Any], value: Any) -> float | None:
    """None if the value is outside, as a default may be."""
    if "choices" in dimension:
        return dimension["choices"].index(value) if value in dimension["choices"] else None
    if not isinstance(value, int | float) or not dimension["low"] <= value <= dimension["high"]:
        return None
    low, here, high = (np.log if dimension["log"] else np.array)([dimension["low"], value, dimension["high"]])
    return float((here - low) / (high - low))


def fit_effects(study: Study) -> dict[str, Effect]:
    """An additive model of the training scores. It is empty with too few configurations for one."""
    space = study["space"]
    rows = [
        [own["behind"], own["runs"], *(place_of(space[name], own["values"][name]) for name in space)]
        for own in study["configurations"]
        if not own["error"]
    ]
    if len(rows := [row for row in rows if None not in row]) < 3:
        return {}
    scores, runs, *places = np.array(rows, float).T
    knots = list(map(_knots, space.values(), places))
    bases = list(map(_basis, knots, places))
    steps = [
        _steps(dimension, basis.shape[1]) for dimension, basis in zip(space.values(), bases, strict=True)
    ]
    curves = _robust_fit(bases, steps, scores, runs)
    parts = [basis @ curve for basis, curve in zip(bases, curves, strict=True)]
    return {
        name: Effect(own, scores - sum(parts) + part - curve.min(), runs, at, curve - curve.min())
        for name, own, part, at, curve in zip(space, places, parts, knots, curves, strict=True)
    }


def _knots(dimension: dict[str, Any], places: np.ndarray) -> np.ndarray:
    """Closer where the search has looked more, which is where the curve bends, and none beyond the points."""
    if "choices" in dimension:
        return np.unique(places)
    shares = np.linspace(0, 1, int(np.clip(len(places) // POINTS_A_KNOT + 2, 3, MOST_KNOTS)))
    return np.unique(0.75 * np.quantile(places, shares) + 0.25 * (places.min() + shares * np.ptp(places)))


def _basis(knots: np.ndarray, places: np.ndarray) -> np.ndarray:
    return np.array([np.interp(places, knots, peak) for peak in np.eye(len(knots))]).T


def _steps(dimension: dict[str, Any], size: int) -> np.ndarray:
    """What the smoothing keeps small: the steps between knots, or each choice's distance from their mean."""
    return np.eye(size) - 1 / size if "choices" in dimension else np.diff(np.eye(size), axis=0)


def _robust_fit(
    bases: list[np.ndarray], steps: list[np.ndarray], scores: np.ndarray, runs: np.ndarray
) -> list[np.ndarray]:
    """With Huber's weights, since a few configurations are far worse than all others."""
    design = np.hstack(bases)
    penalty = SMOOTHING**0.5 * block_diag(*steps)
    trust = np.ones(len(scores))
    for _ in range(REWEIGHTINGS):
        weights = np.sqrt(runs * trust)
        rows = np.vstack([design * weights[:, None], penalty])
        targets = np.r_[scores * weights, np.zeros(len(penalty))]
        fitted = np.linalg.lstsq(rows, targets, rcond=None)[0]
        errors = np.abs(scores - design @ fitted) * np.sqrt(runs) + 1e-12
        trust = np.minimum(1, 2 * np.median(errors) / errors)
    return np.split(fitted, np.cumsum([basis.shape[1] for basis in bases])[:-1])
