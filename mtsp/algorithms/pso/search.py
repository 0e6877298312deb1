"""A swarm as a `Search`."""

import math
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from pathlib import Path

import numpy as np

from mtsp.algorithms.pso.choice import new_choice
from mtsp.algorithms.pso.iteration import iterate
from mtsp.algorithms.pso.parameters import Grasp, Moves
from mtsp.algorithms.pso.relink import new_path
from mtsp.algorithms.pso.start import (
    RANDOM,
    best_tour,
    dealt_out,
    draw_tour,
    particle_of,
    place,
    routes_in,
    scatter,
)
from mtsp.algorithms.pso.swarm import new_swarm, settle
from mtsp.errors import InputError
from mtsp.kernels.cache import compiling
from mtsp.kernels.diversity import diversity_of, sampled_members
from mtsp.kernels.improvements import new_log, take_entries
from mtsp.kernels.random import new_stream
from mtsp.kernels.space import MATRIX, REAL, Space
from mtsp.kernels.translate import space_of
from mtsp.kernels.two_opt import new_scratch
from mtsp.model.definition import Routes
from mtsp.model.instance import Instance
from mtsp.model.problem import Problem
from mtsp.plugins.functions import resolve_function
from mtsp.search import global_random
from mtsp.search.budget import Clock, IslandClock
from mtsp.search.checkpoint import State, arrays_in, refill
from mtsp.search.solver import Search
from mtsp.support.processes import side_by_side


class SwarmSearch(Search):
    def __init__(
        self,
        problem: Problem,
        rng: np.random.Generator,
        clock: Clock,
        particles: int,
        alpha: float | None,
        moves: Moves | None = None,
        start: Routes | None = None,
        grasp: Grasp | None = None,
    ) -> None:
        moves = moves or Moves()
        particles = max(1, clock.evaluations.allowed(particles))
        self._evaluations = clock.evaluations
        self._problem = problem
        self._space = space_of(problem)
        self._weights = moves.weights()
        self._swarm = new_swarm(problem, particles, new_stream(rng), len(self._weights))
        self._path = new_path(self._swarm)
        self._scratch = new_scratch(len(problem.instance), clock.alarm)
        self._log = new_log()
        self._clock = clock
        self._user_operators = None
        if moves.operators:
            from mtsp.algorithms.pso.user_operators import UserOperators

            self._user_operators = UserOperators(problem, moves, self._swarm)
            self._choice = self._user_operators.choice
        else:
            self._choice = new_choice(list(self._weights.values()), self._swarm.walks.shape[1])
        if start is None and alpha is not None and grasp and grasp != Grasp():
            self._scatter_grasps(float(alpha), grasp, rng)
        elif start is None:
            self._scatter(moves, RANDOM if alpha is None else float(alpha), rng)
            self._evaluations.add(int(np.isfinite(self._swarm.best_costs[:-1]).sum()))
        else:
            settle(self._space, self._swarm, particle_of(problem, start), np.arange(particles))

    @property
    def tally(self) -> np.ndarray:
        return self._swarm.tally

    def advance(self, iterations: int) -> int:
        particles = len(self._swarm.walks)
        wanted = self._evaluations.allowed(int(iterations) * particles)
        arguments = self._space, self._swarm, self._path, self._scratch, self._choice, wanted, self._log
        if self._user_operators:
            self._user_operators.set_pace(self._clock)
            with self._own_global_random(compiled_only=self._user_operators.are_compiled):
                moves = iterate(*arguments)
        else:
            moves = iterate(*arguments)
        before = self._evaluations.count
        self._evaluations.add(moves)
        if self._log[0, 0]:
            earlier = (int(self._swarm.tally[:, 0].sum()) - moves) // particles
            self._clock.note_improvements(
                (cost, before + move, earlier + math.ceil(move / particles))
                for cost, move in take_entries(self._log)
            )
        done, particle = divmod(moves, particles)
        if self._user_operators and self._choice.fault[0]:
            self._user_operators.raise_fault(self._swarm.walks[particle])
        return done

    def best_cost(self) -> float:
        return float(self._swarm.best_costs[-1])

    def best_routes(self) -> Routes:
        return routes_in(self._problem, self._swarm.bests[-1])

    @property
    def walks(self) -> np.ndarray:
        return self._swarm.walks

    def edge_diversity(self) -> float | None:
        walks = self.walks[sampled_members(len(self.walks))]
        return diversity_of(walks, len(self._problem.instance), bool(self._space.symmetric))

    def details(self) -> dict[str, np.ndarray]:
        """How often each operator was used, and how often that improved a pBest."""
        counts = zip(self._weights, self._swarm.tally.copy(), strict=True)
        return {
            f"{name}_{kind}": own[k : k + 1]
            for name, own in counts
            for k, kind in enumerate(("uses", "improvements"))
        }

    def save_state(self) -> State:
        return arrays_in(self._swarm)

    def load_state(self, state: State) -> None:
        refill(arrays_in(self._swarm), state)

    def emigrant(self) -> np.ndarray:
        """gBest, in the form that `take` accepts."""
        return self._swarm.bests[-1].copy()

    def take(self, migrant: np.ndarray, count: int) -> None:
        """Put the migrant in place of the `count` particles whose pBest is worst."""
        worst = np.argsort(-self._swarm.best_costs[:-1], kind="stable")[:count]
        walk = np.array(migrant, np.uint16)
        if walk.shape != self._choice.present.shape or not settle(self._space, self._swarm, walk, worst):
            raise InputError("a migrant must be the emigrant of a swarm on the same problem.")

    def _own_global_random(
        self, offset: int = 0, *, compiled_only: bool = False
    ) -> AbstractContextManager[None]:
        """Islands take turns in a process, so what one draws from `np.random` must follow from its state."""
        if not isinstance(self._clock, IslandClock):
            return nullcontext()
        return global_random.seeded(int(self._swarm.stream[0]) + offset, compiled_only=compiled_only)

    def _scatter(self, moves: Moves, alpha: float, rng: np.random.Generator) -> None:
        problem = self._problem
        space = self._space
        swarm = self._swarm
        tour = np.zeros(problem.city_count + 2, np.uint16)
        initial = resolve_function("initial", moves.initial)
        if not initial and not problem.is_variant:
            scatter(space, swarm, self._scratch, tour, alpha)
            return
        for particle in range(len(swarm.walks)):
            if initial:
                from mtsp.algorithms.pso.user_operators import first_tour

                with self._own_global_random(particle):
                    place(space, swarm, particle, first_tour(problem, initial, swarm.stream))
            else:
                draw_tour(space, self._scratch, tour, alpha, swarm.stream)
                settle(space, swarm, dealt_out(problem, tour[1:-1], rng), np.array([particle]))
            if self._scratch.alarm[0]:
                return

    def _scatter_grasps(self, alpha: float, grasp: Grasp, rng: np.random.Generator) -> None:
        """The particles take the GRASPs' tours in turn. A budget that runs out leaves fewer tours."""
        count = len(self._swarm.walks)
        tours: list[np.ndarray] = []
        for _ in range(min(grasp.runs or count, count)):
            allowed = self._evaluations.allowed(grasp.iterations)
            if tours and (self._scratch.alarm[0] or not allowed):
                break
            tour, spare = np.zeros((2, self._problem.city_count + 2), np.uint16)
            drawn = best_tour(self._space, self._scratch, tour, spare, alpha, allowed, self._swarm.stream)
            self._evaluations.add(drawn)
            tours.append(tour)
        for number, tour in enumerate(tours):
            particles = np.arange(number, count, len(tours))
            if self._problem.is_variant:
                settle(self._space, self._swarm, dealt_out(self._problem, tour[1:-1], rng), particles)
            else:
                for particle in particles.tolist():
                    place(self._space, self._swarm, particle, tour)


