"""Distances as kernels see them. Here the depots and ends come first, so that a single one is city 0.

Open routes end at one more city, number n, which is at no distance from any other.
"""

import math
from typing import NamedTuple

import numpy as np

from mtsp.kernels.jit import inlined, kernel
from mtsp.model.metrics import EARTH_RADIUS_KM, TSPLIB_RADIUS_KM

MATRIX, REAL, ROUNDED, CEILING, ATT, MANHATTAN, MAXIMUM, GEO, GREAT_CIRCLE = range(9)
OPEN = 16  # added to a formula's kind if there is the city n, whose coordinates are NaN


class Space(NamedTuple):
    kind: int  # MATRIX, or the formula to apply to `points`
    matrix: np.ndarray
    points: np.ndarray  # n × 3; unit vectors for the spherical kinds
    near: np.ndarray  # each city's nearest cities, nearest first
    near_distance: np.ndarray
    symmetric: bool
    tolerance: float  # two costs that differ by less are equal; see `mtsp.model.tolerances`
    shortcut: float  # the most that a detour can save: how far the triangle inequality may fail
    depots: int  # with the ends that are no depots


@inlined
def distance(space: Space, a: int, b: int) -> float:
    i = np.uintp(a)
    j = np.uintp(b)  # unsigned, so numba adds no test for a negative index
    if space.kind == MATRIX:
        return space.matrix[i, j]
    points = space.points
    return _formula(
        space.kind, points[i, 0] - points[j, 0], points[i, 1] - points[j, 1], points[i, 2] - points[j, 2]
    )


@inlined
def _formula(kind: int, dx: float, dy: float, dz: float) -> float:
    squared = dx * dx + dy * dy + dz * dz
    if kind == REAL:
        return math.sqrt(squared)
    if kind == ROUNDED:
        return np.floor(math.sqrt(squared) + 0.5)
    return _rarer_formula(kind, abs(dx), abs(dy), abs(dz), squared)


@kernel
def _rarer_formula(kind: int, dx: float, dy: float, dz: float, squared: float) -> float:
    if kind >= OPEN:
        if math.isnan(squared):
            return 0.0
        kind -= OPEN
    if kind <= ROUNDED:
        return math.sqrt(squared) if kind == REAL else np.floor(math.sqrt(squared) + 0.5)
    if kind == CEILING:
        return np.ceil(math.sqrt(squared))
    if kind == ATT:
        return np.ceil(math.sqrt(squared / 10.0))
    if kind == MANHATTAN:
        return np.floor(dx + dy + dz + 0.5)
    if kind == MAXIMUM:
        return np.floor(max(dx, dy, dz) + 0.5)
    angle = 2.0 * math.asin(min(1.0, math.sqrt(squared) / 2.0))
    return np.floor(TSPLIB_RADIUS_KM * angle + 1.0) if kind == GEO else EARTH_RADIUS_KM * angle
