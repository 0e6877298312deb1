"""A population from its first generation to its last."""

from collections.abc import Callable

import numpy as np

from mtsp.algorithms.eax.mating import PATIENCE, TAKEN, Matings
from mtsp.algorithms.eax.population import (
    Population,
    Softness,
    new_individual,
    penalised_fitness_of_each,
    unfold_individual,
)
from mtsp.kernels.space import Space
from mtsp.search.checkpoint import State

TOTAL_CHILDREN = 12  # for each cycle that a mother takes over, under min-sum
MINMAX_CHILDREN = 3  # and under min-max
# A mother takes over one cycle for so many cities, so the number of generations does not grow with the size.
CITIES_A_CYCLE = 250
FULL_SUCCESS = 1000  # a mating that takes over one cycle for so many cities counts as a whole success
MEMORY = 0.7  # of the share of successes, from one generation to the next
BLOCKS_FROM = 0.5  # the share at which breeding for the total length gets bolder
EXHAUSTED = 0.01  # the share at which it ends
STALLED = 0.3  # below that share, the smooth maximum gets sharper
NARROWING = 0.93  # by this factor in each generation
MOST_NARROWINGS = 4  # or by so many such steps, as the share falls further
LEAST_WEIGHT = 0.01  # keeps a form of the crossover in use that has failed lately
HORIZON = 30  # while most matings succeed, the rest of a breeding takes so many times the last generation
# A mating takes as long as one iteration for so many cities, differing edges, or cities looked at.
PER_ITERATION = 150, 25, 40
OVERHEAD = 20  # iterations a generation


