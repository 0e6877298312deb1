"""Branch, cut and price. SCIP keeps the tree over the edges, and the master program bounds each node."""

import math
from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT

from mtsp.algorithms.exact.cutting import include_rules
from mtsp.algorithms.exact.master import Master
from mtsp.algorithms.exact.network import cycles_of
from mtsp.algorithms.exact.node import FAR, Node
from mtsp.algorithms.exact.proof import Proof
from mtsp.bounds.lp import EdgeLp
from mtsp.bounds.relaxation import Relaxation
from mtsp.model.tolerances import TOLERANCE

WHOLE = 1e-5  # an edge's use this close to a whole number is one
CANDIDATES = 12  # long edges that are tried on the routes at hand
PROVEN = 4  # further edges, which did well before
FINALISTS = 4  # of those, at the root, get new routes too; fewer as the gap closes
ROUGHLY = 0.15  # of the way to the cutoff
MOST_CITIES = 200
LONGEST_ROUTE = 60
ROOT_ROUNDS = 8  # of cuts
NODE_ROUNDS = 2
CUTS_A_ROUND = 20
LEAST_VIOLATION = 0.03
SETTINGS = {"lp/solvefreq": -1, "nodeselection/bfs/stdpriority": 10**6, "conflict/enable": False}


# Which edge to branch on. One good choice near the root saves more than any number of quick nodes.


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
        if len(finalists) == 1:
            return finalists[0], *pairs[finalists[0]]
        for edge in finalists:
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


def can_price(relaxation: Relaxation) -> bool:
    problem = relaxation.problem
    small = len(relaxation.cities) <= MOST_CITIES and relaxation.sizes[1] <= LONGEST_ROUTE
    plain = problem.features <= {"forbidden_edges"} and problem.instance.symmetric
    return small and plain and problem.objective_type.choose(minsum=True, minmax=False)


class BranchAndPrice:
    def __init__(self, proof: Proof, relaxation: Relaxation, program: EdgeLp) -> None:
        self._proof = proof
        self._relaxation = relaxation
        self._separator = program.separator
        self._model = proof.new_model()
        self._master = Master(proof, relaxation, program)
        self._brancher = Brancher(self._master)
        self._variables: list[Any] = []  # per edge
        self._open: dict[int, Node] = {}  # by SCIP's number

    def solve(self) -> None:
        master = self._master
        proof = self._proof
        for _ in range(ROOT_ROUNDS):
            proof.raise_to_scip_bound(max(0.0, master.solve()))
            if proof.is_complete or proof.clock.expired or not master.is_solved:
                return
            master.drop_edges()
            if not self._add_cuts() | master.forbid_cycles():
                break
        self._variables = [self._model.addVar(vtype="I", ub=2) for _ in master.costs]
        self._model.addVar(obj=1.0)  # with no objective, SCIP would drop every node whose bound is above 0
        self._model.setParams(SETTINGS)
        include_rules(self._model, self)
        self._open[1] = master.leave()
        proof.search(self._model)

    def separate(self) -> Any:
        return SCIP_RESULT.DIDNOTRUN

    def enforce(self) -> Any:
        node = self._model.getCurrentNode()
        master = self._master
        proof = self._proof
        rounds = 0
        master.enter(self._open.pop(node.getNumber()))
        while (bound := master.solve()) * proof.scale <= proof.cutoff:
            if proof.clock.expired or not master.is_solved:
                return self._give_up()
            self._model.updateNodeLowerbound(node, bound)
            flow = master.flow
            rounds = rounds + 1
            before = proof.cost
            if np.abs(flow - np.rint(flow)).max() < WHOLE:
                if self._take(np.rint(flow)) and proof.cost == before:
                    if bound * proof.scale < proof.cutoff * (1 - TOLERANCE):
                        raise RuntimeError("the linear program was not solved exactly enough for a proof")
                    break
            else:
                master.drop_edges()
                if rounds > NODE_ROUNDS or not self._add_cuts():
                    return self._branch(bound)
        return SCIP_RESULT.CUTOFF

    def _add_cuts(self) -> bool:
        master = self._master
        seeds = len(self._relaxation.cities)
        cuts = self._separator.cuts(master.edges, master.flow, seeds, LEAST_VIOLATION, CUTS_A_ROUND)
        if len(cuts.inside):
            master.drop_slack_cuts()
            master.add_cuts(cuts)
        return bool(len(cuts.inside))

    def _take(self, counts: np.ndarray) -> bool:
        """Returns whether this whole-number solution is valid. If not, it is cut off."""
        cycles = [cycle.cities for cycle in cycles_of(*self._master.edges, counts, directed=False)]
        if self._proof.offer([self._relaxation.cities[cities].tolist() for cities in cycles]):
            return True
        if not len((cuts := self._separator.cuts_on(cycles, self._master.edges, counts)).inside):
            raise RuntimeError("the model allowed routes that the check refuses")
        self._master.add_cuts(cuts)
        return False

    def _branch(self, bound: float) -> Any:
        flow = self._master.flow
        edge, lower, higher = self._brancher.children(bound)
        down, _, up = self._model.branchVarVal(self._variables[edge], math.floor(flow[edge]) + 0.5)
        self._open[down.getNumber()] = lower
        self._open[up.getNumber()] = higher
        return SCIP_RESULT.BRANCHED

    def _give_up(self) -> Any:
        """End the search with this node still open, so that the bound stays what it is."""
        self._model.interruptSolve()
        self._open[self._model.createChild(0, 0).getNumber()] = self._master.leave()
        return SCIP_RESULT.BRANCHED
