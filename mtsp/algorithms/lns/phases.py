"""The phases of an attempt as they run: an annealing, or an initial population and then its breeding.

A phase works in steps, and a checkpoint can be made between any two. `step` returns None once it is over.
"""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from mtsp.algorithms.eax.generations import Generations
from mtsp.algorithms.eax.population import Softness
from mtsp.algorithms.lns.annealer import Annealer
from mtsp.algorithms.lns.attempt import Attempt
from mtsp.algorithms.lns.budget_share import BudgetShare
from mtsp.algorithms.lns.cooling import Cooling
from mtsp.algorithms.lns.groups import groups_of, merged
from mtsp.algorithms.lns.parameters import FEWEST_INDIVIDUALS
from mtsp.algorithms.lns.plans import DESCENT, FRESH, STRICT, Plan, fitted
from mtsp.algorithms.lns.tasks import Allowance, LnsTasks
from mtsp.search.checkpoint import State

GROUP_EPOCHS = 4  # groups of routes are merged and cut anew after so many epochs,
GROUP_ITERATIONS = 1000  # or after so many iterations of each, so that merging takes little of the time
FRESH_COST = 0.3  # of a 2-opt tour, in iterations a city
RESERVE = 0.5  # of what the phases after a breeding were planned to take, which it leaves them
CHOOSING_WIDTH = 10  # times a breeding's narrowest: the annealing after it evens the routes out as much
FIRMNESS = 10.0  # see `Softness`; for a plan with firm rules


class Work(NamedTuple):
    """What one step takes of the budget."""

    iterations: int
    is_epoch: bool = False  # if so, the annealer has yet to do these iterations


@dataclass
class Workspace:
    """What all phases of a search share."""

    plan: Plan
    attempt: Attempt
    annealer: Annealer
    tasks: LnsTasks
    budget: BudgetShare
    rng: np.random.Generator
    epoch: int  # iterations
    first_walk: np.ndarray
    best_walk: np.ndarray  # of the whole search, unless the annealer has a better one
    best_cost: float = math.inf
    iteration: int = 0

    @property
    def cities(self) -> int:
        return len(self.plan.problem.instance)

    def left(self) -> float:
        """Of the budget, in iterations a city."""
        return self.budget.iterations_left(self.iteration) / self.cities

    def cooling(self) -> Cooling:
        return Cooling.of(self.plan, self.attempt, self.epoch)

    def start(self) -> np.ndarray | None:
        """The walk that the present phase starts from. None stands for a new tour."""
        if self.attempt.phases[0].kind != FRESH:
            return self.attempt.walk
        return self.first_walk if self.plan.traits.tight else None

    def note(self, cost: float, walk: np.ndarray) -> None:
        """Keep a solution if it is the best of its attempt, or of the search."""
        if cost < self.attempt.best_cost - self.tasks.space.tolerance:
            self.attempt.best_cost = cost
            self.attempt.best_walk = walk.copy()
            if cost < self.best_cost:
                self.best_cost = cost
                self.best_walk = self.attempt.best_walk

    def allowances(self, tasks: int, iterations: int) -> list[Allowance]:
        """Their evaluations count at once."""
        evaluations = self.budget.clock.evaluations
        allowances = []
        for seed in self.rng.integers(2**63, size=tasks).tolist():
            allowances.append(Allowance(seed, evaluations.allowed(iterations)))
            evaluations.add(allowances[-1].iterations)
        return allowances

    def work_of(self, tasks: int, iterations: float) -> Work:
        """Of so many tasks of this length."""
        return Work(math.ceil(math.ceil(tasks / self.budget.workers) * iterations))


