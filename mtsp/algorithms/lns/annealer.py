"""One solution under annealing. Temperature and prices change only between epochs of a fixed length."""

import copy
from typing import Any, NamedTuple

import numpy as np

from mtsp.algorithms.eax.population import fitness_of
from mtsp.algorithms.lns.anneal import Step, kernel_for
from mtsp.algorithms.lns.exchange import new_exchange
from mtsp.algorithms.lns.groups import Group
from mtsp.algorithms.lns.incumbent import (
    Archive,
    new_archive,
    new_incumbent,
    note_all_changed,
    offer_first,
    write_walk,
)
from mtsp.algorithms.lns.k_opt import KOptJob, k_opt, k_opt_variant, new_move_chain
from mtsp.algorithms.lns.parameters import LnsParameters, has_rules, is_large, needs_variant_kernels
from mtsp.algorithms.lns.pricing import (
    PENALTY_RANGE,
    adapted_multipliers,
    first_multipliers,
    first_prices,
    with_penalty_adapted,
    with_soft_maximum,
    with_soft_rules,
)
from mtsp.algorithms.lns.ruin_recreate import new_move
from mtsp.algorithms.lns.solution import Prices, Solution, load, new_solution, retime_all
from mtsp.kernels.rules import Rules, rules_of
from mtsp.kernels.space import Space
from mtsp.kernels.translate import typical_edge
from mtsp.model.problem import Problem
from mtsp.search.checkpoint import State, arrays_in, prefixed, refill, under

K_OPT_HEAT = 0.8  # of the temperature, for k-opt moves, which change more at once
LONG_EDGES = 32  # the longest edges get moves of their own, since no neighbour list leads to them
SPOILED_SHARE = 0.3  # of the results: if their timing rules out more, it is no longer deferred
PAUSE = 20  # epochs, after which deferring is tried again
FIRST_PENALTY = 0.5  # in typical edges


class Goal(NamedTuple):
    """What one attempt minimises. The search for a front has many."""

    minmax: bool
    limit: float = np.inf  # on a route's length, beside the problem's own


def rules_for(problem: Problem, goal: Goal) -> Rules:
    """As the crossover reads them."""
    rules = rules_of(problem)
    variant = rules.variant or has_rules(problem) or goal.limit < np.inf
    return rules._replace(minmax=goal.minmax, variant=variant, max_length=min(rules.max_length, goal.limit))


class Controls(NamedTuple):
    """What an annealer carries from one epoch to the next, beside its solutions."""

    minmax: bool
    prices: Prices
    temperature: float = 0.0
    width: float = np.inf
    adapts: bool = False  # whether the penalty adapted in the last epoch
    times_valid: int = 0  # the iterations of this epoch after which the solution was valid
    defers: bool = False  # whether timing is deferred in this epoch
    pause: int = 0  # epochs until it may be deferred again
    timed: int = 0  # with deferred timing: the results of this epoch that were timed
    spoiled: int = 0  # and those that this ruled out


