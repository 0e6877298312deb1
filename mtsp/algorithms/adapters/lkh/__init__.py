"""The user's own LKH-3 binary (Helsgaun 2017) as an algorithm."""

import os
import shutil
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mtsp.algorithms.adapters.conversion import require_matrix
from mtsp.algorithms.adapters.lkh.files import require_expressible
from mtsp.algorithms.adapters.lkh.search import LkhSearch
from mtsp.algorithms.adapters.tsplib_file import takes_coordinates
from mtsp.errors import InputError
from mtsp.model.definition import DURATION_FEATURES, STANDARD_FEATURES, Routes
from mtsp.model.problem import Problem
from mtsp.search.budget import Budget, Clock
from mtsp.search.solver import Algorithm, Search
from mtsp.support.files import digest


@dataclass(frozen=True)
class Lkh(Algorithm):
    """Your own LKH-3 binary (Helsgaun 2017), with the settings of its author's parameter files. An iteration
    is a trial.

    Parameters
    ----------
    binary
        The path of the executable. By default, the environment variable LKH_BINARY.
    settings
        Lines of LKH-3's parameter file to add or replace, by keyword.

    Examples
    --------
    >>> from mtsp.algorithms.adapters.lkh import Lkh
    >>> Lkh(binary="./LKH").default_budget.iterations
    10000
    """

    REVISION = 2
    FEATURES = (STANDARD_FEATURES | DURATION_FEATURES) - {"depots", "min_salesmen"}
    COUNTS_EVALUATIONS = False
    default_budget = Budget(iterations=10_000)

    binary: str | None = field(default=None, compare=False)
    settings: dict[str, object] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.settings, dict):
            raise InputError(f"settings must hold LKH-3's keywords and their values, not {self.settings!r}.")

    def start(self, problem: Problem, rng: np.random.Generator, clock: Clock) -> Search:
        return LkhSearch(self._executable(), problem, int(rng.integers(1, 2**31)), clock, self.settings)

    def start_from(self, problem: Problem, rng: np.random.Generator, clock: Clock, routes: Routes) -> Search:
        return LkhSearch(
            self._executable(), problem, int(rng.integers(1, 2**31)), clock, self.settings, routes
        )

    def revision(self) -> str:
        return f"{super().revision()}-{digest(self._executable().read_bytes(), 8)}"

    def check(self, problem: Problem, budget: Budget) -> None:
        self._executable()
        require_expressible(problem)
        if not takes_coordinates(problem) or problem.features - {"idle"}:
            require_matrix(problem, "lkh")
        if problem.city_count < 2 or budget.iterations == 0:
            raise InputError("lkh needs at least 3 cities and 1 iteration.")

    def seconds_per_iteration(self, problem: Problem) -> float:
        return 2e-6 * len(problem.instance)

    def _executable(self) -> Path:
        wanted = str(self.binary or os.environ.get("LKH_BINARY") or "LKH")
        if found := shutil.which(os.path.expanduser(wanted)):
            return Path(found).absolute()
        raise InputError(
            f"no LKH-3 binary at '{wanted}'. Set algorithm.lkh.binary or the variable LKH_BINARY."
        )
