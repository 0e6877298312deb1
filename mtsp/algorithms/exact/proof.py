"""The best solution and the best bound, and what SCIP is told of them.

SCIP is never given a solution. It looks for one below a cutoff, and each that it finds is checked and kept
here, and lowers the cutoff. So a search that ends has proved that nothing is below the last cutoff.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING, Eventhdlr, Model

from mtsp.bounds.relaxation import has_whole_costs, rounded_up
from mtsp.errors import InvalidSolution
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.model.tolerances import TOLERANCE, proves
from mtsp.search.budget import Clock

PROCESSOR_CLOCK = 1  # SCIP's name for it
NOISE = TOLERANCE / 3  # relative: what SCIP's bounds are lowered by
SIZE = 1e4  # of the objective as SCIP sees it, since its tolerances are partly absolute
SCALE_RANGE = 10  # the factor by which the cost may fall before the model is built anew


class Proof:
    def __init__(self, problem: Problem, clock: Clock, should_stop: Callable[[], bool]) -> None:
        self.problem = problem
        self.clock = clock
        self._should_stop = should_stop
        self.cost = math.inf
        self.bound = 0.0
        self.scale = 1.0
        self.routes: Routes = []
        self._has_model = False
        self._whole = has_whole_costs(problem)
        self._model = None

    @property
    def is_complete(self) -> bool:
        return proves(self.bound, self.cost)

    @property
    def is_scale_too_coarse(self) -> bool:
        """Whether the cost is so far below the model's scale that SCIP cannot tell solutions apart."""
        return self._has_model and SCALE_RANGE * self.cost < SIZE * self.scale

    @property
    def cutoff(self) -> float:
        """A solution that is better at all is below this, or within the tolerance."""
        step = max(NOISE * self.cost, 0.999 - 2 * NOISE * self.cost if self._whole else 0)
        return self.cost - step if self.routes else math.inf

    def offer(self, routes: Routes) -> bool:
        """Returns whether they are valid."""
        with suppress(InvalidSolution):
            if (cost := self.problem.cost(routes)) < self.cost:
                self.cost = cost
                self.routes = routes
                if self._model:
                    self._model.setObjlimit(self.cutoff / self.scale)
            return True
        return False

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, rounded_up(self.problem, bound))

    def raise_to_scip_bound(self, bound: float) -> None:
        """Part of SCIP's noise is absolute, and so grows with the scale."""
        value = min(bound * self.scale, self.cutoff)
        self.raise_bound(min(value * (1 - NOISE), value - NOISE * SIZE * self.scale / SCALE_RANGE))

    def new_model(self) -> Any:
        """Its costs are to be divided by `scale`."""
        matrix = self.problem.matrix
        longest = np.max(matrix, where=np.isfinite(matrix), initial=0)
        self.scale = (self.cost if self.routes else max(self.bound, longest / SCALE_RANGE)) / SIZE or 1.0
        self._has_model = True
        model = Model()
        model.hideOutput()
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setPresolve(SCIP_PARAMSETTING.OFF)  # it cannot see the rules that are added on demand
        settings = {"misc/usesymmetry": 0, "misc/allowstrongdualreds": False, "misc/allowweakdualreds": True}
        model.setParams(
            settings | {"misc/catchctrlc": False, "misc/scaleobj": False, "numerics/feastol": 1e-7}
        )
        model.includeEventhdlr(_Pacer(self._after_node), "pacer", "")
        return model

    def search(self, model: Any) -> None:
        if self.clock.expired:
            return
        self._model = model
        if self.routes:
            model.setObjlimit(self.cutoff / self.scale)
        if self.clock.budget.cpu_seconds and not self.clock.budget.seconds:
            model.setParam("timing/clocktype", PROCESSOR_CLOCK)
        model.setParam("limits/time", min(max(self.clock.remaining, 0), 1e9))
        model.optimizeNogil()
        self._model = None
        if model.getStatus() == "infeasible":
            self.raise_to_scip_bound(math.inf)
        elif model.getStatus() == "timelimit":
            self._note_bound(model)

    def _after_node(self, model: Any) -> None:
        self._note_bound(model)
        if self.clock.expired or self.is_scale_too_coarse or self._should_stop():
            model.interruptSolve()

    def _note_bound(self, model: Any) -> None:
        if abs(bound := model.getDualbound()) < model.infinity():
            self.raise_to_scip_bound(bound)


class _Pacer(Eventhdlr):
    def __init__(self, call: Callable[[Any], None]) -> None:
        self._call = call

    def eventinit(self) -> None:
        self.model.catchEvent(SCIP_EVENTTYPE.NODEFOCUSED, self)

    def eventexec(self, event: Any) -> None:
        self._call(self.model)
