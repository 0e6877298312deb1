"""The linear program over whole routes, which are made as they are needed.

Every row counts edges, so its multiplier only changes the edges' costs, and one search for the cheapest route
serves for all. As in `mtsp.bounds.lp`, the bound is worked out here and holds for any multipliers.
"""

import math
from itertools import compress
from typing import NamedTuple

import numpy as np

from mtsp.algorithms.exact.labels import RoutePricer
from mtsp.algorithms.exact.node import FAR, Constraint, Duals, Node
from mtsp.algorithms.exact.proof import Proof
from mtsp.algorithms.exact.route_lp import RouteLp
from mtsp.bounds.lp import EdgeLp
from mtsp.bounds.relaxation import Relaxation
from mtsp.bounds.separation import Cuts

ROUTES_A_ROUND = 30
KEPT_ROUTES = 300
QUICK_EDGES = 6  # a city, in a first search for routes
EPSILON = 1e-4
CLOSE_ENOUGH = 0.04  # of the way on to the cutoff: the last steps to the optimum are many and tiny
FIRST_BOX = 1.0
GROWTH = 1.5
WIDE_BOX = 1e3
NO_BOX = 1e6
SMOOTHING = 0.7
# The prices are drawn towards the best so far, which calms their swings (Wentges 1997), but less and less
# while that finds no route. Each attempt is a weight, and whether the search may be quick.
ATTEMPTS = (SMOOTHING, True), (SMOOTHING**2, True), (SMOOTHING**5, True), (0, True), (0, False)


class _Certificate(NamedTuple):
    bound: float
    others: float  # the same without one route
    costs: np.ndarray  # the matrix that gave it


