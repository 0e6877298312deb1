"""A user's operators and start, made callable from the swarm's kernels."""

import ctypes
import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.errors import NumbaError

from mtsp.algorithms.pso.choice import Choice, new_choice
from mtsp.algorithms.pso.parameters import Moves
from mtsp.algorithms.pso.start import place
from mtsp.algorithms.pso.swarm import Swarm, new_swarm
from mtsp.errors import InputError
from mtsp.kernels.bounds_check import with_bounds_checks
from mtsp.kernels.random import Random
from mtsp.kernels.translate import depot_first, space_of
from mtsp.model.definition import cached_for_last_problem
from mtsp.model.problem import Problem
from mtsp.plugins.functions import (
    PROVIDED,
    WEIGHT,
    Weighted,
    further_parameters,
    resolve_function,
    values_for,
)
from mtsp.search.budget import Clock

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
_PYTHON_CALL = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)

Function = Callable[..., Any]


# A user's numba operator as a C function, so that the swarm's kernels stay cached.
#
# The function takes the address of a frame: one record that locates the arrays and holds the operator's own
# numbers. A sweep or a tuning study therefore compiles the operator once, and not once for each value.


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


class UserOperators:
    """The operators of one swarm, and the `choice` that calls them. It must live as long as the swarm."""

    def __init__(self, problem: Problem, moves: Moves, swarm: Swarm) -> None:
        self._swarm = swarm
        self._operators = moves.own_operators()
        self.are_compiled = all(numba.extending.is_jitted(own.function) for own in self._operators)
        self._values = [_own_values(operator, moves) for operator in self._operators]
        self._asked = [further_parameters(own.function).keys() & PROVIDED for own in self._operators]
        copies_bests = any(asked - {"progress"} for asked in self._asked)
        weights = list(moves.weights().values())
        self.choice = choice = new_choice(weights, swarm.walks.shape[1], copies_bests=copies_bests)
        self._bests = choice.bests.view()
        self._bests.flags.writeable = False
        self._arguments = choice.walk, matrix_of(problem), Random(swarm.stream)
        self._error: BaseException | None = None
        self._calls = list(map(self._entry, range(len(self._operators))))
        self._frames = [new_frame(choice, matrix_of(problem), swarm.stream, own) for own in self._values]
        choice.addresses[:] = [ctypes.cast(call, ctypes.c_void_p).value for call in self._calls]
        choice.frames[:] = [frame.ctypes.data for frame in self._frames]

    def set_pace(self, clock: Clock) -> None:
        """Before each slice: what the kernel needs to work out `progress`."""
        budget = clock.budget
        moves = (budget.iterations or np.inf) * len(self._swarm.walks)
        others = clock.evaluations.count - self._swarm.tally[:, 0].sum()
        self.choice.pace[:] = moves, budget.evaluations or np.inf, others, clock.time_share

    def raise_fault(self, walk: np.ndarray) -> None:
        """`walk` is what the operator was given."""
        index, raised, state = self.choice.fault.tolist()
        name, function, _ = self._operators[index - 1]
        if self._error:
            raise self._error
        if raised:  # compiled code leaves no traceback, but the same call in plain Python does
            getattr(function, "py_func", function)(
                walk.astype(np.int64), self._arguments[1], _random_at(state), **self._keywords(index - 1)
            )
            raise RuntimeError(f"the operator {name} raised an exception under numba.")
        rule = "It must keep each city once, and the zeros where they are"
        raise InputError(
            f"the operator {name} turned {walk.tolist()} into {self.choice.walk.tolist()}. {rule}."
        )

    def _keywords(self, number: int) -> dict[str, Any]:
        provided = dict(zip(PROVIDED, self._bests, strict=False)) | {"progress": self.choice.progress.item()}
        return self._values[number] | {name: provided[name] for name in self._asked[number]}

    def _entry(self, number: int) -> Any:
        function = self._operators[number].function
        if numba.extending.is_jitted(function):
            return compiled(function, self._values[number]).ctypes

        def call(_frame: int) -> int:
            try:
                _require_no_result(function(*self._arguments, **self._keywords(number)), self.choice.walk)
            except BaseException as error:
                self._error = error
            return self._error is not None

        return _PYTHON_CALL(call)


def prepare_user_operators(problem: Problem, moves: Moves) -> None:
    """Compile before the clock starts."""
    for operator in moves.own_operators():
        if numba.extending.is_jitted(operator.function):
            compiled(operator.function, _own_values(operator, moves))
    if initial := resolve_function("initial", moves.initial):
        swarm = new_swarm(problem, 1, np.zeros(1, np.uint64))
        is_compiled = numba.extending.is_jitted(initial)
        tour = (
            first_tour(problem, initial, swarm.stream)
            if is_compiled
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


def _own_values(operator: Weighted, moves: Moves) -> dict[str, Any]:
    values = values_for(operator, moves.operator_values())
    return {name: value for name, value in values.items() if name != WEIGHT}


def _require_no_result(result: Any, walk: np.ndarray) -> None:
    if result is not None and result is not walk:
        raise InputError("an operator must change `walk` in place, and return nothing.")


def _random_at(state: int) -> Random:
    return Random(np.array([state], np.uint64))
