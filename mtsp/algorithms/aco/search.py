"""The search of `aco`: each ant's routes, and the pheromone that an iteration leaves."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mtsp.kernels.improvements import new_log, note, take_entries
from mtsp.kernels.jit import alarm_is_set, entry, inlined, kernel
from mtsp.kernels.random import new_stream, uniform
from mtsp.kernels.space import Space, distance
from mtsp.kernels.translate import (
    depot_first,
    forbidden_length,
    is_minmax,
    routes_of,
    space_of,
    typical_length,
    valid_cost,
    walk_of,
)
from mtsp.kernels.two_opt import Scratch, new_scratch, two_opt
from mtsp.kernels.walks import copy, path_length
from mtsp.model.check import checked_cost
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.search.budget import Clock
from mtsp.search.checkpoint import State, refill
from mtsp.search.solver import Search

if TYPE_CHECKING:
    from mtsp.algorithms.aco import Aco

BEST_LAYS_EVERY = 5  # in the other iterations, that iteration's best ant lays the pheromone
STALE_ITERATIONS = 250  # with no improvement for this long, the trails start afresh


# One ant's construction of m routes within the bounds.


class Odds(NamedTuple):
    """The weights of the steps to listed neighbours and of the depot's edges. No matrix is needed."""

    near: np.ndarray  # shaped like `Space.near`
    outward: np.ndarray  # from the depot to each city
    homeward: np.ndarray


class Ant(NamedTuple):
    minmax: bool
    fewest: int
    most: int
    unvisited: np.ndarray  # 1.0 or 0.0 a city, to multiply the odds by; the depot has 0.0
    came_from: np.ndarray  # per city
    last: np.ndarray  # per route: its latest city
    sizes: np.ndarray
    lengths: np.ndarray
    wheel: np.ndarray  # running sums of the odds
    stream: np.ndarray


@kernel
def construct(space: Space, odds: Odds, ant: Ant, walk: np.ndarray, alarm: np.ndarray) -> None:
    """Min-sum: routes are built in turn, and going home is a step. Min-max: the shortest route grows."""
    n = len(ant.unvisited)
    m = len(ant.sizes)
    for city in range(1, n):
        ant.unvisited[city] = 1.0
    for r in range(m):
        ant.last[r] = 0
        ant.sizes[r] = 0
        ant.lengths[r] = 0.0
    left = n - 1
    owed = m * ant.fewest  # these cities must go to routes that are still too small
    r = 0
    lowest = 1
    while left:
        if ant.minmax:
            r = _shortest_open(ant, left == owed)
        elif ant.sizes[r] == ant.most or (left == owed and ant.sizes[r] >= ant.fewest):
            r += 1
        may_close = not ant.minmax and ant.sizes[r] >= ant.fewest and left <= (m - 1 - r) * ant.most
        while not ant.unvisited[lowest]:
            lowest += 1
        city = lowest if alarm_is_set(alarm) else _step(space, odds, ant, ant.last[r], may_close)
        if city == 0:
            r += 1
            continue
        owed -= ant.sizes[r] < ant.fewest
        left -= 1
        ant.lengths[r] += distance(space, ant.last[r], city)
        ant.unvisited[city] = 0.0
        ant.came_from[city] = ant.last[r]
        ant.last[r] = city
        ant.sizes[r] += 1
    _write(ant, walk)


@inlined
def _shortest_open(ant: Ant, only_small: bool) -> int:
    best = -1
    for r in range(len(ant.sizes)):
        has_room = ant.sizes[r] < (ant.fewest if only_small else ant.most)
        if has_room and (best < 0 or ant.lengths[r] < ant.lengths[best]):
            best = r
    return best


