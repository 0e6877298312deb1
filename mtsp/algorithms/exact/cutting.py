"""Branch and cut on the edges, for any problem."""

from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np
from pyscipopt import SCIP_RESULT, Conshdlr, quicksum

from mtsp.algorithms.adapters.conversion import order_by_salesman
from mtsp.algorithms.exact.network import DEPOT, Cycle, Network, cycles_of
from mtsp.algorithms.exact.proof import Proof
from mtsp.bounds.lp import EdgeLp
from mtsp.bounds.separation import Cuts
from mtsp.kernels.translate import is_minmax
from mtsp.model.check import schedule
from mtsp.model.tolerances import OVERSHOOT, exceeds

CUTS_A_ROUND = 15
LEAST_VIOLATION = 0.15
SEEDS = 25
SETTINGS = {  # many quick nodes do better here than few thorough ones
    "separating/maxrounds": 2,
    "separating/aggregation/freq": -1,
    "separating/gomory/freq": 0,
    "separating/zerohalf/freq": 5,
    "branching/relpscost/maxreliable": 2,
    "conflict/enable": False,
}


# SCIP's handler for the rules that are too many to write down.


class Formulation(Protocol):
    def separate(self) -> Any:
        """Cut off the node's fractional solution, if a cut is found. Returns SCIP's result."""

    def enforce(self) -> Any:
        """Take the node's solution and close the node, or cut it off, or branch."""


class _Rules(Conshdlr):
    def __init__(self, formulation: Formulation, variables: list[Any]) -> None:
        self._formulation = formulation
        self._variables = variables

    def conssepalp(self, *_: Any) -> dict[str, Any]:
        return {"result": self._formulation.separate()}

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        return {"result": self._formulation.enforce()}

    def consenfops(self, *_: Any) -> dict[str, Any]:
        has_lp = self.model.getParam("lp/solvefreq") >= 0
        return {"result": SCIP_RESULT.SOLVELP if has_lp else self._formulation.enforce()}

    def conscheck(self, *_: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.INFEASIBLE}

    def conslock(self, constraint: Any, kind: Any, up: int, down: int) -> None:
        """No variable may be rounded either way behind these rules' back."""
        for variable in self._variables:
            self.model.addVarLocksType(variable, kind, up + down, up + down)


def include_rules(model: Any, formulation: Formulation) -> None:
    """They are enforced last, when all else holds."""
    order = {"sepapriority": 10**6, "enfopriority": -(10**7), "chckpriority": -(10**7)}
    model.includeConshdlr(
        _Rules(formulation, model.getVars()), "routes", "", sepafreq=1, needscons=False, **order
    )


