"""One node's linear program over the routes found so far, on SCIP's LP solver.

Before the routes come helpers. The first is costly and meets every row by itself, so there is always a
solution. The others hold the cities' multipliers in a box (the boxstep method), without which
those swing for hundreds of rounds when routes are long. The first row, the depot's, has no box: it fixes the
number of routes, and so keeps the program bounded.
"""

import math
from itertools import compress

import numpy as np
from pyscipopt import LP, SCIP_LPPARAM

from mtsp.algorithms.exact.node import FAR, Constraint, Duals, Node, edge_row
from mtsp.bounds.lp import entries

TRIAL_PIVOTS = 100  # for one branch of a candidate


class RouteLp:
    def __init__(self, node: Node, costs: np.ndarray, edge_at: np.ndarray, longest: int, dear: float) -> None:
        self.rows: list[Constraint] = []
        self.routes: list[list[int]] = []
        self._costs = costs
        self._edge_at = edge_at
        self._degrees = len(node.centre.degrees)
        self._lp = LP()
        self._helpers = 1 + 2 * self._degrees
        self._uses = np.zeros((0, longest + 1), int)  # each route's edges, filled up with -1
        self._table = np.zeros((0, len(costs) + 1), np.float32)  # the rows, and then a 0 for that -1
        self._sides = np.zeros((0, 2))
        self._lp.setIntParam(SCIP_LPPARAM.SCALING, 0)
        self._lp.setIntParam(SCIP_LPPARAM.PRESOLVING, 0)
        self._lp.addCol([], dear)
        self.add_rows(node.rows)
        walls = [[(row, sign)] for sign in (1, -1) for row in range(1, self._degrees + 1)]
        self._lp.addCols(walls, [0.0] * len(walls))
        self.add_routes([route for route in node.routes if node.most[self.edges_of(route)].all()])

    def solve(self, *, dual: bool) -> bool:
        """After thousands of changes the solver can lose its way. Then it starts afresh."""
        for afresh, method in ((0, dual), (1, True), (1, False)):
            self._lp.setIntParam(SCIP_LPPARAM.FROMSCRATCH, afresh)
            self._lp.solve(dual=method)
            if self._lp.isOptimal():
                return True
        return False

    def set_box(self, centre: Duals, width: float) -> None:
        for column, cost in enumerate(np.r_[width + centre.degrees, width - centre.degrees].tolist(), 1):
            self._lp.chgObj(column, cost)

    @property
    def value(self) -> float:
        return self._lp.getObjVal()

    @property
    def is_boxed_in(self) -> bool:
        """Then the solution breaks the degrees, and its value is too low."""
        return sum(self._lp.getPrimal()[1 : self._helpers]) > 1e-6

    def weights(self) -> np.ndarray:
        return np.array(self._lp.getPrimal()[self._helpers :])

    def flow(self) -> np.ndarray:
        values = np.repeat(self.weights(), self._uses.shape[1])
        return np.bincount(self._uses.ravel() + 1, values, len(self._costs) + 1)[1:]

    def prices(self) -> Duals:
        values = np.array(self._lp.getDual())
        sides = np.where(values > 0, self._sides[:, 0], self._sides[:, 1])
        used = (values != 0) & (np.abs(sides) < FAR)
        costs = self._costs - values[used] @ self._table[used, :-1]
        return Duals(float(values[used] @ sides[used]), costs, values[1 : self._degrees + 1])

    def totals(self, per_edge: np.ndarray) -> np.ndarray:
        """Of each route."""
        return np.append(per_edge, 0)[self._uses].sum(axis=1)

    def edges_of(self, route: list[int]) -> list[int]:
        return sorted(self._edge_at[[-1, *route], [*route, -1]].tolist())

    def add_routes(self, routes: list[list[int]]) -> None:
        if routes:
            width = self._uses.shape[1]
            uses = np.array([edges + [-1] * (width - len(edges)) for edges in map(self.edges_of, routes)])
            columns = [entries(column, 0) for column in self._table[:, uses].sum(axis=2).T]
            self._lp.addCols(columns, np.append(self._costs, 0)[uses].sum(axis=1).tolist())
            self.routes = self.routes + routes
            self._uses = np.vstack([self._uses, uses])

    def delete_routes(self, unwanted: np.ndarray) -> None:
        for column in self._helpers + np.flatnonzero(unwanted)[::-1]:
            self._lp.delCols(column, column)
        self._uses = self._uses[~unwanted]
        self.routes = list(compress(self.routes, ~unwanted))

    def add_rows(self, rows: list[Constraint]) -> None:
        table = np.pad(np.array([row.coefficients for row in rows], np.float32), ((0, 0), (0, 1)))
        sides = np.array([(row.least, row.most) for row in rows], float)
        in_first = [[(0, row.least)] if row.least > -FAR else [] for row in rows]
        in_routes = [entries(row, self._helpers) for row in table[:, self._uses].sum(axis=2)]
        self._lp.addRows([a + b for a, b in zip(in_first, in_routes, strict=True)], *sides.T.tolist())
        self.rows = self.rows + rows
        self._table = np.vstack([self._table, table])
        self._sides = np.vstack([self._sides, sides])

    def drop_slack_cuts(self, flow: np.ndarray) -> None:
        surplus = self._table[:, :-1] @ flow.astype(np.float32) - self._sides[:, 0]
        slack = (surplus > 0.05) & np.array([row.is_cut for row in self.rows])
        for row in np.flatnonzero(slack)[::-1]:
            self._lp.delRows(row, row)
        self.rows = list(compress(self.rows, ~slack))
        self._table = self._table[~slack]
        self._sides = self._sides[~slack]

    def try_branches(self, edges: list[int], flow: np.ndarray) -> np.ndarray:
        """About the value with each edge's use rounded down, and up. The program is of no use afterwards."""
        self.solve(dual=False)
        self._lp.setIntParam(SCIP_LPPARAM.FROMSCRATCH, 0)
        self._lp.setIntParam(SCIP_LPPARAM.LPITLIM, TRIAL_PIVOTS)
        first = len(self.rows)
        values = np.zeros((len(edges), 2))
        self.add_rows([edge_row(edge, len(self._costs)) for edge in edges])
        for k, edge in enumerate(edges):
            for side, limits in enumerate([(-FAR, math.floor(flow[edge])), (math.ceil(flow[edge]), FAR)]):
                self._lp.chgSide(first + k, *limits)
                values[k, side] = self._lp.solve()
            self._lp.chgSide(first + k, -FAR, FAR)
        return values
