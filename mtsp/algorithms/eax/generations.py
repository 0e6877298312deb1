"""A population from its first generation to its last."""

import numpy as np

from mtsp.algorithms.eax.fitness import Softness, penalised_fitness_of_each
from mtsp.algorithms.eax.mating import PATIENCE, MatingArrays, Matings, mate
from mtsp.algorithms.eax.population import new_population
from mtsp.kernels.rules import Rules
from mtsp.kernels.space import Space
from mtsp.search.checkpoint import State

TOTAL_CHILDREN = 20  # of a pair of parents, under min-sum
MINMAX_CHILDREN = 3  # and under min-max
MEMORY = 0.7  # of the share of mothers replaced, from one generation to the next
BLOCKS_FROM = 0.5  # the share at which breeding for the total length gets bolder
EXHAUSTED = 0.01  # the share at which it ends
STALLED = 0.3  # below that share, the smooth maximum gets sharper
NARROWING = 0.93  # by this factor in each generation
LEAST_WEIGHT = 0.01  # keeps a form of the crossover in use that has failed lately
# A mating takes as long as one iteration for so many cities, differing edges, or cities looked at.
PER_ITERATION = 300, 50, 80
OVERHEAD = 20  # iterations a generation


class Generations:
    """The maximum and the rules start soft, so that routes can trade whole regions, and sharpen from
    `softness` to the width `narrowest` as progress stalls."""

    def __init__(
        self, space: Space, rules: Rules, walks: np.ndarray, softness: Softness, narrowest: float
    ) -> None:
        self._space = space
        self._population = new_population(space, rules, walks)
        self._softness = softness
        self.width = softness.width
        self._narrowest = narrowest
        self._replaced = 1.0
        self._successes = [1.0, 1.0]  # the same share for the undirected and the directed form

    @classmethod
    def from_state(cls, space: Space, rules: Rules, state: State) -> "Generations":
        narrowest, replaced, *successes = state["numbers"].tolist()
        generations = cls(space, rules, state["walks"], Softness(*state["softness"].tolist()), narrowest)
        generations._replaced = replaced
        generations._successes = successes
        return generations

    def save_state(self) -> State:
        softness = np.array(self._at(self.width))
        numbers = self._narrowest, self._replaced, *self._successes
        return {"walks": self._population.walks, "softness": softness, "numbers": np.array(numbers)}

    @property
    def is_done(self) -> bool:
        if self.width == np.inf:
            return self._replaced < EXHAUSTED
        return self._replaced < STALLED and self.width <= self._narrowest

    @property
    def most_children(self) -> int:
        """Of one generation."""
        return PATIENCE * self._children * len(self._population.walks)

    @property
    def _children(self) -> int:
        return TOTAL_CHILDREN if self.width == np.inf else MINMAX_CHILDREN

    def breed(
        self, arrays: MatingArrays, rng: np.random.Generator, stream: np.ndarray, alarm: np.ndarray
    ) -> tuple[int, int]:
        """One generation, in which each member is a mother once.

        Returns its work, in iterations, and the number of children.
        """
        order = rng.permutation(len(self._population.walks))
        total = self.width == np.inf
        pairs = np.column_stack([order, np.roll(order, 1)])
        outcomes = np.zeros((len(order), 4), np.int64)
        blocks = total and self._replaced < BLOCKS_FROM and bool(rng.integers(2))
        directed = self._is_directed(rng)
        matings = Matings(
            pairs, self._children, blocks, directed, self._at(self.width), stream, alarm, outcomes
        )
        mate(self._space, self._population, arrays, matings)
        differing, looked_at, replaced, children = outcomes.sum(axis=0).tolist()
        self._replaced = MEMORY * self._replaced + (1 - MEMORY) * replaced / len(order)
        self._successes[directed] = (self._successes[directed] + replaced / len(order)) / 2
        if self._replaced < STALLED:
            self.width = max(self._narrowest, NARROWING * self.width)
        amounts = self._population.walks.size, differing, looked_at
        work = sum(amount // rate for amount, rate in zip(amounts, PER_ITERATION, strict=True))
        return OVERHEAD + work, children

    @property
    def walks(self) -> np.ndarray:
        return self._population.walks

    def emigrants(self, most: int) -> np.ndarray:
        return self._population.walks[: min(most, len(self._population.walks) // 2)].copy()

    def take_in(self, walks: np.ndarray) -> None:
        """In place of as many emigrants."""
        own = self._population.walks
        count = min(len(walks), len(own) // 2)
        order = np.arange(len(own))
        mixed = np.vstack([own[count:], walks[:count]])
        self._population = new_population(
            self._space, self._population.rules, mixed[np.r_[order[::2], order[1::2]]]
        )

    def cheapest(self) -> tuple[float, np.ndarray]:
        """The best valid member by its true cost, which is infinite if there is none. The walk is a view."""
        population = self._population
        rules = population.rules
        lengths = population.lengths
        costs = lengths.max(axis=1) if rules.minmax and self.width < np.inf else population.reach[:, -1]
        if rules.variant:
            sizes = self._sizes()
            costs = (
                lengths.max(axis=1)
                if rules.minmax
                else (lengths + rules.salesman_cost * (sizes > 0)).sum(axis=1)
            )
            broken = (sizes < rules.min_cities) | (sizes > rules.max_cities) | (lengths > rules.max_length)
            are_too_few = np.count_nonzero(sizes, axis=1) < rules.min_salesmen
            costs[(broken | (population.warps > 0)).any(axis=1) | are_too_few] = np.inf
        return float(costs.min()), population.walks[costs.argmin()]

    def fittest(self, width: float) -> np.ndarray:
        population = self._population
        values = np.zeros(len(population.walks))
        penalised_fitness_of_each(
            population.rules, population.lengths, self._sizes(), population.warps, self._at(width), values
        )
        return population.walks[values.argmin()].copy()

    def _at(self, width: float) -> Softness:
        return self._softness._replace(width=width)

    def _sizes(self) -> np.ndarray:
        return np.diff(self._population.starts) - np.uint32(1)

    def _is_directed(self, rng: np.random.Generator) -> bool:
        """Where a route's direction matters, each form is used as often as it has lately been of use."""
        if self._space.symmetric and not len(self._population.rules.stops):
            return False
        undirected, directed = (share**2 + LEAST_WEIGHT for share in self._successes)
        return bool(rng.random() * (undirected + directed) < directed)
