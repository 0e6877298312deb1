"""The multiple travelling salesman problem and its solvers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mtsp.bounds import bound
from mtsp.errors import InputError, InvalidSolution, NoSolution
from mtsp.model.front import FrontPoint
from mtsp.model.instance import Instance
from mtsp.model.problem import Problem
from mtsp.search.budget import Budget, Clock
from mtsp.search.chain import Chain
from mtsp.search.driver import solve
from mtsp.search.result import Result
from mtsp.search.solver import Algorithm, FrontSearch, Search

if TYPE_CHECKING:
    from mtsp import operators
    from mtsp.algorithms.adapters.external import External
    from mtsp.io import read_instance, read_routes

__all__ = [
    "Algorithm",
    "Budget",
    "Chain",
    "Clock",
    "External",
    "FrontPoint",
    "FrontSearch",
    "InputError",
    "Instance",
    "InvalidSolution",
    "NoSolution",
    "Problem",
    "Result",
    "Search",
    "bound",
    "operators",
    "read_instance",
    "read_routes",
    "solve",
]


def __getattr__(name: str) -> Any:
    """These names are slow to import, and a worker needs none of them."""
    if name in ("read_instance", "read_routes"):
        return getattr(import_module("mtsp.io"), name)
    if name == "External":
        return import_module("mtsp.algorithms.adapters.external").External
    if name == "operators":
        return import_module(f"mtsp.{name}")
    raise AttributeError(f"module 'mtsp' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
