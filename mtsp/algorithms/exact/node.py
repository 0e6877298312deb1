"""A program over routes as plain data, which is what a node of the tree keeps."""

from typing import NamedTuple

import numpy as np

FAR = 1e20  # no limit, to the solver


class Duals(NamedTuple):
    """No solution costs less than `paid` and its edges' `costs`."""

    paid: float
    costs: np.ndarray
    degrees: np.ndarray  # the multipliers of the cities' rows

    def towards(self, other: "Duals", share: float) -> "Duals":
        paid = self.paid + share * (other.paid - self.paid)
        costs = self.costs + share * (other.costs - self.costs)
        return Duals(paid, costs, self.degrees + share * (other.degrees - self.degrees))


class Constraint(NamedTuple):
    coefficients: np.ndarray  # per edge
    least: float
    most: float
    is_cut: bool = False  # so it may go when it is slack


class Node(NamedTuple):
    """A child begins from its parent's rows, routes and prices, which are nearly those that it needs."""

    rows: list[Constraint]
    routes: list[list[int]]
    least: np.ndarray  # this and the next per edge: its use
    most: np.ndarray
    centre: Duals

    def with_use(self, edge: int, least: float, most: float) -> "Node":
        """An edge that is closed needs no row, since no route is made with it."""
        lows = self.least.copy()
        highs = self.most.copy()
        lows[edge] = max(least, lows[edge])
        highs[edge] = min(most, highs[edge])
        rows = [*self.rows, edge_row(edge, len(lows), least, most)] if most else self.rows
        return self._replace(rows=rows, least=lows, most=highs)


def edge_row(edge: int, edges: int, least: float = -FAR, most: float = FAR) -> Constraint:
    return Constraint(np.arange(edges) == edge, least, most)
