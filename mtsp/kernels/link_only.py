"""A compiler for kernels that only other kernels call. It rests on private parts of numba.

numba optimises every function and makes machine code for it, and then does both again in each caller. For a
kernel that Python never calls, only the last time is needed. That saves a third of a first launch.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _NoEnvironment:
    """numba would write to a variable in the machine code, which does not exist."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, *_: Any) -> None:
        pass


class _LinkOnlyLibrary(JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        return _NoEnvironment(self._codegen)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, _name: str) -> int:
        self._ensure_finalized()
        return 0


class LinkOnlyCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any, **keywords: Any) -> None:
        library = library or _LinkOnlyLibrary(target.codegen(), "kernel")
        super().__init__(typing, target, library, *others, **keywords)
