"""The earlier names of modules that have moved.

An earlier name can still be imported, by users' programs, configs and stored pickles alike. A revision is
always computed from the earlier name, so moving a module changes no run's id.
"""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


def _into(package: str, names: str, old: str = "mtsp") -> dict[str, tuple[str, ...]]:
    return {f"{old}.{name}": (f"{package}.{name}",) for name in names.split()}


# An earlier name, and the modules that now hold its contents. A package's entry also covers its modules.
MOVED = {
    **_into("mtsp.model", "check depots feasibility generate instance limits metrics"),
    **_into("mtsp.search", "budget checkpoint driver registry result solver team threads"),
    **_into("mtsp.reference", "best_known known_bounds"),
    **_into("mtsp.support", "collector console flags"),
    **_into("mtsp.algorithms.adapters", "external lkh ortools pyvrp", old="mtsp.algorithms"),
    "mtsp.code": ("mtsp.plugins",),
    "mtsp.problem": ("mtsp.model.problem", "mtsp.model.definition", "mtsp.model.settings"),
}
# Names that an earlier module had and its successors lack.
_RENAMED: dict[str, dict[str, Callable[[Any], Any]]] = {
    "mtsp.problem": {
        "FEATURES": lambda module: module.STANDARD_FEATURES,
        "VARIANTS": lambda module: module.STANDARD_FEATURES - {"forbidden_edges"},
        "OBJECTIVES": lambda _: {
            name: one.title for name, one in import_module("mtsp.model.objectives").OBJECTIVES.items()
        },
    },
    "mtsp.checkpoint": {"Keeper": lambda module: module.CheckpointStore},
}


def current_names(name: str) -> tuple[str, ...]:
    """What a dotted name has become, or nothing if it has not moved."""
    for old, homes in MOVED.items():
        if name == old or name.startswith(f"{old}."):
            return tuple(home + name[len(old) :] for home in homes)
    return ()


def first_name(name: str) -> str:
    """The name under which a module, or a class given by its dotted path, was first released."""
    for old, homes in MOVED.items():
        for home in homes:
            if name == home or name.startswith(f"{home}."):
                return old + name[len(home) :]
    return name


class _Finder:
    """The finder and loader of an earlier name. Its module gets all that the successors hold."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: Any = None
    ) -> ModuleSpec | None:
        homes = current_names(name)
        try:
            is_package = bool(homes) and hasattr(import_module(homes[0]), "__path__")
        except ModuleNotFoundError as error:
            if error.name is None or not homes[0].startswith(error.name):
                raise
            return None
        return ModuleSpec(name, self, is_package=is_package) if homes else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for home in reversed(current_names(module.__name__)):
            contents = vars(import_module(home))
            vars(module).update(
                {name: value for name, value in contents.items() if not name.startswith("__")}
            )
        vars(module).update({name: find(module) for name, find in _RENAMED.get(module.__name__, {}).items()})


def install() -> None:
    """Make the earlier names importable."""
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.append(_Finder())
