"""A log in which a kernel notes each new best cost, since it cannot call the trace."""

import numpy as np

from mtsp.kernels.jit import inlined

CAPACITY = 1024  # far more than one call of a kernel finds; past it, the last entry is overwritten


def new_log() -> np.ndarray:
    """A row for each entry, with its cost and step. Row 0 holds the number of entries."""
    return np.zeros((CAPACITY + 1, 2))


@inlined
def note(log: np.ndarray, cost: float, step: int) -> None:
    """`step` counts the evaluations of this call of the kernel, from 1."""
    row = min(int(log[0, 0]) + 1, len(log) - 1)
    log[0, 0] = row
    log[row, 0] = cost
    log[row, 1] = step


def take_entries(log: np.ndarray) -> list[tuple[float, int]]:
    """The cost and the step of each entry. The log is then empty."""
    count = int(log[0, 0])
    log[0, 0] = 0
    return [(cost, int(step)) for cost, step in log[1 : count + 1].tolist()]
