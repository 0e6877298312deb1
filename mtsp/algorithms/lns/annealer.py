"""One solution under annealing. Temperature and prices change only between epochs of a fixed length."""

import numpy as np

from mtsp.algorithms.eax.fitness import fitness_of_each
from mtsp.algorithms.lns.anneal import Step, anneal, anneal_timed, anneal_variant
from mtsp.algorithms.lns.exchange import new_exchange
from mtsp.algorithms.lns.incumbent import new_incumbent, offer_first, write_walk
from mtsp.algorithms.lns.parameters import LnsParameters
from mtsp.algorithms.lns.pricing import PENALTY_RANGE, first_prices, with_penalty_adapted, with_soft_maximum
from mtsp.algorithms.lns.ruin import new_move
from mtsp.algorithms.lns.solution import Solution, load, new_solution
from mtsp.algorithms.lns.sweep import Sweep, new_move_chain, sweep, sweep_variant
from mtsp.algorithms.lns.timing import fill_windows, retime_all
from mtsp.kernels.space import Space
from mtsp.kernels.translate import depot_first, is_minmax, route_ends, typical_length
from mtsp.model.problem import Problem
from mtsp.search.checkpoint import State, arrays_in, prefixed, refill, under

SWEEP_HEAT = 0.8  # of the temperature
LONG_EDGES = 32


class Annealer:
    def __init__(
        self,
        problem: Problem,
        space: Space,
        settings: LnsParameters,
        walk: np.ndarray,
        stream: np.ndarray,
        alarm: np.ndarray,
    ) -> None:
        n = len(problem.instance)
        m = problem.m
        self._space = space
        self._stream = stream
        self._alarm = alarm
        self._m = m
        self._solution = _empty_solution(problem)
        self._tools = (new_exchange(n + m), new_move_chain())
        sizes = int(settings.removed), int(settings.string), int(settings.neighbours)
        self._move = new_move(m, *sizes, min(LONG_EDGES, n // 4 + 1))
        self._minmax = is_minmax(problem)
        self.begin(walk)
        nearest = space.near_distance[:, :4]
        legs = self._solution.nodes["leg"]
        self.edge = typical_length(problem, nearest) or typical_length(problem, legs) or 1.0
        self._prices = first_prices(problem, self.edge)
        variant = anneal_timed if self._prices.timed else anneal_variant
        self._anneal, self._sweep = (variant, sweep_variant) if self._prices.variant else (anneal, sweep)
        self._temperature = 0.0
        self._width = np.inf
        self._times_valid = 0
        offer_first(space, self._solution, self._prices, self._incumbent)

    @property
    def best_cost(self) -> float:
        """Of the valid solutions since `begin`."""
        return float(self._incumbent.cost[0])

    def best_walk(self) -> np.ndarray:
        """The start, while there is none."""
        return self._walk(self._incumbent.next) if self.best_cost < np.inf else self._start

    def present_walk(self) -> np.ndarray:
        """Or the best, if a route's size is out of bounds."""
        sizes = self._solution.routes["size"]
        valid = self._prices.min_cities <= sizes.min() and sizes.max() <= self._prices.max_cities
        return self._walk(self._solution.nodes["next"].copy()) if valid else self.best_walk()

    def soft_cost(self) -> float:
        """Of the present solution, as the crossover would judge it."""
        value = np.zeros(1)
        fitness_of_each(self._solution.routes["length"].copy()[None], self._width, value)
        return float(value[0])

    def begin(self, walk: np.ndarray) -> None:
        self._start = walk.copy()
        load(self._space, self._solution, walk)
        if len(self._solution.times):
            retime_all(self._solution)
        self._incumbent = new_incumbent(len(self._solution.nodes), self._minmax)

    def adapt_penalty(self, epoch: int) -> None:
        """Follow the share of the last epoch's iterations that were valid."""
        self._prices = with_penalty_adapted(self._prices, self._times_valid / epoch, self.edge)
        self._times_valid = 0

    def insist_on_bounds(self) -> None:
        self._prices = self._prices._replace(per_city=PENALTY_RANGE[1] * self.edge)

    def insist_on_rules(self) -> None:
        """On the bounds, and on the windows and the limit on length too."""
        self.insist_on_bounds()
        self._prices = self._prices._replace(per_unit=PENALTY_RANGE[1])

    def set_heat(self, temperature: float, width: float) -> None:
        """Both as lengths. `width` is how soft the maximum is under min-max."""
        self._temperature = temperature
        self._width = width
        if self._minmax and width < np.inf:
            self._prices = with_soft_maximum(self._prices, self._solution.routes["length"], width)
        if not self._prices.variant:
            _note_long_edges(self._solution, self._move.long_edges)

    def sweep(self, starts: int, *, cold: bool = False) -> None:
        heat = 0.0 if cold else SWEEP_HEAT * self._temperature
        job = Sweep(self._tools, self._prices, heat, starts, self._stream, self._alarm, self._move.long_edges)
        self._sweep(self._space, self._solution, self._incumbent, job)

    def run(self, iterations: int) -> None:
        job = Step(self._move, self._prices, self._temperature, iterations, self._stream)
        self._times_valid += self._anneal(self._space, self._solution, self._incumbent, job)

    def save_state(self) -> State:
        state = {"numbers": np.array([self._times_valid, self._temperature, self._width, *self._prices[2:7]])}
        for name, arrays in self._arrays().items():
            state |= prefixed(name, arrays)
        return state

    def load_state(self, state: State) -> None:
        times_valid, self._temperature, self._width, *prices = state["numbers"].tolist()
        self._times_valid = int(times_valid)
        self._prices = self._prices._replace(**dict(zip(self._prices._fields[2:7], prices, strict=True)))
        for name, arrays in self._arrays().items():
            refill(arrays, under(name, state))

    def _arrays(self) -> dict[str, State]:
        own = {"start": self._start, "stream": self._stream, "long_edges": self._move.long_edges}
        return {"solution": arrays_in(self._solution), "incumbent": arrays_in(self._incumbent), "own": own}

    def _walk(self, following: np.ndarray) -> np.ndarray:
        walk = np.zeros(len(following) + 1 - self._space.depots, np.uint32)
        write_walk(following, self._m, walk)
        return walk


def _note_long_edges(solution: Solution, tails: np.ndarray) -> None:
    """Not by `argpartition`, which breaks ties differently on each processor."""
    legs = solution.nodes["leg"][1:]
    shortest = np.partition(legs, -len(tails))[-len(tails)]
    tails[:] = 1 + np.append(np.flatnonzero(legs > shortest), np.flatnonzero(legs == shortest))[: len(tails)]


def _empty_solution(problem: Problem) -> Solution:
    instance = problem.instance
    order = depot_first(problem)
    solution = new_solution(len(instance), *route_ends(problem), timed=instance.windows is not None)
    if instance.windows is not None:
        service = np.zeros(len(instance)) if instance.service is None else instance.service
        fill_windows(solution, instance.windows[order], service[order], closed=not problem.open)
    return solution
