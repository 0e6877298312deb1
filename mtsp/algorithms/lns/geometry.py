"""The distances with which `lns` searches."""

import numpy as np

from mtsp.algorithms.lns.parameters import is_large
from mtsp.kernels.space import Space
from mtsp.kernels.translate import huge_length, space_of, with_neighbours
from mtsp.model.definition import cached_for_last_problem
from mtsp.model.problem import Problem


@cached_for_last_problem
def search_space(problem: Problem) -> Space:
    space = space_of(problem)
    if problem.by_duration:
        space = space._replace(tolerance=space.tolerance / max(1.0, *problem.speeds))
    is_closed = not problem.features & {"open", "ends", "windows"}
    return _levelled(problem, space) if is_large(problem) and is_closed and not space.symmetric else space


def _levelled(problem: Problem, space: Space) -> Space:
    """Take out of asymmetric distances the part that is a difference of heights, h(i) - h(j).

    No closed route's length changes. But with that part in, near cities uphill look far, and far ones
    downhill look near. The heights are those of least squares.
    """
    matrix = space.matrix
    skew = matrix - matrix.T
    skew[np.abs(skew) >= huge_length(problem, space)] = 0.0
    heights = skew.mean(axis=1) / 2
    levelled = np.subtract(matrix, heights[:, None], out=skew)
    levelled += heights
    if levelled.min() < -space.tolerance:  # the search takes no negative distances
        return space
    levelled.flags.writeable = False
    return with_neighbours(space._replace(matrix=levelled))