class Generations:
    """The maximum and the rules start soft, so that routes can trade whole regions, and sharpen from
    `softness` to the width `narrowest` as progress stalls."""

    def __init__(self, space: Space, population: Population, softness: Softness, narrowest: float) -> None:
        self._space = space
        self._population = population
        self._individual = new_individual(len(space.near), population.rules, space.depots)
        self._rows = np.arange(len(population.links))  # of the individuals that have not been dropped
        self._softness = softness
        self.width = softness.width
        self._narrowest = narrowest
        self._success = 1.0
        self._successes = [1.0, 1.0]  # the same share for the undirected and the directed form
        self._work = 0.0  # of a mating in the last generation

    @classmethod
    def from_state(cls, space: Space, population: Population, state: State) -> "Generations":
        """`population` is made of the state's "walks"."""
        narrowest, success, work, *successes = state["numbers"].tolist()
        generations = cls(space, population, Softness(*state["softness"].tolist()), narrowest)
        generations._success = success
        generations._work = work
        generations._successes = successes
        return generations

    def save_state(self) -> State:
        return {
            "walks": np.array(self.walks),
            "routes": self._population.routes[self._rows],
            "softness": np.array(self._at(self.width)),
            "numbers": np.array([self._narrowest, self._success, self._work, *self._successes]),
        }

    @property
    def is_done(self) -> bool:
        if self.width == np.inf:
            return self._success < EXHAUSTED
        return self._success < STALLED and self.width <= self._narrowest

    @property
    def most_children(self) -> int:
        """Of one generation."""
        return PATIENCE * self._children * self._cycles * len(self._rows)

    @property
    def work_ahead(self) -> float:
        """For one individual, in iterations.

        It is 0 once the breeding may end at any time with little loss.
        """
        return HORIZON * self._work if self._success >= BLOCKS_FROM else 0.0

    @property
    def size(self) -> int:
        return len(self._rows)

    @property
    def walks(self) -> list[np.ndarray]:
        return [self._unfolded(row) for row in self._rows.tolist()]

    def breed(
        self, mate: Callable[[Matings, np.ndarray], np.ndarray], rng: np.random.Generator, kept: int
    ) -> tuple[float, int]:
        """One generation, in which each individual is a mother once. Returns the work of a mating, in
        iterations, and the number of children.

        `mate` drops individuals, does the matings and returns their counts. Only the `kept` fittest
        individuals take part from now on.
        """
        dropped = self._drop_all_but(kept)
        order = rng.permutation(self._rows)
        pairs = np.column_stack([order, np.roll(order, 1)])
        blocks = self.width == np.inf and self._success < BLOCKS_FROM and bool(rng.integers(2))
        directed = self._is_directed(rng)
        streams = rng.integers(2**64, size=len(pairs), dtype=np.uint64)
        counts = mate(
            Matings(pairs, streams, self._cycles, self._children, blocks, directed, self._at(self.width)),
            dropped,
        )
        cities = len(self._space.near)
        enough = max(1, cities // FULL_SUCCESS)
        success = float(np.minimum(counts[:, TAKEN], enough).mean()) / enough
        self._success = MEMORY * self._success + (1 - MEMORY) * success
        self._successes[directed] = (self._successes[directed] + success) / 2
        if self._success < STALLED:
            steps = min(MOST_NARROWINGS, STALLED / (self._success or 1e-9))
            self.width = max(self._narrowest, NARROWING**steps * self.width)
        differing, looked_at, _, children = counts.sum(axis=0).tolist()
        amounts = cities * len(pairs), differing, looked_at
        work = sum(amount / rate for amount, rate in zip(amounts, PER_ITERATION, strict=True))
        self._work = (OVERHEAD + work) / len(pairs)
        return self._work, children

    def cheapest(self) -> tuple[float, np.ndarray]:
        """The best valid individual by its true cost, which is infinite if there is none."""
        routes = self._population.routes[self._rows]
        row = self._rows[self._costs(routes["length"], routes["size"], routes["warp"]).argmin()]
        walk = self._unfolded(row)  # measured anew, since a child's lengths keep its mother's rounding errors
        individual = self._individual
        return float(self._costs(individual.lengths, np.diff(individual.starts) - 1, individual.warps)), walk

    def fittest(self, width: float) -> np.ndarray:
        return self._unfolded(self._rows[self._fitnesses(width).argmin()])

    @property
    def _children(self) -> int:
        return TOTAL_CHILDREN if self.width == np.inf else MINMAX_CHILDREN

    @property
    def _cycles(self) -> int:
        return max(1, round(len(self._space.near) / CITIES_A_CYCLE))

    def _drop_all_but(self, kept: int) -> np.ndarray:
        if kept >= len(self._rows):
            return self._rows[:0]
        ranked = self._rows[np.argsort(self._fitnesses(self.width), kind="stable")]
        self._rows = np.sort(ranked[:kept])
        return ranked[kept:]

    def _costs(self, lengths: np.ndarray, sizes: np.ndarray, warps: np.ndarray) -> np.ndarray:
        """The last axis of each array is the routes."""
        rules = self._population.rules
        costs = (
            lengths.max(axis=-1)
            if rules.minmax
            else (lengths + rules.salesman_cost * (sizes > 0)).sum(axis=-1)
        )
        broken = (sizes < rules.min_cities) | (sizes > rules.max_cities) | (lengths > rules.max_length)
        are_too_few = np.count_nonzero(sizes, axis=-1) < rules.min_salesmen
        return np.where((broken | (warps > 0)).any(axis=-1) | are_too_few, np.inf, costs)

    def _fitnesses(self, width: float) -> np.ndarray:
        routes = self._population.routes[self._rows]
        lengths, sizes, warps = (routes[name].copy() for name in ("length", "size", "warp"))
        values = np.zeros(len(routes))
        penalised_fitness_of_each(self._population.rules, lengths, sizes, warps, self._at(width), values)
        return values

    def _unfolded(self, row: int) -> np.ndarray:
        unfold_individual(self._space, self._population, int(row), self._individual)
        return self._individual.walk.copy()

    def _at(self, width: float) -> Softness:
        return self._softness._replace(width=width)

    def _is_directed(self, rng: np.random.Generator) -> bool:
        """Where a route's direction matters, each form is used as often as it has lately been of use."""
        if self._space.symmetric and not len(self._population.rules.stops):
            return False
        undirected, directed = (share**2 + LEAST_WEIGHT for share in self._successes)
        return bool(rng.random() * (undirected + directed) < directed)
