"""The generators behind `random` and `np.random`, which a user's code may draw from in place of `rng`.

Code that numba has compiled draws from two generators of numba's own. numba seeds and saves those only
through its private `_helperlib`, and it is loaded by whoever compiles, never from here.
"""

import random
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from mtsp.search.checkpoint import State

_lock = threading.RLock()  # the threads of a process share Python's and NumPy's generators


def seed(number: int, *, compiled_only: bool = False) -> None:
    """Each generator gets a stream of its own."""
    if not compiled_only:
        random.seed(int(number))
        np.random.seed([number % 2**32, (number >> 32) % 2**32, 1])
    for offset, (helper, pointer) in enumerate(_of_numba()):
        helper.rnd_seed(pointer, (2 * int(number) + offset) % 2**32)


@contextmanager
def seeded(number: int, *, compiled_only: bool = False) -> Iterator[None]:
    """For a piece of a run that must draw the same numbers in whichever process or thread it takes place."""
    if compiled_only:
        seed(number, compiled_only=True)
        yield
    else:
        with _lock:
            seed(number)
            yield


@contextmanager
def put_back() -> Iterator[None]:
    """The caller's own draws go on afterwards as if nothing had happened."""
    state = save_state()
    try:
        yield
    finally:
        load_state(state)


def save_state() -> State:
    _, python, python_normal = random.getstate()
    _, numpy, *numpy_rest = np.random.get_state()
    state = {
        "python": np.array(python),
        "python_normal": np.array([] if python_normal is None else [python_normal]),
        "numpy": np.array(numpy),
        "numpy_rest": np.array(numpy_rest),
    }
    for number, (helper, pointer) in enumerate(_of_numba()):
        index, words = helper.rnd_get_state(pointer)
        state[f"numba_{number}"] = np.array([index, *words])
    return state


def load_state(state: State) -> None:
    normal = next(iter(state["python_normal"].tolist()), None)
    random.setstate((random.Random.VERSION, tuple(state["python"].tolist()), normal))
    position, has_normal, normal = state["numpy_rest"].tolist()
    np.random.set_state(("MT19937", state["numpy"], int(position), int(has_normal), normal))
    for number, (helper, pointer) in enumerate(_of_numba()):
        if (saved := state.get(f"numba_{number}")) is not None:
            helper.rnd_set_state(pointer, (int(saved[0]), saved[1:].tolist()))


def _of_numba() -> list[tuple[Any, int]]:
    if (helper := sys.modules.get("numba._helperlib")) is None:
        return []
    return [(helper, helper.rnd_get_py_state_ptr()), (helper, helper.rnd_get_np_state_ptr())]
