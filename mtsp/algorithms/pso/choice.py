"""Which operator a particle gets, and the call of one that is the user's."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from mtsp.algorithms.pso.parameters import OPERATORS
from mtsp.algorithms.pso.swarm import Swarm, span
from mtsp.kernels.jit import inlined, kernel
from mtsp.kernels.random import below, uniform
from mtsp.kernels.space import Space
from mtsp.kernels.walks import path_length

BUILT_IN = len(OPERATORS)


class Choice(NamedTuple):
    even: bool  # the paper's three operators, equally likely
    wheel: np.ndarray  # the running sum of the operators' shares
    addresses: np.ndarray  # of the user's operators, as C functions of `frame`
    frame: np.ndarray  # the addresses and sizes of their arguments
    walk: np.ndarray  # the copy that they work on
    present: np.ndarray  # per city, to check that copy
    fault: np.ndarray  # the number of one that failed, whether it raised, and its stream's state


def new_choice(weights: list[float], width: int) -> Choice:
    own = len(weights) - BUILT_IN
    even = len(set(weights[:BUILT_IN])) == 1 and not any(weights[BUILT_IN:])
    calls = np.zeros(own, np.int64), np.zeros(5, np.int64), np.zeros(width, np.int64)
    sums = np.cumsum(weights)
    return Choice(even, sums / sums[-1], *calls, np.zeros(width, bool), np.zeros(3, np.uint64))


@inlined
def pick(choice: Choice, stream: np.ndarray) -> int:
    if choice.even:
        return below(stream, BUILT_IN)
    ball = uniform(stream)
    operator = 0
    while choice.wheel[operator] <= ball:
        operator += 1
    return operator


@kernel
def apply_own(space: Space, swarm: Swarm, particle: int, choice: Choice, index: int) -> bool:
    """The operator works on a copy, which the particle takes over only if it is a solution."""
    walk = swarm.walks[particle]
    proposed = choice.walk
    state = swarm.stream[0]
    for i in range(len(walk)):
        proposed[i] = walk[i]
    raised = _call(choice.addresses[index], choice.frame)
    if raised or not _is_rearrangement(walk, proposed, choice.present):
        choice.fault[0] = index + 1
        choice.fault[1] = raised
        choice.fault[2] = state
        return False
    for r in range(swarm.lengths.shape[1]):
        changed = False
        for i in range(swarm.firsts[particle, r] + 1, swarm.lasts[particle, r]):
            changed |= walk[i] != proposed[i]
            walk[i] = proposed[i]
        if changed:
            swarm.lengths[particle, r] = path_length(space, walk[span(swarm, particle, r)])
            swarm.settled[particle, r] = swarm.relinked[particle] = False
    return True


@inlined
def _is_rearrangement(walk: np.ndarray, proposed: np.ndarray, present: np.ndarray) -> bool:
    """The places that changed hold the same cities as before, and none of them is a depot's."""
    for i in range(len(walk)):
        present[walk[i]] = walk[i] != proposed[i]
    present[0] = False
    for i in range(len(walk)):
        if walk[i] != proposed[i]:
            if walk[i] == 0 or not 0 < proposed[i] < len(present) or not present[proposed[i]]:
                return False
            present[proposed[i]] = False
    return True


@intrinsic
def _call(_typing: Any, address: Any, frame: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[1])(context, builder, arguments[1]).data
        function = ir.FunctionType(ir.IntType(64), [data.type])
        return builder.call(builder.inttoptr(arguments[0], function.as_pointer()), [data])

    return types.int64(address, frame), generate
