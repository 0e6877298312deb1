"""SCIP's handler for the rules that are too many to write down."""

from typing import Any, Protocol

from pyscipopt import SCIP_RESULT, Conshdlr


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
