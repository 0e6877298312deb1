"""The best results of a run's attempts."""

import math

import numpy as np

from mtsp.search.checkpoint import State

KEPT = 8  # results; only the better half of them is ever refined


class Elite:
    """Walks by their cost, the best first. `parent` is the cost of the one that is being worked on."""

    def __init__(self) -> None:
        self.walks: dict[float, np.ndarray] = {}
        self.parent: float | None = None

    def choose(self, share: float, rng: np.random.Generator) -> np.ndarray:
        """One from this share of the better half, as the parent."""
        choices = list(self.walks)[: 1 + int(len(self.walks) / 2 * share)]
        self.parent = choices[rng.integers(len(choices))]
        return self.walks[self.parent]

    def record(self, cost: float, walk: np.ndarray) -> None:
        """A result replaces its parent if it is better, so one family cannot take over."""
        if self.parent is None or _rounded(cost) < self.parent:
            self.walks.pop(math.nan if self.parent is None else self.parent, None)
            self.add(cost, walk)

    def add(self, cost: float, walk: np.ndarray) -> None:
        self.walks = dict(sorted((self.walks | {_rounded(cost): walk}).items())[:KEPT])

    def save_state(self) -> State:
        return {
            "parent": np.array(math.nan if self.parent is None else self.parent),
            "costs": np.array(list(self.walks)),
            "walks": np.array(list(self.walks.values())),
        }

    def load_state(self, state: State) -> None:
        self.parent = None if np.isnan(state["parent"]) else float(state["parent"])
        self.walks = dict(zip(state["costs"].tolist(), state["walks"], strict=True))


def _rounded(cost: float) -> float:
    return float(f"{cost:.10g}")
