"""A run's state as named arrays, and what the driver needs of whoever keeps it."""

import json
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

State = dict[str, np.ndarray]


class BadCheckpoint(Exception):
    """A saved state does not fit its run."""


class CheckpointStore(Protocol):
    interval: float  # seconds between saves
    state: State | None  # to go on from

    def save(self, state: State) -> None: ...

    def expect(self, seconds: float) -> None:
        """From now on a stop request is worth waiting this long for, since it ends in a save."""


def prefixed(prefix: str, arrays: Mapping[str, Any]) -> State:
    """Copies, under `prefix.name`."""
    return {f"{prefix}.{name}": np.array(value) for name, value in arrays.items()}


def under(prefix: str, state: State) -> State:
    return {name[len(prefix) + 1 :]: value for name, value in state.items() if name.startswith(f"{prefix}.")}


def arrays_in(group: Any) -> State:
    """Those of a named tuple."""
    return {name: value for name, value in group._asdict().items() if isinstance(value, np.ndarray)}


def refill(targets: State, state: State) -> None:
    """In place, since kernels and views hold on to the arrays."""
    for name, target in targets.items():
        if state[name].shape != target.shape or state[name].dtype != target.dtype:
            raise BadCheckpoint(f"its {name} has another shape")
        target[...] = state[name]


def state_of_generator(rng: np.random.Generator) -> np.ndarray:
    return np.array(json.dumps(rng.bit_generator.state))


def restore_generator(rng: np.random.Generator, saved: np.ndarray) -> None:
    rng.bit_generator.state = json.loads(str(saved))
