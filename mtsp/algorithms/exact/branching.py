"""Which edge to branch on. One good choice near the root saves more than any number of quick nodes."""

import math

import numpy as np

from mtsp.algorithms.exact.master import Master
from mtsp.algorithms.exact.node import FAR, Node

WHOLE = 1e-5  # an edge's use this close to a whole number is one
CANDIDATES = 12  # long edges that are tried on the routes at hand
PROVEN = 4  # further edges, which did well before
FINALISTS = 4  # of those, at the root, get new routes too; fewer as the gap closes
ROUGHLY = 0.15  # of the way to the cutoff


class Brancher:
    def __init__(self, master: Master) -> None:
        self._master = master
        self._root_gap = 0.0
        self._record = np.zeros(len(master.costs))  # per edge: its score when it was last a finalist

    def children(self, bound: float) -> tuple[int, Node, Node]:
        """An edge, and the node with its use rounded down and up. The master is left in neither."""
        master = self._master
        master.drop_slack_cuts()
        parent = master.leave()
        flow = master.flow
        gap = master.cutoff - bound
        self._root_gap = self._root_gap or gap
        edges = self._candidates(flow)
        guesses = np.clip(master.try_branches(edges) - bound, 1e-3, 2 * gap + 1).prod(axis=1)
        ranked = [edges[k] for k in np.argsort(-guesses, kind="stable")]
        veteran = [edge for edge in [max(edges, key=self._record.item)] if self._record[edge]]
        count = math.ceil(FINALISTS * gap / self._root_gap - 0.5) if gap > 0 else 1
        finalists = list(dict.fromkeys([ranked[0], *veteran, *ranked]))[: max(1, count)]
        pairs = {edge: _split(parent, edge, flow[edge]) for edge in finalists}
        for edge in finalists if len(finalists) > 1 else ():
            (low, down), (high, up) = map(self._probe, pairs[edge])
            pairs[edge] = (down, up)
            self._record[edge] = np.clip(np.array([low, high]) - bound, 1e-3, gap).prod()
        best = max(finalists, key=self._record.item)
        return best, *pairs[best]

    def _candidates(self, flow: np.ndarray) -> list[int]:
        doubt = np.minimum(flow % 1, 1 - flow % 1)
        doubt[doubt < WHOLE] = 0
        merits = (doubt * (1 + self._master.costs) ** 0.5, CANDIDATES), (doubt * self._record, PROVEN)
        edges = [
            edge
            for merit, count in merits
            for edge in np.argsort(-merit, kind="stable")[:count]
            if merit[edge]
        ]
        return list(dict.fromkeys(map(int, edges)))

    def _probe(self, node: Node) -> tuple[float, Node]:
        self._master.enter(node)
        return self._master.solve(ROUGHLY), self._master.leave()


def _split(parent: Node, edge: int, use: float) -> tuple[Node, Node]:
    return parent.with_use(edge, -FAR, math.floor(use)), parent.with_use(edge, math.ceil(use), FAR)
