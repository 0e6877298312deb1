"""An attempt is a few phases that lead to one result. The best results of a run are its elite."""

import math
from dataclasses import dataclass, field

import numpy as np

from mtsp.algorithms.lns.plans import Phase, fitted
from mtsp.search.checkpoint import State

ELITE_SIZE = 8  # only the better half is ever refined


@dataclass
class Attempt:
    phases: list[Phase]  # from the present one on
    walk: np.ndarray  # what the present phase starts from
    began: float = 0.0  # as a share of the budget
    mates: list[np.ndarray] = field(default_factory=list)  # finished results that join its breeding
    limits: tuple[float, float] = (math.inf, math.inf)  # for a front: on a route's length, first and last
    best_cost: float = math.inf
    best_walk: np.ndarray = field(default_factory=lambda: np.zeros(0, np.uint32))

    @property
    def later_cost(self) -> float:
        """Of the phases after the present one, in iterations a city."""
        return sum(phase.cost for phase in self.phases[1:])

    def end_phase(self, walk: np.ndarray, left: float) -> None:
        """The later phases go on from this walk, and shrink to fit what is left of the budget."""
        self.walk = walk
        self.phases = fitted(self.phases[1:], left)

    def save_state(self) -> State:
        return {name: np.array(value) for name, value in vars(self).items()}

    @classmethod
    def from_state(cls, state: State, workers: int) -> "Attempt":
        """The team may have another number of `workers` than the one that saved the state."""
        phases = [
            Phase._make([int(kind), *rest, bool(has_multipliers), int(individuals), int(groups), workers])
            for kind, *rest, has_multipliers, individuals, groups, _ in state["phases"].tolist()
        ]
        numbers = {name: state[name].item() for name in ("began", "best_cost")}
        limits = tuple(state["limits"].tolist())
        return cls(
            phases,
            state["walk"],
            mates=list(state["mates"]),
            limits=limits,
            best_walk=state["best_walk"],
            **numbers,
        )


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
        self.walks = dict(sorted((self.walks | {_rounded(cost): walk}).items())[:ELITE_SIZE])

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
