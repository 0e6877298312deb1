"""Distance functions on arrays of points. TSPLIB's follow its specification (Reinelt 1995, section 2)."""

from collections.abc import Callable

import numpy as np

EARTH_RADIUS_KM = 6371.0088  # the mean radius
TSPLIB_RADIUS_KM = 6378.388
TSPLIB_PI = 3.141592


def _nearest(value: np.ndarray) -> np.ndarray:
    """Halves round up, unlike `numpy.round`."""
    return np.floor(value + 0.5)


def _squared(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return sum(((a[..., axis] - b[..., axis]) ** 2 for axis in range(a.shape[-1])), np.zeros(()))


def geo_radians(points: np.ndarray) -> np.ndarray:
    """TSPLIB writes DDD.MM: whole degrees, truncated towards zero, and then minutes."""
    degrees = np.trunc(points)
    return TSPLIB_PI * (degrees + 5.0 * (points - degrees) / 3.0) / 180.0


def _geo(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    a = geo_radians(a)
    b = geo_radians(b)
    q1 = np.cos(a[..., 1] - b[..., 1])
    q2 = np.cos(a[..., 0] - b[..., 0])
    q3 = np.cos(a[..., 0] + b[..., 0])
    cosine = np.clip(0.5 * ((1.0 + q1) * q2 - (1.0 - q1) * q3), -1.0, 1.0)
    return np.floor(TSPLIB_RADIUS_KM * np.arccos(cosine) + 1.0)


def _great_circle(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    a = np.radians(a)
    b = np.radians(b)
    half = np.sin((a - b) / 2) ** 2
    haversine = half[..., 0] + np.cos(a[..., 0]) * np.cos(b[..., 0]) * half[..., 1]
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))


METRICS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "real": lambda a, b: np.sqrt(_squared(a, b)),
    "rounded": lambda a, b: _nearest(np.sqrt(_squared(a, b))),
    "ceiling": lambda a, b: np.ceil(np.sqrt(_squared(a, b))),
    "att": lambda a, b: np.ceil(np.sqrt(_squared(a, b) / 10.0)),
    "manhattan": lambda a, b: _nearest(np.abs(a - b).sum(axis=-1)),
    "maximum": lambda a, b: _nearest(np.abs(a - b).max(axis=-1)),
    "geo": _geo,
    "great_circle": _great_circle,
}
SPHERICAL = ("geo", "great_circle")
EXPLICIT = "explicit"
TRIANGULAR = ("real", "ceiling", "att", "geo", "great_circle")  # rounding to nearest breaks the inequality
