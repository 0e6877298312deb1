"""The two-index linear program with cuts, on SCIP's LP solver.

The solver sees only the edges that have been worth adding. Its word is never taken: the bound is worked out
here from its multipliers, over all edges, and holds whatever they are.
"""

import numpy as np
from pyscipopt import LP, SCIP_LPPARAM

from mtsp.bounds.relaxation import MARGIN, Relaxation
from mtsp.bounds.separation import Cuts, Separator, facet_table
from mtsp.kernels.random import new_stream
from mtsp.search.budget import Clock

NEAREST = 5  # of each city, to begin with
CUTS_A_ROUND = 40
LEAST_VIOLATION = 1e-3
GROWTH_WORK = 2e7  # cities squared times seeds, in a round
LARGEST_COST = 1e6  # that the solver sees, in typical edges; its tolerances fail on far larger ones
FRUITLESS = 4  # rounds without a cut, after which there is taken to be none


class EdgeLp:
    """Edges run from `tails` to `heads`. Each city has one from the depot and one to it, with a tail of -1.

    The rows are the cities' degrees, the routes' ends against their starts, the starts, and then the cuts.
    """

    def __init__(self, relaxation: Relaxation, rng: np.random.Generator) -> None:
        n = len(relaxation.cities)
        cities = np.arange(len(relaxation.cities))
        tails, heads = np.triu_indices(n, 1)
        self.tails = np.r_[np.full(2 * n, -1), tails]
        self.heads = np.r_[cities, cities, heads]
        starts = relaxation.out + relaxation.problem.salesman_cost
        self.costs = np.r_[starts, relaxation.back, relaxation.between[tails, heads]]
        self.cuts = Cuts(np.zeros((0, n), bool), np.zeros((0, 3)))
        self.separator = Separator(facet_table(n, relaxation.routes, relaxation.sizes), new_stream(rng))
        self.bound = 0.0
        self.reduced = np.zeros(len(self.costs))  # an edge in use adds as much to the bound
        self.degrees = np.zeros(n)  # the cities' multipliers in that bound
        self._n = n
        self._routes = relaxation.routes
        self._lp = LP()
        self._columns = np.zeros(0, int)
        self._scale = float(np.median(np.sort(relaxation.between, axis=1)[:, min(2, n - 1)])) or 1.0
        self._lp.addRows([[]] * (n + 2), [2] * n + [0, self._routes[0]], [2] * n + [0, self._routes[1]])
        self._add_columns(self._first_edges(relaxation))

    def improve(self, clock: Clock) -> None:
        """Add cuts and edges until none is found, or the time is up."""
        fruitless = 0
        seeds = int(np.clip(GROWTH_WORK / self._n**2, 10, self._n))
        while fruitless < FRUITLESS and not clock.expired:
            self._lp.setRealParam(SCIP_LPPARAM.LPTILIM, min(max(clock.remaining, 1e-3), 1e8))
            self._lp.solve()
            if not self._lp.isPrimalFeasible():
                if len(missing := np.setdiff1d(np.argsort(self.costs, kind="stable"), self._columns, True)):
                    self._add_columns(missing[: len(self._columns)])
                    continue
                return
            values = np.array(self._lp.getPrimal())
            multipliers = self._scale * np.array(self._lp.getDual())
            edges = self.tails[self._columns], self.heads[self._columns]
            wanted = self._price(multipliers)
            cuts = self.separator.cuts(edges, values, seeds, LEAST_VIOLATION, CUTS_A_ROUND)
            self._drop_slack_cuts(edges, values)
            self._add_cuts(cuts, edges)
            self._add_columns(wanted)
            fruitless = 0 if len(cuts.inside) or len(wanted) else fruitless + 1

    def _first_edges(self, relaxation: Relaxation) -> np.ndarray:
        near = np.zeros((self._n, self._n), bool)
        np.put_along_axis(near, np.argsort(relaxation.between, kind="stable")[:, : NEAREST + 1], True, axis=1)
        return np.flatnonzero((self.tails < 0) | (near | near.T)[self.tails, self.heads])

    def _price(self, multipliers: np.ndarray) -> np.ndarray:
        """Take the bound that these multipliers give. Returns the edges that would lower it most."""
        n = self._n
        weights = self.cuts.weights
        inside = self.cuts.inside.astype(float)
        degrees, (balance, count), cuts = np.split(multipliers, [n, n + 2])
        cuts = np.maximum(cuts, 0)
        crossing = (inside.T * (cuts * weights[:, 0])) @ (1 - inside)
        between = (degrees[:, None] + degrees + crossing + crossing.T)[self.tails, self.heads][2 * n :]
        home = degrees + (cuts * weights[:, 1]) @ inside
        reduced = self.costs - np.r_[home + balance + count, home - balance, between]
        sides = np.r_[2 * degrees, min(count * np.array(self._routes)), cuts * weights[:, 2]]
        terms = np.r_[sides, reduced[reduced < 0]]
        largest = np.abs(multipliers).max()
        noise = MARGIN * (np.abs(terms).sum() + n * largest * np.abs(weights).max(initial=1))
        if (bound := float(terms.sum() - noise)) > self.bound:
            self.bound = bound
            self.reduced = np.maximum(reduced, 0)
            self.degrees = degrees
        lowering = np.setdiff1d(np.flatnonzero(reduced < -1e-6 * self._scale), self._columns)
        return lowering[np.argsort(reduced[lowering], kind="stable")[:n]]

    def _add_columns(self, edges: np.ndarray) -> None:
        n = self._n
        columns = []
        in_cuts = self.cuts.coefficients(self.tails[edges], self.heads[edges]).T
        for edge, coefficients in zip(edges.tolist(), in_cuts, strict=True):
            at_depot = [(n, 1), (n + 1, 1)] if edge < n else [(n, -1)]
            ends = at_depot if edge < 2 * n else [(self.tails[edge], 1)]
            columns.append([(self.heads[edge], 1), *ends, *entries(coefficients, n + 2)])
        if columns:
            costs = np.minimum(self.costs[edges] / self._scale, LARGEST_COST)
            self._lp.addCols(columns, costs.tolist(), None, [1] * len(edges))
            self._columns = np.r_[self._columns, edges]

    def _add_cuts(self, cuts: Cuts, edges: tuple[np.ndarray, np.ndarray]) -> None:
        if rows := [entries(coefficients, 0) for coefficients in cuts.coefficients(*edges)]:
            self._lp.addRows(rows, cuts.weights[:, 2].tolist(), [self._lp.infinity()] * len(rows))
            self.cuts = Cuts(*map(np.concatenate, zip(self.cuts, cuts, strict=True)))

    def _drop_slack_cuts(self, edges: tuple[np.ndarray, np.ndarray], values: np.ndarray) -> None:
        used = values > 1e-9
        activity = self.cuts.coefficients(edges[0][used], edges[1][used]) @ values[used]
        loose = activity - self.cuts.weights[:, 2] > 0.1 * self.cuts.weights[:, 0]
        if loose.sum() > self._n // 2:
            for row in self._n + 2 + np.flatnonzero(loose)[::-1]:
                self._lp.delRows(row, row)
            self.cuts = Cuts(self.cuts.inside[~loose], self.cuts.weights[~loose])


def entries(coefficients: np.ndarray, first: int) -> list[tuple[int, float]]:
    places = np.flatnonzero(coefficients)
    return list(zip((places + first).tolist(), coefficients[places].tolist(), strict=True))