@inlined
def _step(space: Space, odds: Odds, ant: Ant, here: int, may_close: bool) -> int:
    """The next city, by roulette; the nearest one left if no listed neighbour is."""
    total = 0.0
    if here == 0:
        for city in range(len(ant.unvisited)):
            total += odds.outward[city] * ant.unvisited[city]
            ant.wheel[city] = total
        return _spin(ant.wheel, total * uniform(ant.stream))
    near = space.near[here]
    weights = odds.near[here]
    for k in range(len(near)):
        total += weights[k] * ant.unvisited[near[k]]
        ant.wheel[k] = total
    ball = (total + (odds.homeward[here] if may_close else 0.0)) * uniform(ant.stream)
    if ball < total:
        return int(np.int64(near[_spin(ant.wheel, ball)]))
    if may_close:
        return 0
    nearest = 0
    shortest = np.inf
    for city in range(1, len(ant.unvisited)):
        if ant.unvisited[city] and distance(space, here, city) < shortest:
            nearest = city
            shortest = distance(space, here, city)
    return nearest


@inlined
def _spin(wheel: np.ndarray, ball: float) -> int:
    slot = 0
    while wheel[slot] <= ball:
        slot += 1
    return slot


@inlined
def _write(ant: Ant, walk: np.ndarray) -> None:
    depot = 0
    for r in range(len(ant.sizes)):
        city = ant.last[r]
        for k in range(ant.sizes[r], 0, -1):
            walk[depot + k] = city
            city = ant.came_from[city]
        depot += ant.sizes[r] + 1
        walk[depot] = 0


@entry
def send_ants(
    space: Space,
    odds: Odds,
    ant: Ant,
    scratch: Scratch,
    ants: int,
    two_opt_rate: float,
    walks: np.ndarray,
    log: np.ndarray,
) -> tuple[float, int]:
    """Returns the best cost and how many ants went, and notes in `log` each ant that beats those before it.

    The best walk is left in `walks[0]`; `walks[1]` is room.
    """
    best = np.inf
    walk = walks[1]
    for number in range(ants):
        construct(space, odds, ant, walk, scratch.alarm)
        polish = uniform(ant.stream) < two_opt_rate and space.symmetric
        cost = 0.0
        depot = 0
        for size in ant.sizes:
            route = walk[depot : depot + size + 2]
            length = two_opt(space, route, scratch) if polish else path_length(space, route)
            cost = max(cost, length) if ant.minmax else cost + length
            depot += size + 1
        if cost < best:
            best = cost
            copy(walk, walks[0])
            note(log, cost, number + 1)
        if alarm_is_set(scratch.alarm):
            return best, number + 1
    return best, ants


class Deposit(NamedTuple):
    walk: np.ndarray
    amount: float


@entry
def lay(space: Space, trails: Odds, deposit: Deposit) -> None:
    for i in range(len(deposit.walk) - 1):
        a = deposit.walk[i]
        b = deposit.walk[i + 1]
        _lay_edge(space, trails, a, b, deposit.amount)
        if space.symmetric:
            _lay_edge(space, trails, b, a, deposit.amount)


@inlined
def _lay_edge(space: Space, trails: Odds, a: int, b: int, amount: float) -> None:
    if a == 0:
        trails.outward[b] += amount
    elif b == 0:
        trails.homeward[a] += amount
    else:
        for k in range(space.near.shape[1]):
            if space.near[a, k] == b:
                trails.near[a, k] += amount