class Annealer:
    """Without a `walk` it has no solution until `begin`."""

    def __init__(
        self,
        problem: Problem,
        space: Space,
        settings: LnsParameters,
        walk: np.ndarray | None,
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
        self._solution = new_solution(self._rules, np.arange(space.depots, n))
        self._archive = archive or new_archive(0, 0)
        self._tools = (new_exchange(n + m), new_move_chain())
        sizes = int(settings.removed), int(settings.string), int(settings.neighbours)
        long_edges = min(LONG_EDGES, n // 4 + 1) if is_large(problem) or not variant else 0
        self._move = new_move(m, *sizes, long_edges)
        self.edge = typical_edge(problem, space) * self._rules.mean_rate  # in the unit of the measure
        self.controls = Controls(self._rules.minmax, first_prices(self._rules, self.edge, variant=variant))
        if walk is not None:
            self.begin(walk)
            self.offer()

    def for_group(self, group: Group) -> "Annealer":
        """An annealer of these routes alone. It uses this one's scratch arrays."""
        salesmen, walk, multipliers, min_salesmen = group
        part = copy.copy(self)
        part._rules = self._rules._replace(salesmen=self._rules.salesmen[salesmen])
        part._solution = new_solution(part._rules, walk[walk > 0])
        part._move = self._move._replace(long_edges=self._move.long_edges[: len(walk) - 1])
        part._set_prices(min_salesmen=min_salesmen)
        part.begin(walk)
        part.multipliers[:] = multipliers
        return part

    @property
    def best_cost(self) -> float:
        """Of the valid solutions since `begin`."""
        return float(self._incumbent.cost[0])

    @property
    def multipliers(self) -> np.ndarray:
        """For each route, and 0 after `begin`; see `size_price`. The array is the solution's own."""
        return self._solution.routes["multiplier"]

    def best_walk(self) -> np.ndarray:
        """The start, while there is none."""
        return self.walk_from(self._incumbent.next) if self.best_cost < np.inf else self._start

    def present_walk(self) -> np.ndarray:
        """It may break a rule."""
        return self.walk_from(self._solution.nodes["next"].copy())

    def as_group(self) -> Group:
        """All routes of the present solution."""
        salesmen = np.arange(len(self.multipliers))
        return Group(salesmen, self.present_walk(), self.multipliers, self._prices.min_salesmen)

    def walk_from(self, following: np.ndarray) -> np.ndarray:
        """The walk of the routes in which each node is followed by this one."""
        walk = np.zeros(len(self._solution.present) + 1, np.uint32)
        write_walk(following, len(self._rules.salesmen), walk)
        return walk

    def soft_cost(self) -> float:
        """Of the present solution, as the crossover would judge it if it broke no rule."""
        return fitness_of(self._lengths(), self.controls.width if self.controls.minmax else np.inf)

    def delay_share(self) -> float:
        """The present solution's lateness and waiting, relative to its travel and service."""
        routes = self._solution.routes
        busy = (routes["pace"] * routes["length"]).sum() + self._solution.times["service"].sum()
        return float((routes["warp"] + routes["duration"]).sum() / (busy or 1) - 1)

    def begin(self, walk: np.ndarray) -> None:
        self._start = walk.copy()
        self.multipliers[:] = 0.0
        self._load(walk)
        self.forget_best()

    def forget_best(self) -> None:
        self._incumbent = new_incumbent(self._solution, self.controls.minmax, self._archive)

    def move_to(self, walk: np.ndarray, multipliers: np.ndarray) -> None:
        """Go on from another solution, and keep the best one so far."""
        self.multipliers[:] = multipliers
        self._load(walk)
        note_all_changed(self._incumbent, self._solution)
        self.offer()

    def offer(self) -> bool:
        """Let the present solution count as found, if it is valid. Returns whether it is."""
        return offer_first(self._space, self._solution, self._prices, self._incumbent)

    def aim_at(self, goal: Goal) -> None:
        """The new goal applies from the next `begin` on."""
        prices = first_prices(self._rules, self.edge, variant=True)
        self._set(
            minmax=goal.minmax, adapts=False, prices=prices._replace(per_route=0.0) if goal.minmax else prices
        )
        self.set_limit(goal.limit)

    def set_limit(self, limit: float) -> None:
        """Limit a route's length, beside the problem's own limit."""
        self._set_prices(max_length=min(limit, self._rules.max_length))

    def adapt_penalty(self, epoch: int, steps: float) -> None:
        """Follow the share of the last epoch's iterations that were valid, or begin at `FIRST_PENALTY`."""
        if self.controls.adapts:
            valid_share = self.controls.times_valid / epoch
            self._set(prices=with_penalty_adapted(self._prices, valid_share, self.edge, steps))
        else:
            self.set_penalty(FIRST_PENALTY)
        self._set(adapts=True, times_valid=0)

    def set_penalty(self, edges: float) -> None:
        """For each city outside the bounds, and for each typical edge of lateness or excess length."""
        self._set_prices(per_city=edges * self.edge, per_unit=edges)
        self._set(adapts=False, times_valid=0)

    def insist_on_rules(self) -> None:
        self.set_penalty(PENALTY_RANGE[1])

    def soften_rules(self, width: float) -> None:
        self._set(prices=with_soft_rules(self._prices, width, self.edge))

    def estimate_multipliers(self) -> None:
        self.multipliers[:] = first_multipliers(self._solution.routes)

    def adapt_multipliers(self) -> None:
        """Call `soften_rules` first."""
        self.multipliers[:] = adapted_multipliers(self._prices, self._solution.routes)

    def choose_timing(self, *, may_defer: bool) -> None:
        """For the next epoch: whether to time every insertion, or only the results that would be kept."""
        controls = self.controls
        is_wasteful = controls.spoiled > SPOILED_SHARE * controls.timed + 3
        pause = PAUSE if is_wasteful else max(0, controls.pause - 1)
        self._set(pause=pause, defers=may_defer and self._prices.timed and not pause, timed=0, spoiled=0)

    def set_heat(self, temperature: float, width: float) -> None:
        """Both are lengths. The width is for min-max; see `with_soft_maximum`."""
        is_smooth = self.controls.minmax and width < np.inf
        prices = with_soft_maximum(self._prices, self._lengths(), width) if is_smooth else self._prices
        self._set(temperature=temperature, width=width, prices=prices)
        if len(self._move.long_edges):
            _note_long_edges(self._solution, self._move.long_edges)

    def k_opt(self, starts: int) -> None:
        heat = K_OPT_HEAT * self.controls.temperature
        job = KOptJob(
            self._tools, self._prices, heat, starts, self._stream, self._alarm, self._move.long_edges
        )
        (k_opt_variant if self._prices.variant else k_opt)(self._space, self._solution, self._incumbent, job)

    def run(self, iterations: int) -> None:
        controls = self.controls
        tally = np.array([controls.timed, controls.spoiled])
        job = Step(self._move, self._prices, controls.temperature, iterations, self._stream, tally)
        kernel = kernel_for(self._space, self._prices, defers=controls.defers)
        times_valid = controls.times_valid + kernel(self._space, self._solution, self._incumbent, job)
        timed, spoiled = tally.tolist()
        self._set(times_valid=times_valid, timed=timed, spoiled=spoiled)

    def save_state(self) -> State:
        state = prefixed(
            "controls", {name: value for name, value in self.controls._asdict().items() if name != "prices"}
        )
        state |= prefixed("prices", self._prices._asdict())
        for name, arrays in self._arrays().items():
            state |= prefixed(name, arrays)
        return state

    def load_state(self, state: State) -> None:
        self._set(**{name: value.item() for name, value in under("controls", state).items()})
        self._set_prices(**{name: value.item() for name, value in under("prices", state).items()})
        self.forget_best()
        for name, arrays in self._arrays().items():
            refill(arrays, under(name, state))

    @property
    def _prices(self) -> Prices:
        return self.controls.prices

    def _set(self, **controls: Any) -> None:
        self.controls = self.controls._replace(**controls)

    def _set_prices(self, **prices: Any) -> None:
        self._set(prices=self._prices._replace(**prices))

    def _load(self, walk: np.ndarray) -> None:
        load(self._space, self._solution, walk.copy())  # a walk from another process is read-only
        if len(self._solution.times):
            retime_all(self._solution)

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
        }
        parts = {"solution": self._solution, "incumbent": self._incumbent, "archive": self._archive}
        return {name: arrays_in(part) for name, part in parts.items()} | {"own": own}


def _note_long_edges(solution: Solution, tails: np.ndarray) -> None:
    """Not by `argpartition`, which breaks ties differently on each processor."""
    legs = solution.nodes["leg"][solution.present]
    shortest = np.partition(legs, -len(tails))[-len(tails)]
    tails[:] = np.append(solution.present[legs > shortest], solution.present[legs == shortest])[: len(tails)]
