"""A user's numba function, compiled afresh with bounds checks, together with every helper that it calls."""

from collections.abc import Callable
from functools import lru_cache
from types import CellType, FunctionType, ModuleType
from typing import Any

import numba

from mtsp.plugins.objects import code_objects

_KEPT_OPTIONS = ("fastmath", "error_model")
_LIBRARIES = ("mtsp", "numba", "numpy", "scipy")


@lru_cache(maxsize=64)
def with_bounds_checks(function: Callable[..., Any]) -> Callable[..., Any]:
    """A wrong index then raises instead of corrupting memory. A plain Python function stays as it is."""
    return _Copier().checked(function, is_helper=False) if numba.extending.is_jitted(function) else function


class _Copier:
    """The user's own objects are never changed: the copies get globals and closures of their own."""

    def __init__(self) -> None:
        self._copies: dict[int, Any] = {}

    def checked(self, dispatcher: Any, *, is_helper: bool = True) -> Any:
        if id(dispatcher) in self._copies:
            return self._copies[id(dispatcher)]
        original = dispatcher.py_func
        namespace = dict(original.__globals__)
        cells = tuple(CellType() for _ in original.__closure__ or ())
        function = FunctionType(original.__code__, namespace, original.__name__, original.__defaults__, cells)
        options = {name: value for name, value in dispatcher.targetoptions.items() if name in _KEPT_OPTIONS}
        copied: Any = numba.njit(boundscheck=True, locals=dispatcher.locals, **options)(function)
        self._copies[id(dispatcher)] = copied  # before its helpers, which may call it in turn
        names = {name for code in code_objects(original.__code__) for name in code.co_names}
        namespace |= {name: self._replaced(namespace[name], names) for name in names & namespace.keys()}
        for cell, old in zip(cells, original.__closure__ or (), strict=True):
            cell.cell_contents = self._replaced(old.cell_contents, names)
        if is_helper and not getattr(dispatcher, "_can_compile", True):  # it declares its types
            for signature in dispatcher.nopython_signatures:
                copied.compile(signature)
            copied.disable_compile()
        return copied

    def _replaced(self, value: Any, names: set[str]) -> Any:
        """`names` are the attributes that the calling code may look up in a module."""
        if numba.extending.is_jitted(value) and not _is_library(value.py_func.__module__):
            return self.checked(value)
        if type(value) is tuple:
            return tuple(self._replaced(item, names) for item in value)
        if not isinstance(value, ModuleType) or _is_library(value.__name__):
            return value
        module = ModuleType(value.__name__)
        vars(module).update(vars(value))
        vars(module).update(
            {name: self._replaced(vars(value)[name], names - {name}) for name in names & vars(value).keys()}
        )
        return (
            module
            if any(vars(module)[name] is not vars(value)[name] for name in names & vars(value).keys())
            else value
        )


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES
