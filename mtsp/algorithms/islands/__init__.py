"""Island models of APSO and HAPSO: several swarms that swap gBest at fixed iterations."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from mtsp.algorithms.compiled import Compiled
from mtsp.algorithms.islands.model import IslandModel
from mtsp.algorithms.islands.parameters import IslandParameters
from mtsp.algorithms.islands.topologies import topology_of
from mtsp.algorithms.pso import Apso, Hapso, Moves
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.plugins.functions import optional
from mtsp.search.budget import Budget, Clock
from mtsp.search.team import Team

if TYPE_CHECKING:
    from mtsp.algorithms.islands.swarm_islands import SwarmIslands


@dataclass(frozen=True)
class IslandApso(IslandParameters, Compiled, IslandModel):
    """Several APSO swarms that exchange gBest at fixed iterations, on any number of ranks.

    Parameters
    ----------
    islands
        The number of swarms, each with its own random stream.
    particles
        The size of each swarm.
    interval
        The iterations between two migrations.
    topology
        Whose gBest an island receives: "ring", "random", "complete", "self" or "none".
    replace
        The share of an island's particles, the worst ones, that a migrant replaces.
    migration
        Your own topology `f(costs, rng)`, which returns each island's source, or -1 for none.
    two_opt, relink, swap
        The relative weights with which a particle gets each of the paper's operators.
    operators
        Your own operators `f(walk, d, rng)`: a function or its dotted name, a list of them, or a mapping to
        their weights. An operator may also name `pbest`, `gbest`, `progress` and parameters of its own.
    operator_parameters
        The values of those parameters, as in `{"follow__share": 0.2, "follow__weight": 2}`. Each can also
        be given as a keyword of its own.
    initial
        Your own start `f(d, rng)`, which returns an order of the cities.

    Examples
    --------
    >>> from mtsp.algorithms.islands import IslandApso
    >>> square = mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)])
    >>> mtsp.solve(mtsp.Problem(square, 1), IslandApso(islands=2), iterations=10).cost
    14.0
    """

    REVISION = 1
    FEATURES = Apso.FEATURES

    def __post_init__(self) -> None:
        super().__post_init__()
        self.swarm()

    def swarm(self) -> Apso:
        """What each island runs."""
        return Apso(self.particles, **self._moves())

    def lead(self, problem: Problem, rng: np.random.Generator, clock: Clock, team: Team) -> SwarmIslands:
        from mtsp.algorithms.islands.swarm_islands import SwarmIslands

        return SwarmIslands(self, self.swarm(), problem, rng, clock, team)

    def lead_from(
        self, problem: Problem, rng: np.random.Generator, clock: Clock, team: Team, routes: Routes
    ) -> SwarmIslands:
        from mtsp.algorithms.islands.swarm_islands import SwarmIslands

        return SwarmIslands(self, self.swarm(), problem, rng, clock, team, routes)

    def revision(self) -> str:
        return f"{super().revision()}.{self.swarm().revision()}"

    def check(self, problem: Problem, budget: Budget) -> None:
        super().check(problem, budget)
        self.swarm().check(problem, budget)

    def prepare(self, problem: Problem) -> None:
        self.swarm().prepare(problem)
        super().prepare(problem)
        if self.migration:
            topology_of(self.topology, self.migration)(
                self.islands, np.ones(self.islands), np.random.default_rng(0)
            )

    def seconds_per_iteration(self, problem: Problem) -> float:
        return self.islands * self.swarm().seconds_per_iteration(problem)

    def _moves(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(Moves)}


@dataclass(frozen=True)
class IslandHapso(IslandApso):
    """Several HAPSO swarms that exchange gBest at fixed iterations, on any number of ranks.

    Parameters
    ----------
    islands
        The number of swarms, each with its own random stream.
    particles
        The size of each swarm.
    interval
        The iterations between two migrations.
    topology
        Whose gBest an island receives: "ring", "random", "complete", "self" or "none".
    replace
        The share of an island's particles, the worst ones, that a migrant replaces.
    migration
        Your own topology `f(costs, rng)`, which returns each island's source, or -1 for none.
    alpha
        The randomness of GRASP, from 0 (greedy) to 1 (random).
    grasp_iterations
        A GRASP returns the shortest of this many tours. It is `Max_Iterations` in the paper's Fig. 4.
    grasp_runs
        How many GRASPs an island's particles share between them. None is one for each.
    two_opt, relink, swap
        The relative weights with which a particle gets each of the paper's operators.
    operators
        Your own operators `f(walk, d, rng)`: a function or its dotted name, a list of them, or a mapping to
        their weights. An operator may also name `pbest`, `gbest`, `progress` and parameters of its own.
    operator_parameters
        The values of those parameters, as in `{"follow__share": 0.2, "follow__weight": 2}`. Each can also
        be given as a keyword of its own.
    initial
        Your own start `f(d, rng)`, which returns an order of the cities.

    Examples
    --------
    >>> from mtsp.algorithms.islands import IslandHapso
    >>> square = mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)])
    >>> mtsp.solve(mtsp.Problem(square, 1), IslandHapso(islands=2), iterations=10).cost
    14.0
    """

    REVISION = IslandApso.REVISION

    alpha: float = 0.4
    grasp_iterations: int = optional(1)
    grasp_runs: int | None = optional(None)

    def swarm(self) -> Apso:
        return Hapso(
            self.particles,
            self.alpha,
            grasp_iterations=self.grasp_iterations,
            grasp_runs=self.grasp_runs,
            **self._moves(),
        )
