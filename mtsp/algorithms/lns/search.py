"""What both ways of spending a budget share: the annealer, the best solution, and steps of a fixed size."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from mtsp.algorithms.lns.annealer import Annealer
from mtsp.algorithms.lns.archive import Archive
from mtsp.algorithms.lns.budget_share import BudgetShare
from mtsp.algorithms.lns.elite import Elite
from mtsp.algorithms.lns.parameters import LnsParameters
from mtsp.algorithms.lns.start import first_walk
from mtsp.bounds.trips import minmax_bound
from mtsp.kernels.random import new_stream
from mtsp.kernels.space import Space
from mtsp.kernels.translate import routes_of, valid_cost, walk_of
from mtsp.model.check import checked_cost
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.search.checkpoint import State, prefixed, restore_generator, state_of_generator, under
from mtsp.search.solver import Search

MIGRANTS = 4  # the latest, which wait for a recombination


class Migrants(NamedTuple):
    stage: tuple[int, ...]
    fitness: float  # of a solution under annealing
    walks: np.ndarray


class LnsSearch(Search):
    """A step is an epoch of annealing, or other work that counts as so many iterations."""

    def __init__(
        self,
        problem: Problem,
        space: Space,
        rng: np.random.Generator,
        budget_share: BudgetShare,
        settings: LnsParameters,
        archive: Archive | None = None,
    ) -> None:
        self._problem = problem
        self._space = space
        self._rng = rng
        self._budget_share = budget_share
        self._alarm = budget_share.clock.alarm
        self._settings = settings
        self._stream = new_stream(rng)
        self.elite = Elite()
        self._first_walk = first_walk(problem, space, self._alarm)
        self._annealer = Annealer(
            problem, space, settings, self._first_walk, self._stream, self._alarm, archive
        )
        self._bound = minmax_bound(problem)
        self._cost = np.inf
        self._walk = self._first_walk  # the best but for the annealer's
        self._iteration = self._step_ends = 0
        self._annealing = True
        self._migrants: list[np.ndarray] = []
        self._evaluations = budget_share.clock.evaluations
        self._evaluations.add(1)

    def adopt(self, routes: Routes) -> None:
        """Begin from this solution. Call it before the first iteration."""
        self._walk = walk_of(self._problem, routes).astype(self._first_walk.dtype)
        self._cost = checked_cost(self._problem, routes)
        self._annealer.begin(self._walk)
        self.elite.add(self._cost, self._walk)

    def advance(self, iterations: int) -> int:
        first = self._iteration
        while self._iteration < first + iterations and not self._alarm[0] and self._evaluations.left:
            if self._iteration == self._step_ends:
                self.finished = self.best_cost() <= self._bound + self._space.tolerance
                if self.finished:
                    break
                self._step_ends += self._begin_step()
            count = min(first + iterations, self._step_ends) - self._iteration
            if self._annealing:
                count = self._evaluations.allowed(count)
                self._annealer.run(count)
                self._evaluations.add(count)
            self._iteration += count
        return self._iteration - first

    def best_cost(self) -> float:
        return valid_cost(self._problem, min(self._cost, self._annealer.best_cost))

    def best_walk(self) -> np.ndarray:
        return self._annealer.best_walk() if self._annealer.best_cost < self._cost else self._walk

    def best_routes(self) -> Routes:
        return routes_of(self._problem, self.best_walk())

    def add_elite(self, cost: float, walk: np.ndarray) -> None:
        """Take in another island's result, to go on from and to recombine with."""
        self.elite.add(cost, walk)
        self._migrants = [*self._migrants[1 - MIGRANTS :], walk]

    def migrants(self, most: int) -> Migrants | None:
        """Work in progress, for the next island to `add_migrants` with its own."""
        return None

    def add_migrants(self, migrants: Migrants) -> None:
        """Take what helps, if this island is at the same stage."""

    def save_state(self) -> State:
        state = {"counts": np.array([self._iteration, self._step_ends, self._annealing])}
        state |= {"cost": np.array(self._cost), "walk": self._walk, "migrants": np.array(self._migrants)}
        state |= {"rng": state_of_generator(self._rng)} | prefixed("annealer", self._annealer.save_state())
        return state | prefixed("elite", self.elite.save_state())

    def load_state(self, state: State) -> None:
        self._iteration, self._step_ends, self._annealing = state["counts"].tolist()
        self._cost = float(state["cost"])
        self._walk = state["walk"]
        self._migrants = list(state["migrants"])
        restore_generator(self._rng, state["rng"])
        self._annealer.load_state(under("annealer", state))
        self.elite.load_state(under("elite", state))

    @abstractmethod
    def _begin_step(self) -> int:
        """Returns the step's number of iterations."""

    def _anneal_from(self, walk: np.ndarray) -> None:
        self._cost, self._walk = min(self._cost, self._annealer.best_cost), self.best_walk()
        self._annealer.begin(walk)

    def _spent(self) -> float:
        return self._budget_share.share(self._iteration)