class BranchAndCut:
    def __init__(self, proof: Proof, network: Network, program: EdgeLp) -> None:
        self._proof = proof
        self._problem = proof.problem
        self._network = network
        self._model = proof.new_model()
        self._edges = network.undirected
        self._separator = program.separator
        self._model.setParams(SETTINGS)
        self._variables = self._add_edges()
        self._add_cities()
        self._add_salesmen()
        for coefficients, least in self._rows(program.cuts):
            cut = self._sum(coefficients) >= least
            self._model.addCons(cut, dynamic=True, removable=True, propagate=False)
        include_rules(self._model, self)

    def solve(self) -> None:
        self._proof.search(self._model)

    def separate(self) -> Any:
        cuts = self._separator.cuts(self._edges, self._values(), SEEDS, LEAST_VIOLATION, CUTS_A_ROUND)
        for coefficients, least in self._rows(cuts):
            row = self._model.createEmptyRowUnspec(lhs=least, local=False)
            self._model.cacheRowExtensions(row)
            for edge in np.flatnonzero(coefficients).tolist():
                self._model.addVarToRow(row, self._variables[edge], coefficients[edge])
            self._model.flushRowExtensions(row)
            hopeless = self._model.addCut(row)
            self._model.addPoolCut(row)
            self._model.releaseRow(row)
            if hopeless:
                return SCIP_RESULT.CUTOFF
        return SCIP_RESULT.SEPARATED if len(cuts.inside) else SCIP_RESULT.DIDNOTFIND

    def enforce(self) -> Any:
        network = self._network
        counts = np.rint(self._values())
        cycles = cycles_of(network.tails, network.heads, counts, directed=network.directed)
        cuts = self._separator.cuts_on([cycle.cities for cycle in cycles], self._edges, counts)
        rows = list(self._rows(cuts)) or [row for cycle in cycles for row in self._bans(cycle)]
        for coefficients, least in rows:
            self._model.addCons(self._sum(coefficients) >= least)
        if rows:
            return SCIP_RESULT.CONSADDED
        if not self._proof.offer(order_by_salesman(self._problem.depots, list(map(self._route, cycles)))):
            raise RuntimeError("the model allowed routes that the check refuses")
        return SCIP_RESULT.CUTOFF

    def _add_edges(self) -> list[Any]:
        """A route with one city uses its undirected edge twice."""
        network = self._network
        twice = (network.tails == DEPOT) & (not network.directed and network.relaxation.sizes[0] == 1)
        costs = network.lengths / self._proof.scale * (not is_minmax(self._problem))
        pairs = zip(twice.tolist(), costs.tolist(), strict=True)
        return [self._model.addVar(vtype="I", ub=1 + both, obj=cost) for both, cost in pairs]

    def _add_cities(self) -> None:
        """Each is visited in one layer. Of equal salesmen, the k-th takes none of the k - 1 farthest."""
        network = self._network
        model = self._model
        depots = self._problem.depots
        ranks = [depots[: own[0]].count(depots[own[0]]) for own in network.salesmen]
        for rank, city in enumerate(np.argsort(-network.relaxation.out, kind="stable").tolist()):
            if self._proof.clock.expired:
                return
            several = len(ranks) > 1
            visits = [model.addVar(vtype="B", ub=int(own <= rank)) if several else 1 for own in ranks]
            if several:
                model.addCons(quicksum(visits) == 1)
            leaving = network.tails == city
            entering = network.heads == city
            for layer, visit in enumerate(visits):
                for ends in (leaving, entering) if network.directed else ((leaving | entering) / 2,):
                    model.addCons(self._sum(ends * (network.layers == layer)) == visit)

    def _add_salesmen(self) -> None:
        network = self._network
        model = self._model
        problem = self._problem
        scale = self._proof.scale
        longest = model.addVar(obj=float(is_minmax(problem)))
        going = []
        for layer, own in enumerate(network.salesmen):
            inside = network.layers == layer
            fewest = len(own) * bool(problem.min_cities)
            going.append(model.addVar(vtype="I", lb=fewest, ub=len(own), obj=problem.salesman_cost / scale))
            model.addCons(self._sum(inside & (network.tails == DEPOT)) == (2 - network.directed) * going[-1])
            length = self._sum(inside * network.lengths / scale)
            if is_minmax(problem):
                model.addCons(length <= longest)
            if problem.max_length is not None:
                model.addCons(length <= problem.max_length * (1 + OVERSHOOT) / scale)
        model.addCons(quicksum(going) >= network.relaxation.routes[0])

    def _bans(self, cycle: Cycle) -> Iterator[tuple[np.ndarray, float]]:
        """A row against the route if it breaks a rule, or against as much of it as is needed to be late."""
        depot, route = self._route(cycle)
        problem = self._problem
        edges = cycle.edges
        fewest, most = self._network.relaxation.sizes
        windows = problem.instance.windows
        length = self._network.lengths[edges].sum()
        too_long = problem.max_length is not None and exceeds(length, problem.max_length)
        visits = () if windows is None else enumerate(schedule(problem, depot, route))
        late = [k for k, visit in visits if exceeds(visit.start, np.asarray(windows)[visit.position, 1])]
        if late or too_long or not fewest <= len(route) <= most:
            banned = edges[: min(late, default=len(edges))]
            yield -np.isin(np.arange(len(self._variables)), banned).astype(float), 1 - len(banned)

    def _route(self, cycle: Cycle) -> tuple[int, list[int]]:
        salesman = self._network.salesmen[self._network.layers[cycle.edges[0]]][0]
        return self._problem.depots[salesman], self._network.relaxation.cities[cycle.cities].tolist()

    def _rows(self, cuts: Cuts) -> Iterator[tuple[np.ndarray, float]]:
        return zip(cuts.coefficients(*self._edges), cuts.weights[:, 2].tolist(), strict=True)

    def _sum(self, coefficients: np.ndarray) -> Any:
        edges = np.flatnonzero(coefficients).tolist()
        return quicksum(float(coefficients[edge]) * self._variables[edge] for edge in edges)

    def _values(self) -> np.ndarray:
        return np.array([variable.getLPSol() for variable in self._variables])
