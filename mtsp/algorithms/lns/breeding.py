"""`lns` with a population: annealing makes the members, and edge assembly crossover breeds them."""

import inspect
import math
from functools import cache
from pathlib import Path

import numpy as np

from mtsp.algorithms.eax.generations import Generations
from mtsp.algorithms.eax.initial_tour import initial_tour
from mtsp.algorithms.eax.mating import new_mating_arrays
from mtsp.algorithms.lns.budget_share import BudgetShare
from mtsp.algorithms.lns.candidates import space_with_far_neighbours
from mtsp.algorithms.lns.parameters import LnsParameters
from mtsp.algorithms.lns.plans import BREEDING_COST, EXPLORING_SHARE, Planner, Stage, fitted
from mtsp.algorithms.lns.search import LnsSearch, Migrants
from mtsp.algorithms.lns.start import cut_evenly
from mtsp.kernels.cache import compiling
from mtsp.model.instance import Instance
from mtsp.model.problem import Problem
from mtsp.search.budget import Budget, Clock
from mtsp.search.checkpoint import State, prefixed, under

EPOCH = 300  # iterations, or n / 2 if that is more
FOUNDER_COST = 0.3  # this and the next in iterations a city
RESERVE = 15  # what breeding leaves for the last annealing
CHOOSING_WIDTH = 10  # times the narrowest: the annealing after a breeding evens out as much
RIVALRY = 0.2, 0.6  # of an annealing: where islands compete. Before, the heat hides which is better.
WARM_UP_ITERATIONS = 1000
_NUMBERS = ("_line_cost", "_line_began")
_COUNTS = ("_lines", "_epochs", "_epochs_done")
GENERATIONS_KEY = "brood"  # in a checkpoint; stored ones have this name


