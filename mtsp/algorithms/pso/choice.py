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
    addresses: np.ndarray  # of the user's operators, as C functions of a frame
    frames: np.ndarray  # the address of each one's frame, which locates its arguments
    walk: np.ndarray  # the copy that they work on
    bests: np.ndarray  # copies of pBest and gBest; no rows unless an operator asks for one of them
    pace: np.ndarray  # see `_progress`
    progress: np.ndarray  # one number
    present: np.ndarray  # per city, to check that copy
    fault: np.ndarray  # the number of one that failed, whether it raised, and its stream's state


def new_choice(weights: list[float], width: int, *, copies_bests: bool = False) -> Choice:
    own = len(weights) - BUILT_IN
    even = len(set(weights[:BUILT_IN])) == 1 and not any(weights[BUILT_IN:])
    sums = np.cumsum(weights)
    return Choice(
        even=even,
        wheel=sums / sums[-1],
        addresses=np.zeros(own, np.int64),
        frames=np.zeros(own, np.int64),
        walk=np.zeros(width, np.int64),
        bests=np.zeros((2 if copies_bests else 0, width), np.int64),
        pace=np.array([np.inf, np.inf, 0, 0]),
        progress=np.zeros(1),
        present=np.zeros(width, bool),
        fault=np.zeros(3, np.uint64),
    )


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
    for row in range(len(choice.bests)):
        best = swarm.bests[len(swarm.walks) if row else particle]
        for i in range(len(walk)):
            choice.bests[row, i] = best[i]
    choice.progress[0] = _progress(swarm, choice.pace)
    raised = _call(choice.addresses[index], choice.frames[index])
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
def _progress(swarm: Swarm, pace: np.ndarray) -> float:
    """The share of the budget that is spent. It is counted in moves, so it does not depend on the slices.

    `pace` holds the moves that the iterations allow, the evaluations allowed, the evaluations that were no
    moves, and the share of the time that is gone.
    """
    moves = 0
    for operator in range(len(swarm.tally)):
        moves += swarm.tally[operator, 0]
    return min(1.0, max(moves / pace[0], (moves + pace[2]) / pace[1], pace[3]))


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
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        function = ir.FunctionType(ir.IntType(64), [ir.IntType(64)])
        return builder.call(builder.inttoptr(arguments[0], function.as_pointer()), [arguments[1]])

    return types.int64(address, frame), generate
