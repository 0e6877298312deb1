"""A user's numba operator as a C function, so that the swarm's kernels stay cached.

The function takes the address of a frame: one record that locates the arrays and holds the operator's own
numbers. A sweep or a tuning study therefore compiles the operator once, and not once for each value.
"""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.errors import NumbaError

from mtsp.algorithms.pso.choice import Choice
from mtsp.errors import InputError
from mtsp.kernels.bounds_check import with_bounds_checks
from mtsp.kernels.generator import Random
from mtsp.plugins.operator_parameters import PROVIDED, further_parameters

_PLACES = ("walk", "width", "matrix", "cities", "stream", "pbest", "gbest", "progress")
_SOURCE = """
def call(address):
    frame = carray(pointer(address), 1, FRAME)[0]
    walk = carray(pointer(frame.walk), frame.width, np.int64)
    d = read_only(carray(pointer(frame.matrix), (frame.cities, frame.cities), np.float64))
    rng = Random(carray(pointer(frame.stream), 1, np.uint64))
    pbest = read_only(carray(pointer(frame.pbest), frame.width, np.int64))
    gbest = read_only(carray(pointer(frame.gbest), frame.width, np.int64))
    progress = carray(pointer(frame.progress), 1, np.float64)[0]
    try:
        operator(walk, d, rng, {further})
    except Exception:
        return 1
    return 0
"""
_NUMBERS = (bool, int, float)


def compiled(function: Callable[..., Any], values: Mapping[str, Any]) -> Any:
    """The C function, for own parameters of the types that these `values` have."""
    kinds: dict[str, Any] = {
        name: type(value) if type(value) in _NUMBERS else value for name, value in values.items()
    }
    return _compiled(function, tuple(sorted(kinds.items())))


def new_frame(
    choice: Choice, matrix: np.ndarray, stream: np.ndarray, values: Mapping[str, Any]
) -> np.ndarray:
    numbers = {name: value for name, value in sorted(values.items()) if type(value) in _NUMBERS}
    pbest, gbest = choice.bests if len(choice.bests) else (choice.walk, choice.walk)
    places = choice.walk.ctypes.data, len(choice.walk), matrix.ctypes.data, len(matrix)
    arrays = (array.ctypes.data for array in (stream, pbest, gbest, choice.progress))
    return np.array([(*places, *arrays, *numbers.values())], _frame_type(list(map(type, numbers.values()))))


def _frame_type(numbers: list[type]) -> np.dtype:
    fields = [(name, np.int64) for name in _PLACES]
    return np.dtype(fields + [(f"number_{k}", kind) for k, kind in enumerate(numbers)], align=True)


@lru_cache(maxsize=64)
def _compiled(function: Callable[..., Any], kinds: tuple[tuple[str, Any], ...]) -> Any:
    """`kinds` has the type of each parameter that is set to a number, and any other's value."""
    operator: Any = with_bounds_checks(function)
    numbers = {name: kind for name, kind in kinds if kind in _NUMBERS}
    best = types.Array(types.int64, 1, "C", readonly=True)
    provided = dict(zip(PROVIDED, (best, best, types.float64), strict=True))
    signature = [types.int64[::1], types.Array(types.float64, 2, "C", readonly=True)]
    signature.append(numba.typeof(Random(np.zeros(1, np.uint64))))
    further = []  # the source of each argument after the first three
    constants: dict[str, Any] = {}
    try:
        for name, default in further_parameters(function).items():
            if name in provided:
                further.append(name)
                signature.append(provided[name])
            elif name in numbers:
                further.append(f"frame.number_{list(numbers).index(name)}")
                signature.append(numba.from_dtype(np.dtype(numbers[name])))
            else:
                further.append(f"constant_{len(constants)}")
                constants[further[-1]] = value = dict(kinds).get(name, default)
                signature.append(numba.typeof(value))
        operator.compile(tuple(signature))
    except (NumbaError, TypeError, ValueError) as error:
        cause = re.sub(r"\x1b\[\d*m", "", str(error))
        names = ", ".join(["walk", "d", "rng", *further_parameters(function)])
        raise InputError(f"numba cannot compile {function.__name__}({names}): {cause}") from None
    if operator.nopython_signatures[-1].return_type != types.none:
        raise InputError(f"{function.__name__} must change `walk` in place, and return nothing.")
    scope = {"np": np, "carray": numba.carray, "pointer": _pointer, "read_only": _read_only, "Random": Random}
    scope |= constants | {"operator": operator, "FRAME": _frame_type(list(numbers.values()))}
    exec(_SOURCE.format(further=", ".join(further)), scope)  # numba cannot build a list of arguments itself
    return numba.cfunc(types.int64(types.int64))(scope["call"])


@numba.extending.intrinsic
def _pointer(_typing: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(types.voidptr))

    return types.voidptr(address), generate


@numba.extending.intrinsic
def _read_only(_typing: Any, array: Any) -> Any:
    """The same memory. It has no owner, so there is no reference to count."""
    return array.copy(readonly=True)(array), lambda context, builder, signature, arguments: arguments[0]
