"""The work of `lns` that a team shares: annealing individuals or groups of routes, and mating.

A task has its own seed and reads nothing that another task of its step writes. So its outcome does not depend
on which member of the team does it.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from mtsp.algorithms.eax.initial_tour import initial_tour
from mtsp.algorithms.eax.mating import Matings, new_mating_arrays, offspring_of
from mtsp.algorithms.eax.population import Population, forget, new_population, relink
from mtsp.algorithms.lns.annealer import Annealer, Controls, Goal, rules_for
from mtsp.algorithms.lns.cooling import Cooling
from mtsp.algorithms.lns.groups import Group
from mtsp.algorithms.lns.incumbent import Archive
from mtsp.algorithms.lns.parameters import LnsParameters
from mtsp.algorithms.lns.set_up import space_and_traits
from mtsp.algorithms.lns.start import walk_from_tour
from mtsp.kernels.random import new_stream
from mtsp.model.problem import Problem
from mtsp.search.budget import Clock
from mtsp.search.shared_tasks import SharedTasks
from mtsp.search.team import Team

SLICE = 1000  # iterations between looks at the alarm


class Allowance(NamedTuple):
    """What the leader gives to one task."""

    seed: int
    iterations: int  # the most that the budget allows


class NewIndividual(NamedTuple):
    walk: np.ndarray  # it may break a rule
    cost: float  # of the best valid solution on the way
    best_walk: np.ndarray | None  # only if the search has none as good


class LnsTasks(SharedTasks):
    """Every member of the team holds the whole population, and learns only the links that change."""

    def __init__(
        self,
        problem: Problem,
        settings: LnsParameters,
        team: Team,
        clock: Clock,
        archive: Archive | None = None,
    ) -> None:
        super().__init__(team, clock)
        self._problem = problem
        self._alarm = alarm = clock.alarm
        self.space, self.traits = space_and_traits(problem, alarm)
        self._stream = np.zeros(1, np.uint64)
        self._annealer = Annealer(problem, self.space, settings, None, self._stream, alarm, archive)
        self._arrays = new_mating_arrays(self.space, rules_for(problem, Goal(False)))
        self.individuals: list[np.ndarray] = []  # of the next population

    def fresh_walk(self, rng: np.random.Generator) -> np.ndarray:
        return walk_from_tour(self._problem, self.space, *initial_tour(self.space, rng, self._alarm), rng)

    def anneal_individuals(
        self,
        cooling: Cooling,
        controls: Controls,
        start: np.ndarray | None,
        to_beat: float,
        tasks: list[Allowance],
    ) -> list[NewIndividual]:
        """Each task adds an individual, which it anneals from `start` or from a new tour."""
        new = self.shared(partial(self._anneal_individual, cooling, controls, start, to_beat), tasks)
        self.individuals += [own.walk for own in new]
        return new

    def anneal_groups(
        self,
        cooling: Cooling,
        controls: Controls,
        progresses: Sequence[float],
        groups: list[Group],
        tasks: list[Allowance],
    ) -> tuple[list[Group], Controls]:
        """Each group goes through one epoch for each of `progresses`.

        Returns the annealed groups, and the controls of the group whose penalty is the median.
        """
        anneal = partial(self._anneal_group, cooling, controls, progresses)
        outcomes = self.shared(anneal, list(zip(tasks, groups, strict=True)))
        median = sorted((own for _, own in outcomes), key=lambda own: own.prices.per_city)[len(groups) // 2]
        prices = median.prices._replace(min_salesmen=controls.prices.min_salesmen)
        return [group for group, _ in outcomes], median._replace(prices=prices)

    def add_individuals(self, walks: list[np.ndarray]) -> None:
        self.individuals += walks

    def form_population(self, goal: Goal, routes: np.ndarray | None = None) -> Population:
        """`routes` are those of a checkpoint, whose last digits a new measurement would not repeat."""
        self._population = new_population(self.space, rules_for(self._problem, goal), self.individuals)
        if routes is not None:
            self._population.routes[...] = routes
        self.individuals = []
        return self._population

    def mate(self, matings: Matings, dropped: np.ndarray) -> np.ndarray:
        """Drop these individuals, and then breed one generation. Returns its counts; see `Offspring`."""
        population = self._population
        forget(self.space, population, dropped.copy())
        block = self.own_block(len(matings.pairs))
        own = matings._replace(pairs=matings.pairs[block].copy(), streams=matings.streams[block].copy())
        everyone = self.gathered(offspring_of(self.space, population, self._arrays, own, self._alarm))
        population.routes[matings.pairs[:, 0]] = np.concatenate([block.routes for block in everyone])
        relink(population, np.concatenate([block.changes for block in everyone]))
        return np.concatenate([block.counts for block in everyone])

    def _anneal_individual(
        self, cooling: Cooling, controls: Controls, start: np.ndarray | None, to_beat: float, task: Allowance
    ) -> NewIndividual:
        rng = np.random.default_rng(task.seed)
        self._stream[:] = new_stream(rng)
        annealer = self._annealer
        annealer.controls = controls
        annealer.begin(self.fresh_walk(rng) if start is None else start)
        self._anneal(
            annealer, cooling, [(k + 0.5) / cooling.epochs for k in range(cooling.epochs)], task.iterations
        )
        best_walk = annealer.best_walk() if annealer.best_cost < to_beat else None
        return NewIndividual(annealer.present_walk(), annealer.best_cost, best_walk)

    def _anneal_group(
        self, cooling: Cooling, controls: Controls, progresses: Sequence[float], job: tuple[Allowance, Group]
    ) -> tuple[Group, Controls]:
        """Where a valid solution is due, the result is a valid one of the last epoch, or else an earlier one.
        The best of all epochs would often be the start, and the annealing would stand still."""
        task, group = job
        self._stream[0] = task.seed
        self._annealer.controls = controls
        annealer = self._annealer.for_group(group)
        left = self._anneal(annealer, cooling, progresses[:-1], task.iterations)
        earlier = annealer.best_walk() if annealer.best_cost < math.inf else None
        annealer.forget_best()
        self._anneal(annealer, cooling, progresses[-1:], left)
        valid = annealer.best_walk() if annealer.best_cost < math.inf else earlier
        must_be_valid = cooling.keeps_groups_valid(progresses[-1])
        walk = valid if must_be_valid and valid is not None else annealer.present_walk()
        return group._replace(walk=walk, multipliers=annealer.multipliers.copy()), annealer.controls

    def _anneal(
        self, annealer: Annealer, cooling: Cooling, progresses: Sequence[float], iterations: int
    ) -> int:
        """Returns how many of the iterations are left."""
        for progress in progresses:
            if not iterations or self._alarm[0]:
                break
            cooling.begin_epoch(annealer, progress)
            count = min(cooling.epoch, iterations)
            iterations -= count
            for done in range(0, count, SLICE):
                annealer.run(0 if self._alarm[0] else min(SLICE, count - done))
        return iterations