class Breeding(LnsSearch):
    """Works through the `Planner`'s lines of descent."""

    def __init__(
        self, problem: Problem, rng: np.random.Generator, budget_share: BudgetShare, settings: LnsParameters
    ) -> None:
        super().__init__(
            problem, space_with_far_neighbours(problem, budget_share.clock.alarm), rng, budget_share, settings
        )
        self._cities = len(problem.instance)
        self._epoch = max(EPOCH, len(problem.instance) // 2)
        self._planner = Planner(problem, settings, rng)
        self._arrays = new_mating_arrays(self._cities, problem.m)
        self._annealer.insist_on_bounds()
        self._tasks: list[Stage] = []  # of this line, from the present one on
        self._members: list[np.ndarray] = []  # for the next generation
        self._generations: Generations | None = None
        self._latest = self._first_walk  # what the next task goes on from
        self._line_cost = math.inf
        self._line_walk = self._first_walk  # the line's best
        self._lines = 0
        self._line_began = 0.0
        self._epochs = self._epochs_done = 0  # of the present annealing; 0 if there is none

    def migrants(self, most: int) -> Migrants | None:
        """Only the first task of a long line from nothing is alike on every island. They part before its
        end, since the better of two endings is worth more than a shared one."""
        if self._planner.small or not self._tasks or not (task := self._tasks[0]).fresh:
            return None
        if self._generations:
            is_early = self._generations.width >= self._annealer.edge * task.wide
            return Migrants(self._stage(), 0.0, self._generations.emigrants(most)) if is_early else None
        if not task.members and RIVALRY[0] * self._epochs < self._epochs_done < RIVALRY[1] * self._epochs:
            return Migrants(self._stage(), self._annealer.soft_cost(), self._annealer.present_walk()[None])
        return None

    def add_migrants(self, migrants: Migrants) -> None:
        """Broods trade members, and so are one population. Of two annealings, the fitter goes on in both."""
        if migrants.stage != self._stage() or not (own := self.migrants(1)):
            return
        if self._generations:
            self._generations.take_in(migrants.walks)
        elif migrants.fitness < own.fitness:
            self._anneal_from(migrants.walks[0].copy())

    def save_state(self) -> State:
        own = {name: np.array(getattr(self, name)) for name in (*_NUMBERS, *_COUNTS, "_tasks", "_members")}
        own |= {"latest": self._latest, "line_walk": self._line_walk}
        return (
            super().save_state()
            | own
            | prefixed(GENERATIONS_KEY, self._generations.save_state() if self._generations else {})
        )

    def load_state(self, state: State) -> None:
        super().load_state(state)
        vars(self).update({name: state[name].item() for name in (*_NUMBERS, *_COUNTS)})
        tasks = state["_tasks"].tolist()
        self._tasks = [Stage(bool(fresh), int(members), *rest) for fresh, members, *rest in tasks]
        self._members = list(state["_members"])
        self._latest = state["latest"]
        self._line_walk = state["line_walk"]
        self._generations = (
            Generations.from_state(self._space, saved) if (saved := under(GENERATIONS_KEY, state)) else None
        )

    def _begin_step(self) -> int:
        if self._epochs and self._epochs_done >= self._epochs:
            self._end_annealing()
        if self._generations and not self._can_breed(self._generations):
            self._end_breeding(self._generations)
        self._annealing = False
        if self._generations:
            return self._breed(self._generations)
        if not self._tasks:
            self._change_line()
        if not self._epochs:
            self._begin_annealing(self._tasks[0])
            if self._tasks[0].fresh:
                return math.ceil(FOUNDER_COST * self._cities)
        return self._begin_epoch(self._tasks[0])

    def _change_line(self) -> None:
        if self._line_cost < math.inf:
            self.elite.record(self._line_cost, self._line_walk)
        spent = min(1.0, self._spent())
        planner = self._planner
        exploring = self.elite.parent is None and planner.explores(spent, spent - self._line_began)
        if not self._lines and self.elite.walks:  # from `adopt`
            self._latest = self._walk
            tasks = planner.refining(self._left(), False)
        elif exploring or not self._lines:
            tasks = planner.exploring(self._lines, self._left())
        else:
            self._latest = self.elite.choose(min(1.0, (1 - spent) / (1 - EXPLORING_SHARE)) ** 2, self._rng)
            tasks = planner.refining(self._left(), bool(self._migrants))
        self._tasks = fitted(tasks, self._left())
        self._lines = self._lines + 1
        self._line_began = spent
        self._line_cost = math.inf

    def _begin_annealing(self, task: Stage) -> None:
        if task.fresh:
            self._anneal_from(cut_evenly(self._problem, *initial_tour(self._space, self._rng, self._alarm)))
        else:
            self._anneal_from(self._latest)
        self._epochs = max(1, round(task.length * self._cities / self._epoch))
        self._epochs_done = 0 if task.length or not task.members else 1

    def _begin_epoch(self, task: Stage) -> int:
        if not task.members:  # one that would outlast the budget cools faster
            affordable = int(self._left() * self._cities / self._epoch)
            self._epochs_done = max(self._epochs_done, self._epochs - affordable - 1)
        progress = (self._epochs_done + 0.5) / self._epochs
        edge = self._annealer.edge
        width = task.wide if task.members else task.wide * (task.narrow / task.wide) ** progress
        self._annealer.set_heat(edge * task.hot * (task.cold / task.hot) ** progress, edge * width)
        self._annealer.sweep(int(self._planner.sweep_starts * self._epoch))
        self._annealing = True
        self._epochs_done = self._epochs_done + 1
        return self._epoch

    def _end_annealing(self) -> None:
        task = self._tasks[0]
        cost = self._annealer.best_cost
        walk = self._annealer.best_walk()
        self._note(cost, walk)
        self._epochs = 0
        if task.members:
            self._members.append(self._annealer.present_walk())
            if len(self._members) >= task.members or self._left() < BREEDING_COST / 2 * len(self._members):
                self._begin_breeding(task)
            return
        self._tasks = fitted(self._tasks[1:], self._left())
        self._latest = walk

    def _begin_breeding(self, task: Stage) -> None:
        if not task.fresh:
            self._members.append(self._latest)
        if self.elite.parent is not None:  # in a line from nothing, a finished result would take over
            self._members = self._members + self._migrants
            self._migrants = []
        edge = self._annealer.edge
        self._generations = Generations(
            self._space, np.array(self._members), edge * task.wide, edge * task.narrow
        )
        self._members = []

    def _can_breed(self, generations: Generations) -> bool:
        has_room = self._left() >= RESERVE and self._evaluations.left > generations.most_children
        return has_room and not generations.is_done

    def _breed(self, generations: Generations) -> int:
        work, children = generations.breed(self._arrays, self._rng, self._stream, self._alarm)
        self._evaluations.add(children)
        self._note(*generations.cheapest())
        return work

    def _end_breeding(self, generations: Generations) -> None:
        self._latest = generations.fittest(CHOOSING_WIDTH * self._annealer.edge * self._tasks[0].narrow)
        self._tasks = fitted(self._tasks[1:], self._left())
        self._generations = None

    def _note(self, cost: float, walk: np.ndarray) -> None:
        if cost < self._line_cost - self._space.tolerance:
            self._line_cost = cost
            self._line_walk = walk.copy()
            if cost < self._cost:
                self._cost = cost
                self._walk = self._line_walk

    def _stage(self) -> tuple[int, ...]:
        return self._lines, len(self._tasks), self._generations is not None

    def _left(self) -> float:
        """In iterations a city."""
        return self._budget_share.iterations_left(self._iteration) / self._cities


@cache
def warm_up() -> None:
    """Load or compile the kernels that only breeding needs."""
    toy = Problem(Instance.from_coordinates([(i, i * i % 7) for i in range(14)]), 1)
    with compiling(Path(inspect.getfile(Generations)).parent), Clock(Budget(WARM_UP_ITERATIONS)) as clock:
        Breeding(toy, np.random.default_rng(0), BudgetShare(clock, 1), LnsParameters(population=4)).advance(
            WARM_UP_ITERATIONS
        )
