"""The series that a run records beside its trace, such as the diversity of its population."""

from collections import Counter

import numpy as np

from mtsp.errors import InputError
from mtsp.search.checkpoint import State

PREFIX = "series:"  # of a run's details. Each is a flat array of pairs: the evaluations, and the value
MOST_POINTS = 2000  # of one series; past that it keeps every second point, and then records half as often


class Series:
    def __init__(self) -> None:
        self._points: dict[str, list[tuple[float, float]]] = {}
        self._offered = Counter[str]()

    def add(self, name: str, evaluations: int, value: float) -> None:
        try:
            point = float(evaluations), float(value)
        except (TypeError, ValueError):
            raise InputError(f"a point of the series {name} must be one number, not {value!r}.") from None
        number = self._offered[name]
        self._offered[name] += 1
        step = 1 << (number // MOST_POINTS).bit_length()
        points = self._points.setdefault(str(name), [])
        if number % step == 0:
            if len(points) == MOST_POINTS:
                del points[1::2]
            points.append(point)

    def details(self) -> dict[str, np.ndarray]:
        return {PREFIX + name: np.ravel(points) for name, points in self._points.items()}

    def save_state(self) -> State:
        return {
            name: np.append(self._offered[name], np.ravel(points)) for name, points in self._points.items()
        }

    def load_state(self, state: State) -> None:
        self._offered = Counter({name: int(own[0]) for name, own in state.items()})
        self._points = {name: list(zip(own[1::2], own[2::2], strict=True)) for name, own in state.items()}
