"""An exact solver: `lns`, then branch and cut on SCIP."""

from dataclasses import dataclass
from importlib import import_module, metadata

import numpy as np

from mtsp import bounds
from mtsp.algorithms.lns import Lns
from mtsp.errors import InputError, missing_extra, require_choice, require_whole
from mtsp.model.definition import STANDARD_FEATURES, Routes
from mtsp.model.problem import Problem
from mtsp.search.budget import Budget, Clock
from mtsp.search.solver import Algorithm, Search


@dataclass(frozen=True)
class Exact(Algorithm):
    """An exact solver: `lns`, and then branch and cut on SCIP. An iteration is a node of the search tree.

    Parameters
    ----------
    start_iterations
        The iterations of `lns`, for each city, that give the first solution.
    pricing
        "auto", "always" or "never": whether whole routes are the variables, where the problem allows it. That
        gives far better bounds under a tight cap, and far slower nodes.

    Examples
    --------
    >>> from mtsp.algorithms.exact import Exact
    >>> square = mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)])
    >>> mtsp.solve(mtsp.Problem(square, 1), Exact(), seconds=10).cost
    14.0
    """

    REVISION = 2
    FEATURES = STANDARD_FEATURES
    COUNTS_EVALUATIONS = False
    default_budget = Budget(seconds=60)

    start_iterations: int = 3000
    pricing: str = "auto"

    def __post_init__(self) -> None:
        require_whole("start_iterations", self.start_iterations, 0)
        require_choice("pricing", self.pricing, ("auto", "always", "never"))

    def start(self, problem: Problem, rng: np.random.Generator, clock: Clock) -> Search:
        from mtsp.algorithms.exact.search import ExactSearch

        return ExactSearch(problem, rng, clock, self)

    def start_from(self, problem: Problem, rng: np.random.Generator, clock: Clock, routes: Routes) -> Search:
        from mtsp.algorithms.exact.search import ExactSearch

        return ExactSearch(problem, rng, clock, self, routes)

    def revision(self) -> str:
        return f"{super().revision()}.{Lns().revision()}-{_installed_version()}"

    def check(self, problem: Problem, budget: Budget) -> None:
        _installed_version()
        if len(problem.instance) > bounds.LP_CITIES:
            raise InputError(f"exact takes at most {bounds.LP_CITIES:,} cities. Use lns, and mtsp bound.")

    def prepare(self, problem: Problem) -> None:
        Lns().prepare(problem)
        import_module("mtsp.bounds.methods").warm_up(True)
        import_module("mtsp.algorithms.exact.search").warm_up()

    def seconds_per_iteration(self, problem: Problem) -> float:
        return 1e-3 * len(problem.instance)


def _installed_version() -> str:
    if not bounds.has_lp_solver():
        raise missing_extra("exact needs SCIP", "exact")
    return metadata.version("pyscipopt")