class AcoSearch(Search):
    def __init__(self, problem: Problem, rng: np.random.Generator, clock: Clock, settings: "Aco") -> None:
        n = len(problem.instance)
        m = problem.m
        self._problem = problem
        self._settings = settings
        self._clock = clock
        self._space = space_of(problem)
        self._scratch = new_scratch(n, clock.alarm)
        cities = np.zeros(n), np.zeros(n, np.int64)
        routes = np.zeros(m, np.int64), np.zeros(m, np.int64), np.zeros(m)
        minmax = is_minmax(problem)
        self._ant = Ant(minmax, *problem.size_range, *cities, *routes, np.zeros(n), new_stream(rng))
        self._walks = np.zeros((2, n + m), np.uint16)
        self._log = new_log()
        self._closeness = self._closeness_of_steps()
        self._trails = np.ones_like(self._closeness)
        self._iteration = self._improved_at = 0
        self._best = self._since_reset = self._send_ants(1)
        lay(self._space, self._as_odds(self._trails), Deposit(self._best[1], 0.0))

    def adopt(self, routes: Routes) -> None:
        """Take a solution as the best so far, which lays pheromone until an ant beats it."""
        walk = walk_of(self._problem, routes).astype(np.uint16)
        self._best = self._since_reset = checked_cost(self._problem, routes), walk

    def advance(self, iterations: int) -> int:
        for done in range(iterations):
            ants = self._clock.evaluations.allowed(self._settings.ants)
            if self._clock.alarm[0] or not ants:
                return done
            self._iterate(ants)
            if ants < self._settings.ants:
                return done
        return iterations

    def best_cost(self) -> float:
        return valid_cost(self._problem, self._best[0])

    def best_routes(self) -> Routes:
        return routes_of(self._problem, self._best[1])

    def save_state(self) -> State:
        costs, walks = zip(self._best, self._since_reset, strict=True)
        kept = {"costs": costs, "walks": walks, "iterations": (self._iteration, self._improved_at)}
        return {"trails": self._trails, "stream": self._ant.stream} | {
            k: np.array(v) for k, v in kept.items()
        }

    def load_state(self, state: State) -> None:
        refill({"trails": self._trails, "stream": self._ant.stream}, state)
        self._best, self._since_reset = zip(state["costs"].tolist(), state["walks"], strict=True)
        self._iteration, self._improved_at = state["iterations"].tolist()

    def _iterate(self, ants: int) -> None:
        self._iteration += 1
        before = self._clock.evaluations.count
        found = self._send_ants(ants)
        if found[0] < self._since_reset[0] - self._space.tolerance:
            self._clock.note_improvements(
                (valid_cost(self._problem, cost), before + ant, self._iteration)
                for cost, ant in take_entries(self._log)
            )
            self._since_reset = found
            self._improved_at = self._iteration
            self._best = min(self._best, found, key=lambda solution: solution[0])
        walk = found[1] if self._iteration % BEST_LAYS_EVERY else self._since_reset[1]
        self._trails *= 1 - self._settings.evaporation
        lay(self._space, self._as_odds(self._trails), Deposit(walk, float(self._settings.evaporation)))
        np.clip(self._trails, 0.5 / len(self._problem.instance), 1.0, out=self._trails)
        if self._iteration - self._improved_at >= STALE_ITERATIONS:
            self._trails.fill(1.0)
            self._since_reset = math.inf, walk

    def _send_ants(self, ants: int) -> tuple[float, np.ndarray]:
        odds = self._as_odds(self._trails * self._closeness)
        self._log[0] = 0
        rate = float(self._settings.two_opt)
        cost, sent = send_ants(
            self._space, odds, self._ant, self._scratch, ants, rate, self._walks, self._log
        )
        self._clock.evaluations.add(sent)
        return cost, self._walks[0].copy()

    def _closeness_of_steps(self) -> np.ndarray:
        """One flat array in the order of `Odds`, so that an update is one operation."""
        order = depot_first(self._problem)
        distances = self._problem.distances
        space = self._space
        near = space.near_distance if space.symmetric else distances(order[:, None], order[space.near])
        lengths = np.concatenate([near.ravel(), distances(order[0], order), distances(order, order[0])])
        typical = typical_length(self._problem, space, near) or space.tolerance
        lengths = np.minimum(lengths, forbidden_length(self._problem))  # odds of zero would stall the wheel
        return (typical / (lengths + 0.01 * typical)) ** self._settings.beta

    def _as_odds(self, flat: np.ndarray) -> Odds:
        n = len(self._space.near)
        return Odds(flat[: -2 * n].reshape(n, -1), flat[-2 * n : -n], flat[-n:])
