"""What `lns` works out about a problem before it searches. The threads of a team do that once."""

import threading

import numpy as np

from mtsp.algorithms.lns.candidates import with_far_neighbours, with_timely_neighbours
from mtsp.algorithms.lns.geometry import search_space
from mtsp.algorithms.lns.parameters import is_large
from mtsp.algorithms.lns.traits import Traits, traits_of
from mtsp.kernels.space import Space
from mtsp.model.definition import cached_for_last_problem
from mtsp.model.problem import Problem

_lock = threading.Lock()


def space_and_traits(problem: Problem, alarm: np.ndarray) -> tuple[Space, Traits]:
    """A result that the alarm may have cut short is not kept for the next run."""
    with _lock:
        if kept := _kept(problem):
            return kept[0]
        space = search_space(problem)
        traits = traits_of(problem, space, alarm)
        if not traits.tight:
            space = with_far_neighbours(space, alarm)
        elif is_large(problem):
            space = with_timely_neighbours(problem, space, alarm)
        if not alarm[0]:
            kept.append((space, traits))
        return space, traits


@cached_for_last_problem
def _kept(_problem: Problem) -> list[tuple[Space, Traits]]:
    return []
