"""The protocol that every algorithm follows, built in or a user's own."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from mtsp.errors import InputError
from mtsp.model.definition import Routes
from mtsp.model.front import compromise, cost_of
from mtsp.model.problem import Problem
from mtsp.plugins import code_of, is_built_in
from mtsp.search.budget import Budget, Clock
from mtsp.search.checkpoint import State


class Search(ABC):
    """One run in progress. Subclass it together with `Algorithm`.

    The driver calls `advance` in slices of any size. The state after k iterations must not depend on the
    slices.

    Examples
    --------
    >>> class Fixed(mtsp.Search):
    ...     def __init__(self, problem):
    ...         self.problem = problem
    ...     def advance(self, iterations):
    ...         self.finished = True
    ...     def best_routes(self):
    ...         return [self.problem.cities]
    ...     def best_cost(self):
    ...         return self.problem.cost(self.best_routes())
    >>> square = mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)])
    >>> Fixed(mtsp.Problem(square, 1)).best_cost()
    14.0
    """

    finished = False
    """Set this to end the run early, as on reaching a lower bound."""

    @abstractmethod
    def advance(self, iterations: int) -> int | None:
        """Do more iterations.

        Parameters
        ----------
        iterations
            How many.

        Returns
        -------
        int or None
            The number done, or None if all were.
        """

    @abstractmethod
    def best_cost(self) -> float:
        """The cost of the best solution so far; infinite while there is none."""

    @abstractmethod
    def best_routes(self) -> Routes:
        """The best solution so far: one list of positions from 0 for each salesman, without the depots."""

    def front(self) -> Sequence[Routes]:
        """Under the objective "pareto": the solutions of the front so far. See `FrontSearch`."""
        return [self.best_routes()]

    def add_to_front(self, solutions: Sequence[Routes]) -> None:  # noqa: B027
        """Take in a given front. The driver calls this right after `Algorithm.start_from`.

        A search may ignore it: the result holds those of the solutions that it does not dominate.

        Parameters
        ----------
        solutions
            Valid solutions, as lists of positions from 0.
        """

    def details(self) -> dict[str, np.ndarray]:
        """Flat numeric arrays to store with the run."""
        return {}

    def save_state(self) -> Mapping[str, ArrayLike] | None:
        """All that changes as the run goes on, but for `rng`, as arrays. None means: ask again later.

        With this and `load_state`, a long run in a grid is saved and goes on in the next launch.
        """
        return None

    def load_state(self, state: State) -> None:  # noqa: B027
        """Go on from a checkpoint. The driver calls this right after `Algorithm.start`.

        Parameters
        ----------
        state
            What `save_state` returned.
        """

    def close(self) -> None:  # noqa: B027
        """Release what the run holds. Called however the run ends."""


class FrontSearch(Search):
    """A search for the objective "pareto". Define `advance` and `front`; the cost and the routes follow.

    The algorithm must name "pareto" in its `OBJECTIVES`. `front` may hold dominated solutions, which are
    dropped.

    Parameters
    ----------
    problem
        What is being solved.

    Examples
    --------
    >>> class Cuts(mtsp.FrontSearch):
    ...     def advance(self, iterations):
    ...         self.finished = True
    ...     def front(self):
    ...         return [[[1, 2, 3], []], [[1], [2, 3]]]
    >>> square = mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)])
    >>> Cuts(mtsp.Problem(square, 2, objective="pareto", min_cities=0)).best_routes()
    [[1], [2, 3]]
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @abstractmethod
    def front(self) -> Sequence[Routes]:
        """The solutions so far. Each is one list of positions from 0 for each salesman, without the
        depots."""

    def best_cost(self) -> float:
        """The R2 indicator of the front so far; infinite while it is empty."""
        return cost_of(self.problem.front(self.front()), self.problem.m)

    def best_routes(self) -> Routes:
        """The front's best compromise."""
        points = self.problem.front(self.front())
        return points[compromise(points, self.problem.m)].routes


class Algorithm(ABC):
    """A method with its parameters. Make a subclass a dataclass, whose fields are then the parameters.

    Examples
    --------
    >>> from mtsp.algorithms.pso import Hapso
    >>> class Mine(Hapso):
    ...     default_budget = mtsp.Budget(iterations=5)
    >>> problem = mtsp.Problem(mtsp.read_instance("berlin52"), 3)
    >>> mtsp.solve(problem, Mine(particles=10)).iterations
    5
    """

    default_budget = Budget(iterations=2000)

    REVISION: ClassVar[int | None] = None
    """Raise this with any change that alters a result. Unset, any edit of your code counts as one."""

    FEATURES: ClassVar[frozenset[str]] = frozenset()
    """Those of `Problem.features` that it honours. A problem with any other is refused beforehand."""

    OBJECTIVES: ClassVar[frozenset[str]] = frozenset({"minsum", "minmax"})
    """The names of the objectives that it minimises. A problem with any other is refused beforehand."""

    COUNTS_EVALUATIONS: ClassVar[bool] = True
    """Set this to False if it cannot tell how many solutions it scores. It then refuses such a budget."""

    @abstractmethod
    def start(self, problem: Problem, rng: np.random.Generator, clock: Clock) -> Search:
        """Begin a run.

        Parameters
        ----------
        problem
            What to solve.
        rng
            The source of all randomness in the run.
        clock
            The run's budget and the time that it has used.
        """

    def start_from(self, problem: Problem, rng: np.random.Generator, clock: Clock, routes: Routes) -> Search:
        """Begin a run from a given solution. Define this to accept `start=`, or to follow in a `Chain`.

        Parameters
        ----------
        problem
            What to solve.
        rng
            The source of all randomness in the run.
        clock
            The run's budget and the time that it has used.
        routes
            A valid solution, as lists of positions from 0.
        """
        raise InputError(f"{type(self).__name__} cannot begin from a given solution.")

    def revision(self) -> str:
        """The version of the code, as part of a run's identity."""
        if vars(type(self)).get("REVISION") is not None and not is_built_in(self):
            return str(self.REVISION)
        code = code_of(self)
        own = str(self.REVISION) if is_built_in(self) else code.own
        base = own if self.REVISION is None or is_built_in(self) else f"{self.REVISION}-{own}"
        has_rest = code.rest and (code.main or code.files or is_built_in(self))
        return (f"{base}+{code.rest}" if has_rest else base) + code.data

    def depends_on(self) -> Iterable[str | os.PathLike[str]]:
        """Files that decide the results, beside the modules that you import and programs that you name."""
        return ()

    def check(self, problem: Problem, budget: Budget) -> None:  # noqa: B027
        """Raise `InputError` if the algorithm cannot solve a problem. This is called before any work starts.

        Parameters
        ----------
        problem
            What is to be solved.
        budget
            The limits that each run will have.
        """

    def prepare(self, problem: Problem) -> None:  # noqa: B027
        """Import and compile what a run needs. This is called before each run's clock starts.

        Parameters
        ----------
        problem
            What is to be solved.
        """

    def seconds_per_iteration(self, problem: Problem) -> float:
        """A rough guess of the time of one iteration. A grid starts the longest runs first.

        Parameters
        ----------
        problem
            What is to be solved.
        """
        return 1e-6 * len(problem.instance)

    def seconds_per_evaluation(self, problem: Problem) -> float:
        """The same guess for one evaluation.

        Parameters
        ----------
        problem
            What is to be solved.
        """
        return 5e-8 * len(problem.instance)
