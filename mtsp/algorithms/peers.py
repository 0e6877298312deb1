"""What the adapters of other people's solvers share."""

import numpy as np

from mtsp.errors import InputError
from mtsp.limits import MAX_MATRIX_CITIES
from mtsp.problem import Problem


def require_matrix(problem: Problem, peer: str) -> None:
    if len(problem.instance) > MAX_MATRIX_CITIES:
        raise InputError(f"{peer} is given a full matrix, so it takes at most {MAX_MATRIX_CITIES:,} cities.")


def whole_distances(problem: Problem, largest: int) -> tuple[np.ndarray, float]:
    """The distances as whole numbers of at most `largest`, depot first, and the factor applied to them.

    The peer then optimises a slightly rounded problem; its routes are still scored on the true one.
    """
    order = [problem.depot_index, *problem.cities]
    matrix = problem.matrix[np.ix_(order, order)] if problem.depot_index else problem.matrix
    exact = matrix.max() <= largest and np.array_equal(matrix, np.rint(matrix))
    scale = 1.0 if exact else largest / float(matrix.max())
    return np.rint(matrix * scale).astype(np.int64), scale