class Master:
    """Edges are the program's, without those back to the depot. Costs are divided by the proof's scale."""

    def __init__(self, proof: Proof, relaxation: Relaxation, program: EdgeLp) -> None:
        n = len(relaxation.cities)
        self._m = proof.problem.m
        self._proof = proof
        kept = np.r_[0:n, 2 * n : len(program.costs)]
        self._longest = relaxation.sizes[1]
        self.edges = (program.tails[kept], program.heads[kept])
        self.costs = program.costs[kept] / proof.scale
        self._edge_at = np.zeros((n + 1, n + 1), int)
        self._edge_at[self.edges] = self._edge_at[self.edges[::-1]] = np.arange(len(kept))
        self._pricer = RoutePricer(self._matrix(self.costs), relaxation.sizes)
        degrees = {-1: 2 * self._m} | dict.fromkeys(range(n), 2)
        rows = [
            Constraint((self.edges[0] == city) | (self.edges[1] == city), d, d) for city, d in degrees.items()
        ]
        number = {city: k for k, city in enumerate(relaxation.cities.tolist())}
        routes = [[number[city] for city in route] for route in proof.routes]
        useful = (program.bound + program.reduced[kept] <= proof.cutoff * (1 + 1e-9)).astype(np.int8)
        self.enter(Node(rows, routes, 0 * useful, 2 * useful, _first_prices(program, n, proof.scale)))

    def enter(self, node: Node) -> None:
        dear = 1.5 * self._proof.cost / self._proof.scale
        self._lp = RouteLp(node, self.costs, self._edge_at, self._longest, dear)
        self._least = node.least
        self._most = node.most
        self._centre = node.centre
        self._best = _Certificate(-math.inf, -math.inf, self._matrix(self.costs))
        self._estimate = -math.inf
        self.is_solved = False
        self.flow = np.zeros(len(self.costs))  # each edge's use in the last solution
        self._in_use: list[list[int]] = []

    def leave(self) -> Node:
        return Node(self._lp.rows, self._lp.routes, self._least, self._most, self._centre)

    def add_cuts(self, cuts: Cuts) -> None:
        pairs = zip(cuts.coefficients(*self.edges), cuts.weights[:, 2].tolist(), strict=True)
        self._lp.add_rows(
            [Constraint(row.astype(np.float32), least, FAR, is_cut=True) for row, least in pairs]
        )

    def solve(self, slack: float = CLOSE_ENOUGH) -> float:
        """The bound, once routes help little, the cutoff is passed, or time or the solver gives out."""
        self._start_estimate()
        self.is_solved = False
        lp = self._lp
        width = FIRST_BOX
        first = True
        while not (self.is_solved or self._proof.clock.expired):
            lp.set_box(self._centre, width)
            if not lp.solve(dual=first):
                break
            boxed_in = lp.is_boxed_in and width < NO_BOX
            first = False
            if self._reaches(self.cutoff if boxed_in else self._enough(slack)):
                self._note_solution()
            elif (boxed_in and self._estimate > self._enough(slack)) or not self._add_routes():
                width *= GROWTH
                if not boxed_in:
                    self._note_solution()
        return self._best.bound

    def forbid_cycles(self) -> bool:
        """Those of the routes in use, as far as the search for routes can. Returns whether there were any."""
        if not self._pricer.forbid_cycles(self._in_use):
            return False
        self._lp.delete_routes(~np.array(list(map(self._pricer.allows, self._lp.routes))))
        return True

    def drop_edges(self) -> None:
        """Close those whose cheapest route, with the cheapest for the others, passes the cutoff."""
        totals = self._pricer.cheapest_through_each_edge(self._best.costs)[self.edges] + self._best.others
        useless = (totals > self.cutoff + EPSILON) & (self.flow == 0)
        self._most = self._most * ~useless
        self._lp.delete_routes(self._lp.totals(useless) > 0)

    def drop_slack_cuts(self) -> None:
        self._lp.drop_slack_cuts(self.flow)

    def try_branches(self, edges: list[int]) -> np.ndarray:
        self._lp.set_box(self._centre, WIDE_BOX)
        return self._lp.try_branches(edges, self.flow)

    @property
    def cutoff(self) -> float:
        return self._proof.cutoff / self._proof.scale

    def _enough(self, slack: float) -> float:
        return min(self.cutoff, self._lp.value - slack * (self.cutoff - self._lp.value))

    def _reaches(self, goal: float) -> bool:
        if self._best.bound <= goal < self._estimate:  # a quick search has promised it
            self._start_estimate()
        return self._best.bound > goal

    def _start_estimate(self) -> None:
        self._estimate = -math.inf
        self._search(self._centre, quick=False)

    def _note_solution(self) -> None:
        """The solver keeps to an edge's limits within its tolerance only."""
        self.is_solved = True
        self.flow = self._lp.flow().clip(self._least, self._most)
        self._in_use = list(compress(self._lp.routes, self._lp.weights() > 1e-3))

    def _add_routes(self) -> bool:
        """Returns whether any would lower the program's value."""
        lp = self._lp
        prices = self._lp.prices()
        for weight, quick in ATTEMPTS:
            routes = self._search(self._centre.towards(prices, 1 - weight), quick=quick)
            distinct = {tuple(lp.edges_of(route)): route for route in routes}
            if wanted := [
                own for edges, own in distinct.items() if prices.costs.take(edges).sum() < -EPSILON
            ]:
                if len(reduced := lp.totals(prices.costs)) > 2 * KEPT_ROUTES:
                    lp.delete_routes(reduced > max(np.sort(reduced)[KEPT_ROUTES], 10 * EPSILON))
                lp.add_routes(wanted)
                return True
        return False

    def _search(self, prices: Duals, *, quick: bool) -> list[list[int]]:
        """The cheapest routes. If every open edge was searched, these prices also give a bound."""
        matrix, complete = self._open_matrix(prices.costs, quick)
        cheapest, routes = self._pricer.cheapest_routes(matrix, ROUTES_A_ROUND)
        if (estimate := prices.paid + self._m * cheapest) > self._estimate:
            self._estimate = estimate
            self._centre = prices
        if complete and estimate > self._best.bound:
            self._best = _Certificate(estimate, estimate - cheapest, matrix)
        return routes

    def _matrix(self, costs: np.ndarray) -> np.ndarray:
        return np.where(np.eye(len(self._edge_at)), np.inf, costs[self._edge_at])

    def _open_matrix(self, costs: np.ndarray, quick: bool) -> tuple[np.ndarray, bool]:
        """Without the closed edges, and if `quick`, perhaps without most others. Also whether it has all."""
        matrix = self._matrix(np.where(self._most, costs, np.inf))
        if not quick or np.count_nonzero(self._most) <= 1.5 * QUICK_EDGES * len(matrix):
            return matrix, True
        near = matrix <= np.partition(matrix, QUICK_EDGES)[:, QUICK_EDGES, None]
        near[-1] = True
        return np.where(near | near.T, matrix, np.inf), False


def _first_prices(program: EdgeLp, n: int, scale: float) -> Duals:
    """Those of the two-index program, whose edges to and from the depot are one here."""
    either_way = np.r_[(program.reduced[:n] + program.reduced[n : 2 * n]) / 2, program.reduced[2 * n :]]
    return Duals(program.bound / scale, either_way / scale, program.degrees / scale)
