"""One solution under annealing. Temperature and prices change only between epochs of a fixed length."""

from typing import NamedTuple

import numpy as np

from mtsp.algorithms.eax.fitness import fitness_of_each
from mtsp.algorithms.lns.anneal import Step, kernel_for
from mtsp.algorithms.lns.archive import Archive, new_archive
from mtsp.algorithms.lns.exchange import new_exchange
from mtsp.algorithms.lns.incumbent import new_incumbent, offer_first, write_walk
from mtsp.algorithms.lns.parameters import LnsParameters, is_large, needs_variant_kernels
from mtsp.algorithms.lns.pricing import (
    PENALTY_RANGE,
    first_prices,
    with_penalty_adapted,
    with_soft_maximum,
    with_soft_rules,
)
from mtsp.algorithms.lns.ruin import new_move
from mtsp.algorithms.lns.solution import Prices, Solution, load, new_solution
from mtsp.algorithms.lns.sweep import Sweep, new_move_chain, sweep, sweep_variant
from mtsp.algorithms.lns.timing import retime_all
from mtsp.kernels.rules import rules_of
from mtsp.kernels.space import Space
from mtsp.kernels.translate import typical_edge
from mtsp.model.problem import Problem
from mtsp.search.checkpoint import State, arrays_in, prefixed, refill, under

SWEEP_HEAT = 0.8  # of the temperature, for k-opt moves, which change more at once
LONG_EDGES = 32  # the longest edges get moves of their own, since no neighbour list leads to them
SPOILED_SHARE = 0.3  # of the results: if their timing rules out more, it is no longer deferred
PAUSE = 20  # epochs, after which deferring is tried again
_CHANGING = Prices._fields[2:12]  # those that a checkpoint holds


class Goal(NamedTuple):
    """What one attempt minimises. The search for a front has many."""

    minmax: bool
    limit: float = np.inf  # on a route's length, beside the problem's own


