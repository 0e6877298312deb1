"""Random numbers inside kernels: SplitMix64 (Steele, Lea & Flood 2014), whose state is one word."""

import numpy as np

from mtsp.kernels.jit import inlined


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
