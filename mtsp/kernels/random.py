"""Random numbers inside kernels: SplitMix64 (Steele, Lea & Flood 2014), whose state is one word."""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import overload_method

from mtsp.kernels.jit import inlined

_MASK = 2**64 - 1


def new_stream(rng: np.random.Generator) -> np.ndarray:
    return rng.integers(2**64, size=1, dtype=np.uint64)


@inlined
def _word(stream: np.ndarray) -> np.uint64:
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    z = stream[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def below(stream: np.ndarray, bound: int) -> int:
    """A whole number from 0 to `bound` - 1, by a multiplication instead of a division."""
    return int(np.int64(((_word(stream) >> np.uint64(32)) * np.uint64(bound)) >> np.uint64(32)))


@inlined
def uniform(stream: np.ndarray) -> float:
    """A number in [0, 1)."""
    return float(np.int64(_word(stream) >> np.uint64(11))) * 2.0**-53


@inlined
def shuffle(stream: np.ndarray, items: np.ndarray) -> None:
    for i in range(len(items) - 1, 0, -1):
        j = below(stream, i + 1)
        items[i], items[j] = items[j], items[i]


# The random numbers of a user's function. They are the same in plain Python and under numba.


class Random(NamedTuple):
    """`random`, `integers` and `shuffle` of NumPy's `Generator`, on a kernel's stream."""

    stream: np.ndarray

    def random(self) -> float:
        return (self._word() >> 11) * 2.0**-53

    def integers(self, low: int, high: int | None = None) -> int:
        """From `low` to `high` - 1, or from 0 to `low` - 1."""
        low, high = (0, int(low)) if high is None else (int(low), int(high))
        if not 0 < high - low <= 2**32:
            raise ValueError("integers needs low < high")
        return low + ((self._word() >> 32) * (high - low) >> 32)

    def shuffle(self, items: Any) -> None:
        for i in range(len(items) - 1, 0, -1):
            j = self.integers(i + 1)
            items[i], items[j] = items[j], items[i]

    def _word(self) -> int:
        self.stream[0] = z = (int(self.stream[0]) + 0x9E3779B97F4A7C15) & _MASK
        z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9 & _MASK
        z = (z ^ (z >> 27)) * 0x94D049BB133111EB & _MASK
        return z ^ (z >> 31)


@overload_method(types.BaseNamedTuple, "random")
def _random(self):  # type: ignore[no-untyped-def]
    return (lambda self: uniform(self.stream)) if self.instance_class is Random else None


@overload_method(types.BaseNamedTuple, "integers")
def _integers(self, low, high=None):  # type: ignore[no-untyped-def]  # numba compares the signatures
    def between(self, low, high=None):  # type: ignore[no-untyped-def]
        first, end = (0, np.int64(low)) if high is None else (np.int64(low), np.int64(high))
        if not 0 < end - first <= 2**32:
            raise ValueError("integers needs low < high")
        return first + below(self.stream, end - first)

    return between if self.instance_class is Random else None


@overload_method(types.BaseNamedTuple, "shuffle")
def _shuffle(self, items):  # type: ignore[no-untyped-def]
    def shuffle(self, items):  # type: ignore[no-untyped-def]
        for i in range(len(items) - 1, 0, -1):
            j = below(self.stream, i + 1)
            items[i], items[j] = items[j], items[i]

    return shuffle if self.instance_class is Random else None