# Loading or compiling a swarm's two large kernels.


@cache
def warm_up(*, by_formula: bool) -> None:
    toy = _toy()
    swarm = new_swarm(toy, 1, np.zeros(1, np.uint64))
    scratch = new_scratch(9, np.zeros(1, np.uint8))

    def move() -> None:
        """No move is made, so only the types of the space's arrays matter."""
        lists = np.zeros((9, 1), np.uint32), np.zeros((9, 1))
        space = Space(REAL if by_formula else MATRIX, toy.matrix, np.zeros((0, 3)), *lists, True, 0.0, 0.0, 1)
        iterate(
            space, swarm, new_path(swarm), scratch, new_choice([1.0] * 3, swarm.walks.shape[1]), 0, new_log()
        )

    def start() -> None:
        scatter(space_of(toy), swarm, scratch, np.zeros(10, np.uint16), 0.5)

    with compiling(Path(__file__).parent, "formula" if by_formula else "plain") as is_cold:
        side_by_side([move, start], is_cold=is_cold)


@cache
def warm_up_grasp() -> None:
    """The kernels that only `grasp_iterations` and `grasp_runs` need."""
    toy = _toy()
    swarm = new_swarm(toy, 1, np.zeros(1, np.uint64))
    tour, spare = np.zeros((2, 10), np.uint16)
    with compiling(Path(__file__).parent, "grasp"):
        best_tour(space_of(toy), new_scratch(9, np.zeros(1, np.uint8)), tour, spare, 0.5, 1, swarm.stream)
        place(space_of(toy), swarm, 0, tour)


def _toy() -> Problem:
    return Problem(Instance.from_coordinates([(i, i * i % 7) for i in range(9)]), 2)
