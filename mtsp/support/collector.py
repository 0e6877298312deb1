"""Python's cycle collector takes a fifth of the time of importing, compiling and drawing."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

RARELY = 100_000  # allocations between collections


@contextmanager
def collecting_rarely() -> Iterator[None]:
    """Not for runs, whose cycles may hold large arrays."""
    usual = gc.get_threshold()
    if usual[0] >= RARELY:  # another thread, or a caller, will put it back
        yield
        return
    gc.set_threshold(RARELY)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
