"""`lns` by rounds of annealing alone, for any problem.

Early rounds start at random, since one round seldom changes which route serves which region. Later ones
reheat the best results, choosing among ever fewer.
"""

import math

import numpy as np

from mtsp.algorithms.lns.budget_share import BudgetShare
from mtsp.algorithms.lns.geometry import search_space
from mtsp.algorithms.lns.parameters import LnsParameters
from mtsp.algorithms.lns.route_crossover import route_crossover
from mtsp.algorithms.lns.search import LnsSearch
from mtsp.kernels.translate import is_minmax
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.search.checkpoint import State

EPOCH = 500  # iterations, or n / 2 if that is more, since a sweep begins by measuring every route
SWEEP_STARTS = 0.1  # an iteration
OPENING_STARTS = 3  # a city, to repair the first solution
WIDTHS = 6.0, 0.15  # min-max: how soft the maximum is, in typical edges, as a round starts and ends
EXPLORING_SHARE = 0.6  # of the budget
REHEAT_FROM = 0.35  # the progress at which a round on an earlier result begins
GROWTH = 0.02  # each round is longer than the first by this much more, so that a long budget also goes deeper
FULL_HEAT = 1000  # iterations a city; with fewer, a solution has no time to recover from the full heat
# Min-max with salesmen who differ hangs on which of them serves which region. That changes only in great
# heat, so its rounds are hotter and shorter, and its maximum is sharper.
DEPOTS_HEAT = 4.0
DEPOTS_ROUND = 0.35
DEPOTS_WIDTH = 0.35


class Rounds(LnsSearch):
    def __init__(
        self, problem: Problem, rng: np.random.Generator, budget_share: BudgetShare, settings: LnsParameters
    ) -> None:
        super().__init__(problem, search_space(problem), rng, budget_share, settings)
        n = len(problem.instance)
        regional = is_minmax(problem) and bool(problem.features & {"depots", "ends", "speeds"})
        self._heat, length, self._width = (
            (DEPOTS_HEAT, DEPOTS_ROUND, DEPOTS_WIDTH) if regional else (1.0, 1.0, 1.0)
        )
        self._length = length * settings.round_length * n * max(n, 100)
        self._epoch = max(EPOCH, n // 2)
        self._number = self._first_iteration = 0
        self._began = 0.0  # as a share of the budget
        self._from = min(max(1 - math.log(budget_share.expected / n) / math.log(FULL_HEAT), 0), 0.9)

    def adopt(self, routes: Routes) -> None:
        super().adopt(routes)
        self._from = max(self._from, REHEAT_FROM)

    def save_state(self) -> State:
        counts = (self._number, self._first_iteration)
        shares = (self._began, self._from)
        return super().save_state() | {"round": np.array(counts), "shares": np.array(shares)}

    def load_state(self, state: State) -> None:
        super().load_state(state)
        self._number, self._first_iteration = state["round"].tolist()
        self._began, self._from = state["shares"].tolist()

    def _begin_step(self) -> int:
        if self._progress() >= 1 and self._spent() < 1:
            self._change_round()
        progress = self._progress()
        settings = self._settings
        annealer = self._annealer
        temperature = self._heat * annealer.edge * settings.hot * (settings.cold / settings.hot) ** progress
        width = self._width * annealer.edge * WIDTHS[0] * (WIDTHS[1] / WIDTHS[0]) ** progress
        annealer.adapt_penalty(self._epoch)
        annealer.set_heat(temperature, width)
        if self._iteration == 0:
            annealer.sweep(OPENING_STARTS * len(self._first_walk), cold=True)
        else:
            annealer.sweep(int(SWEEP_STARTS * self._epoch))
        return self._epoch

    def _progress(self) -> float:
        """From 0, hot, to 1, cold. A round that would outlast the budget cools faster."""
        by_length = (self._iteration - self._first_iteration) / (self._length * (1 + GROWTH * self._number))
        by_budget = (self._spent() - self._began) / (1 - self._began)
        return min(1.0, self._from + (1 - self._from) * max(by_length, by_budget))

    def _change_round(self) -> None:
        if math.isfinite(self._annealer.best_cost):
            self.elite.record(self._annealer.best_cost, self._annealer.best_walk())
        spent = min(self._spent(), 1 - 1e-9)
        exploring = spent + (spent - self._began) <= EXPLORING_SHARE or not self.elite.walks
        self._number = self._number + 1
        self._first_iteration = self._iteration
        self._began = spent
        self._from = 0.0 if exploring else REHEAT_FROM
        self._anneal_from(self._random_walk() if exploring else self._earlier_walk(spent))

    def _random_walk(self) -> np.ndarray:
        walk = self._first_walk.copy()
        self.elite.parent = None
        walk[walk > 0] = self._rng.permutation(walk[walk > 0])
        return walk

    def _earlier_walk(self, spent: float) -> np.ndarray:
        walk = self.elite.choose((1 - spent) / (1 - EXPLORING_SHARE), self._rng)
        if self._migrants:
            return route_crossover(walk, self._migrants.pop(), self._problem.depots, self._rng)
        return walk