@dataclass
class Annealing:
    """A step is an epoch, or a few epochs of each group of routes."""

    shared: Workspace
    epochs_done: float = -1.0  # negative until the annealer has its start

    def step(self) -> Work | None:
        shared = self.shared
        cooling = shared.cooling()
        if self.epochs_done < 0:
            self._begin(cooling)
            if cooling.phase.kind == FRESH:
                return Work(math.ceil(FRESH_COST * shared.cities))
        done = self.epochs_done
        if done >= cooling.epochs:
            self._end(cooling)
            return None
        cooling = cooling._replace(stride=self._stride(cooling, cooling.epochs - done))
        # Mending a broken rule may take all routes, so groups that must stay valid need a valid start.
        needs_valid_start = cooling.keeps_groups_valid(done / cooling.epochs)
        if cooling.phase.groups > 1 and (not needs_valid_start or shared.annealer.offer()):
            return self._anneal_groups(cooling, (cooling.epochs - done) / cooling.stride)
        cooling.begin_epoch(shared.annealer, self._next_progress(cooling))
        return Work(shared.epoch, is_epoch=True)

    def save_state(self) -> State:
        return {"epochs_done": np.array(self.epochs_done)}

    def load_state(self, state: State) -> None:
        self.epochs_done = float(state["epochs_done"])

    def _begin(self, cooling: Cooling) -> None:
        shared = self.shared
        annealer = shared.annealer
        if annealer.best_cost < shared.best_cost:
            shared.best_cost = annealer.best_cost
            shared.best_walk = annealer.best_walk()
        start = shared.start()
        annealer.begin(shared.tasks.fresh_walk(shared.rng) if start is None else start)
        if cooling.phase.has_multipliers:
            annealer.estimate_multipliers()
        self.epochs_done = 0.0

    def _stride(self, cooling: Cooling, planned: float) -> float:
        """If the attempt would outlast the budget, its annealing cools faster, evenly over the `planned`
        epochs that remain, and leaves the later phases their share."""
        cost = cooling.phase.cost * planned / cooling.epochs + self.shared.attempt.later_cost
        return max(1.0, min(planned, cost / max(self.shared.left(), 1e-9)))

    def _next_progress(self, cooling: Cooling) -> float:
        """The share of the annealing that is done in the middle of the next epoch."""
        self.epochs_done += cooling.stride
        return min(1.0, (self.epochs_done - cooling.stride / 2) / cooling.epochs)

    def _anneal_groups(self, cooling: Cooling, epochs_left: float) -> Work:
        shared = self.shared
        annealer = shared.annealer
        groups = groups_of(shared.plan.problem, annealer.as_group(), cooling.phase.groups, shared.rng)
        epoch = max(1, shared.epoch // len(groups))
        epochs = min(max(GROUP_EPOCHS, GROUP_ITERATIONS // epoch), epochs_left)
        progresses = [self._next_progress(cooling) for _ in range(max(1, math.ceil(epochs)))]
        allowances = shared.allowances(len(groups), len(progresses) * epoch)
        order = cooling._replace(epoch=epoch), annealer.controls, progresses, groups, allowances
        annealed, annealer.controls = shared.tasks.on_all(LnsTasks.anneal_groups, *order)
        annealer.move_to(*merged(annealed))
        return shared.work_of(len(groups), len(progresses) * epoch)

    def _end(self, cooling: Cooling) -> None:
        shared = self.shared
        annealer = shared.annealer
        attempt = shared.attempt
        best = annealer.best_walk()
        shared.note(annealer.best_cost, best)
        if cooling.phase.has_multipliers and not annealer.offer():  # its best may date from the hot start
            attempt.walk = annealer.present_walk()
            attempt.phases[0] = DESCENT
            return
        is_descent = cooling.phase.kind == STRICT
        if annealer.best_cost == math.inf:
            best = annealer.present_walk()
        elif is_descent:
            best = attempt.best_walk
        # A descent's slow iterations mislead about what is left, and an annealing fits itself by its stride.
        fits_itself = is_descent and not cooling.is_last and not attempt.phases[1].individuals
        attempt.end_phase(best, math.inf if fits_itself else shared.left())


@dataclass
class InitialPopulation:
    """A step adds one individual for each island."""

    shared: Workspace

    def step(self) -> Work | None:
        shared = self.shared
        size = len(shared.tasks.individuals)
        if size:
            self._refit(size)
        cooling = shared.cooling()
        phase = cooling.phase
        if size >= phase.individuals or shared.left() * phase.workers < phase.breeding_cost / 2 * size:
            return None
        count = min(shared.budget.islands, phase.individuals - size)
        iterations = cooling.epochs * cooling.epoch
        allowances = shared.allowances(count, iterations)
        order = cooling, shared.annealer.controls, shared.start(), shared.attempt.best_cost, allowances
        for new in shared.tasks.on_all(LnsTasks.anneal_individuals, *order):
            if new.best_walk is not None:
                shared.note(new.cost, new.best_walk)
        touring = math.ceil(FRESH_COST * shared.cities) if phase.kind == FRESH else 0
        return shared.work_of(count, max(1, iterations + touring))

    def save_state(self) -> State:
        return {"walks": np.array(self.shared.tasks.individuals)}

    def load_state(self, state: State) -> None:
        self.shared.tasks.on_all(LnsTasks.add_individuals, list(state["walks"]))

    def _refit(self, size: int) -> None:
        """The phases were fitted to a guess of the pace, which the individuals so far have measured."""
        shared = self.shared
        phase = shared.attempt.phases[0]
        budget = shared.left() + (phase.length + FRESH_COST) * math.ceil(size / phase.workers)
        phases = shared.plan.exploring(budget) if phase.kind == FRESH else shared.attempt.phases
        shared.attempt.phases = fitted(phases, budget)


@dataclass
class Breeding:
    """A step is a generation. If the breeding would outlast its time, the population shrinks."""

    shared: Workspace
    generations: Generations = field(init=False)

    def begin(self) -> "Breeding":
        shared = self.shared
        phase = shared.attempt.phases[0]
        others = [] if phase.kind == FRESH else [shared.attempt.walk, *shared.attempt.mates]
        shared.tasks.on_all(LnsTasks.add_individuals, others)
        population = shared.tasks.on_all(LnsTasks.form_population, shared.plan.goal)
        edge = shared.annealer.edge
        softness = Softness(edge * phase.wide, edge, FIRMNESS if shared.plan.is_firm else 0.0)
        self.generations = Generations(shared.tasks.space, population, softness, edge * phase.narrow)
        return self

    def step(self) -> Work | None:
        shared = self.shared
        attempt = shared.attempt
        generations = self.generations
        evaluations = shared.budget.clock.evaluations
        left = shared.left() - RESERVE * attempt.later_cost
        if generations.is_done or left <= 0 or evaluations.left <= generations.most_children:
            width = CHOOSING_WIDTH * shared.annealer.edge * attempt.phases[0].narrow
            attempt.end_phase(generations.fittest(width), shared.left())
            return None
        kept = generations.size
        if ahead := generations.work_ahead:
            a_worker = max(1, int(left * shared.cities / ahead))
            kept = max(FEWEST_INDIVIDUALS, a_worker * shared.budget.workers)
        work, children = generations.breed(partial(shared.tasks.on_all, LnsTasks.mate), shared.rng, kept)
        evaluations.add(children)
        shared.note(*generations.cheapest())
        return shared.work_of(generations.size, work)

    def save_state(self) -> State:
        return self.generations.save_state()

    def load_state(self, state: State) -> None:
        tasks = self.shared.tasks
        tasks.on_all(LnsTasks.add_individuals, list(state["walks"]))
        population = tasks.on_all(LnsTasks.form_population, self.shared.plan.goal, state["routes"])
        self.generations = Generations.from_state(tasks.space, population, state)


RunningPhase = Annealing | InitialPopulation | Breeding
