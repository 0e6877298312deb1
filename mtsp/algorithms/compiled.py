"""The base of the algorithms that run as numba kernels."""

import inspect
from functools import cache
from pathlib import Path

import numpy as np

from mtsp.errors import InputError
from mtsp.model.instance import Instance
from mtsp.model.problem import Problem
from mtsp.search.budget import Budget, Clock
from mtsp.search.solver import Algorithm

WARM_UP_ITERATIONS = 20  # enough to reach every kernel, a migration's too
SHORT_TOUR_CITIES = 50_000


class Compiled(Algorithm):
    TRUSTED = True  # it watches the clock and cannot crash, so an MPI rank need not keep it at a distance

    def prepare(self, problem: Problem) -> None:
        load_neighbour_search(problem)
        kind = next(kind for kind in type(self).__mro__ if kind.__module__.startswith("mtsp."))
        _warm_up(
            kind,
            "timed" if "windows" in problem.features else "variant" if problem.is_variant else "plain",
        )


def require_short_tours(algorithm: Algorithm, problem: Problem) -> None:
    """For the algorithms that number the cities in 16 bits."""
    if len(problem.instance) > SHORT_TOUR_CITIES:
        raise InputError(
            f"{type(algorithm).__name__} takes at most {SHORT_TOUR_CITIES:,} cities, and this instance has "
            f"{len(problem.instance):,}. Use lns."
        )


def load_neighbour_search(problem: Problem) -> None:
    from mtsp.kernels.translate import needs_tree

    if needs_tree(problem):
        import scipy.spatial  # noqa: F401  (slow, and no part of a run)


@cache
def _warm_up(kind: type[Compiled], case: str) -> None:
    """Load or compile every kernel of this case, by solving a toy problem with the default parameters."""
    from mtsp.kernels.cache import compiling

    windows = [(0, 999)] * 9 if case == "timed" else None
    toy = Problem(
        Instance.from_coordinates([(i, i * i % 7) for i in range(9)], windows=windows),
        2,
        open=case != "plain",
    )
    with compiling(Path(inspect.getfile(kind)).parent, case), Clock(Budget(WARM_UP_ITERATIONS)) as clock:
        search = kind().start(toy, np.random.default_rng(0), clock)
        search.advance(WARM_UP_ITERATIONS)
        search.best_routes()
        if hasattr(search, "edge_diversity"):
            search.edge_diversity()