class Annealer:
    def __init__(
        self,
        problem: Problem,
        space: Space,
        settings: LnsParameters,
        walk: np.ndarray,
        stream: np.ndarray,
        alarm: np.ndarray,
        archive: Archive | None = None,
    ) -> None:
        n = len(problem.instance)
        m = problem.m
        variant = needs_variant_kernels(problem)
        self._rules = rules_of(problem)
        self._space = space
        self._stream = stream
        self._alarm = alarm
        self._solution = new_solution(self._rules)
        self._archive = archive or new_archive(0, 0)
        self._tools = (new_exchange(n + m), new_move_chain())
        sizes = int(settings.removed), int(settings.string), int(settings.neighbours)
        long_edges = min(LONG_EDGES, n // 4 + 1) if is_large(problem) or not variant else 0
        self._move = new_move(m, *sizes, long_edges)
        self._minmax = self._rules.minmax
        self.begin(walk)
        self.edge = typical_edge(problem, space) * self._rules.mean_rate  # in the unit of the measure
        self._prices = first_prices(self._rules, self.edge, variant=variant)
        self._temperature = 0.0
        self._width = np.inf
        self._times_valid = 0
        self._tally = np.zeros(2, np.int64)  # see `Step`
        self._pause = 0  # epochs until timing may be deferred again
        self._defers = False
        self.offer()

    @property
    def best_cost(self) -> float:
        """Of the valid solutions since `begin`."""
        return float(self._incumbent.cost[0])

    def best_walk(self) -> np.ndarray:
        """The start, while there is none."""
        return self.walk_from(self._incumbent.next) if self.best_cost < np.inf else self._start

    def present_walk(self) -> np.ndarray:
        """It may break a rule."""
        return self.walk_from(self._solution.nodes["next"].copy())

    def walk_from(self, following: np.ndarray) -> np.ndarray:
        """The walk of the routes in which each node is followed by this one."""
        walk = np.zeros(len(following) + 1 - self._space.depots, np.uint32)
        write_walk(following, len(self._rules.salesmen), walk)
        return walk

    def soft_cost(self) -> float:
        """Of the present solution, as the crossover would judge it if it broke no rule."""
        value = np.zeros(1)
        fitness_of_each(self._lengths()[None], self._width if self._minmax else np.inf, value)
        return float(value[0])

    def delay_share(self) -> float:
        """The present solution's lateness and waiting, relative to its travel and service."""
        routes = self._solution.routes
        busy = (routes["pace"] * routes["length"]).sum() + self._solution.times["service"].sum()
        return float((routes["warp"] + routes["duration"]).sum() / (busy or 1) - 1)

    def begin(self, walk: np.ndarray) -> None:
        self._start = walk.copy()
        load(self._space, self._solution, walk)
        if len(self._solution.times):
            retime_all(self._solution)
        self._incumbent = new_incumbent(len(self._solution.nodes), self._minmax, self._archive)

    def offer(self) -> None:
        """Let the present solution count as found, if it is valid."""
        offer_first(self._space, self._solution, self._prices, self._incumbent)

    def aim_at(self, goal: Goal) -> None:
        """From the next `begin` on."""
        self._minmax = goal.minmax
        prices = first_prices(self._rules, self.edge, variant=True)
        self._prices = prices._replace(per_route=0.0) if goal.minmax else prices
        self.set_limit(goal.limit)

    def set_limit(self, limit: float) -> None:
        """On a route's length, beside the problem's own."""
        self._prices = self._prices._replace(max_length=min(limit, self._rules.max_length))

    def adapt_penalty(self, epoch: int, steps: float) -> None:
        """Follow the share of the last epoch's iterations that were valid."""
        self._prices = with_penalty_adapted(self._prices, self._times_valid / epoch, self.edge, steps)
        self._times_valid = 0

    def set_penalty(self, edges: float) -> None:
        """For each city outside the bounds, and for each typical edge of lateness or excess length."""
        self._prices = self._prices._replace(per_city=edges * self.edge, per_unit=edges)
        self._times_valid = 0

    def insist_on_rules(self) -> None:
        self.set_penalty(PENALTY_RANGE[1])

    def soften_rules(self, width: float) -> None:
        self._prices = with_soft_rules(self._prices, width, self.edge)

    def choose_timing(self, *, may_defer: bool) -> None:
        """For the next epoch: whether to time every insertion, or only the results that would be kept."""
        timed, spoiled = self._tally.tolist()
        self._tally[:] = 0
        self._pause = PAUSE if spoiled > SPOILED_SHARE * timed + 3 else max(0, self._pause - 1)
        self._defers = may_defer and self._prices.timed and not self._pause

    def set_heat(self, temperature: float, width: float) -> None:
        """Both are lengths. The width is for min-max; see `with_soft_maximum`."""
        self._temperature = temperature
        self._width = width
        if self._minmax and width < np.inf:
            self._prices = with_soft_maximum(self._prices, self._lengths(), width)
        if len(self._move.long_edges):
            _note_long_edges(self._solution, self._move.long_edges, self._space.depots)

    def sweep(self, starts: int) -> None:
        heat = SWEEP_HEAT * self._temperature
        job = Sweep(self._tools, self._prices, heat, starts, self._stream, self._alarm, self._move.long_edges)
        (sweep_variant if self._prices.variant else sweep)(self._space, self._solution, self._incumbent, job)

    def run(self, iterations: int) -> None:
        job = Step(self._move, self._prices, self._temperature, iterations, self._stream, self._tally)
        kernel = kernel_for(self._space, self._prices, defers=self._defers)
        self._times_valid += kernel(self._space, self._solution, self._incumbent, job)

    def save_state(self) -> State:
        counts = self._times_valid, self._pause, self._defers, self._minmax
        numbers = self._temperature, self._width, *(getattr(self._prices, name) for name in _CHANGING)
        state = {"counts": np.array(counts), "numbers": np.array(numbers)}
        for name, arrays in self._arrays().items():
            state |= prefixed(name, arrays)
        return state

    def load_state(self, state: State) -> None:
        self._times_valid, self._pause, *flags = state["counts"].tolist()
        self._defers, self._minmax = map(bool, flags)
        self._temperature, self._width, *prices = state["numbers"].tolist()
        self._prices = self._prices._replace(**dict(zip(_CHANGING, prices, strict=True)))
        self._incumbent = self._incumbent._replace(minmax=self._minmax)
        for name, arrays in self._arrays().items():
            refill(arrays, under(name, state))

    def _lengths(self) -> np.ndarray:
        """Each route's measure."""
        routes = self._solution.routes
        if not self._prices.variant:
            return routes["length"].copy()
        lengths = (
            routes["duration"]
            if self._prices.waits
            else routes["rate"] * routes["length"] + routes["service"]
        )
        return np.where(routes["size"] > 0, lengths, 0.0)

    def _arrays(self) -> dict[str, State]:
        own = {
            "start": self._start,
            "stream": self._stream,
            "long_edges": self._move.long_edges,
            "tally": self._tally,
        }
        parts = {"solution": self._solution, "incumbent": self._incumbent, "archive": self._archive}
        return {name: arrays_in(part) for name, part in parts.items()} | {"own": own}


def _note_long_edges(solution: Solution, tails: np.ndarray, depots: int) -> None:
    """Not by `argpartition`, which breaks ties differently on each processor."""
    legs = solution.nodes["leg"][depots:]
    shortest = np.partition(legs, -len(tails))[-len(tails)]
    tails[:] = (
        depots + np.append(np.flatnonzero(legs > shortest), np.flatnonzero(legs == shortest))[: len(tails)]
    )
