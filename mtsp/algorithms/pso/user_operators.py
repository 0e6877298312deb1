"""A user's operators and start, made callable from the swarm's kernels.

An operator becomes a C function, so the kernels stay cached and only the user's few lines are compiled.
"""

import ctypes
import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.errors import NumbaError

from mtsp.algorithms.pso.choice import Choice
from mtsp.algorithms.pso.parameters import Moves
from mtsp.algorithms.pso.start import place
from mtsp.algorithms.pso.swarm import new_swarm
from mtsp.errors import InputError
from mtsp.kernels.bounds_check import with_bounds_checks
from mtsp.kernels.generator import Random
from mtsp.kernels.translate import depot_first, space_of
from mtsp.model.definition import cached_for_last_problem
from mtsp.model.problem import Problem
from mtsp.plugins.functions import resolve_function

_PYTHON_CALL = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)
_WALK = types.int64[::1]
_MATRIX = types.Array(types.float64, 2, "C", readonly=True)

Function = Callable[..., Any]


class UserOperators:
    """The operators of one swarm. It must live as long as the swarm does."""

    def __init__(self, problem: Problem, moves: Moves, choice: Choice, stream: np.ndarray) -> None:
        self._choice = choice
        self._operators = moves.own_operators()
        self._arguments = choice.walk, matrix_of(problem), Random(stream)
        self._error: BaseException | None = None
        self._calls = [self._entry(function) for _, function, _ in self._operators]
        choice.addresses[:] = [ctypes.cast(call, ctypes.c_void_p).value for call in self._calls]
        walk, matrix = self._arguments[:2]
        choice.frame[:] = walk.ctypes.data, len(walk), matrix.ctypes.data, len(matrix), stream.ctypes.data

    def raise_fault(self, walk: np.ndarray) -> None:
        """`walk` is what the operator was given."""
        index, raised, state = self._choice.fault.tolist()
        name, function, _ = self._operators[index - 1]
        if self._error:
            raise self._error
        if raised:  # compiled code leaves no traceback, but the same call in plain Python does
            getattr(function, "py_func", function)(
                walk.astype(np.int64), self._arguments[1], _random_at(state)
            )
            raise RuntimeError(f"the operator {name} raised an exception under numba.")
        rule = "It must keep each city once, and the zeros where they are"
        raise InputError(
            f"the operator {name} turned {walk.tolist()} into {self._choice.walk.tolist()}. {rule}."
        )

    def _entry(self, function: Function) -> Any:
        if numba.extending.is_jitted(function):
            return _compiled(function).ctypes

        def call(_frame: int) -> int:
            try:
                _require_no_result(function(*self._arguments), self._choice.walk)
            except BaseException as error:
                self._error = error
            return self._error is not None

        return _PYTHON_CALL(call)


def prepare_user_operators(problem: Problem, moves: Moves) -> None:
    """Compile before the clock starts."""
    for _, function, _ in moves.own_operators():
        if numba.extending.is_jitted(function):
            _compiled(function)
    if initial := resolve_function("initial", moves.initial):
        swarm = new_swarm(problem, 1, np.zeros(1, np.uint64))
        compiled = numba.extending.is_jitted(initial)
        tour = (
            first_tour(problem, initial, swarm.stream)
            if compiled
            else np.zeros(len(swarm.walks[0]), np.uint16)
        )
        place(space_of(problem), swarm, 0, tour)


def first_tour(problem: Problem, initial: Function, stream: np.ndarray) -> np.ndarray:
    """The user's order of the cities, between two visits of the depot."""
    order = np.asarray(with_bounds_checks(initial)(matrix_of(problem), Random(stream)))
    order = order[order != 0] if order.ndim == 1 else order
    if order.dtype.kind not in "iu" or not np.array_equal(
        np.sort(order), np.arange(1, len(problem.instance))
    ):
        raise InputError(f"initial must return each of the cities 1 to {len(problem.instance) - 1} once.")
    return np.pad(order, 1).astype(np.uint16)


@cached_for_last_problem
def matrix_of(problem: Problem) -> np.ndarray:
    order = depot_first(problem)
    matrix = np.ascontiguousarray(problem.matrix[np.ix_(order, order)])
    matrix.flags.writeable = False
    return matrix


@lru_cache(maxsize=64)
def _compiled(function: Function) -> Any:
    operator: Any = with_bounds_checks(function)
    try:
        operator.compile((_WALK, _MATRIX, numba.typeof(_random_at(0))))
    except (NumbaError, TypeError) as error:
        cause = re.sub(r"\x1b\[\d*m", "", str(error))
        raise InputError(f"numba cannot compile {function.__name__}(walk, d, rng): {cause}") from None
    if operator.nopython_signatures[0].return_type != types.none:
        raise InputError(f"{function.__name__} must change `walk` in place, and return nothing.")

    def call(frame):  # type: ignore[no-untyped-def]
        walk = numba.carray(_pointer(frame[0]), frame[1], np.int64)
        matrix = _read_only(numba.carray(_pointer(frame[2]), (frame[3], frame[3]), np.float64))
        try:
            operator(walk, matrix, Random(numba.carray(_pointer(frame[4]), 1, np.uint64)))
        except Exception:
            return 1
        return 0

    return numba.cfunc(types.int64(types.CPointer(types.int64)))(call)


def _require_no_result(result: Any, walk: np.ndarray) -> None:
    if result is not None and result is not walk:
        raise InputError("an operator must change `walk` in place, and return nothing.")


def _random_at(state: int) -> Random:
    return Random(np.array([state], np.uint64))


@numba.extending.intrinsic
def _pointer(_typing: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(types.voidptr))

    return types.voidptr(address), generate


@numba.extending.intrinsic
def _read_only(_typing: Any, array: Any) -> Any:
    """The same memory. It has no owner, so there is no reference to count."""
    return _MATRIX(array), lambda context, builder, signature, arguments: arguments[0]
