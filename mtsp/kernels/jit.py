"""The three ways in which a kernel is compiled, and the alarm that kernels watch.

The private parts of numba that are used here only save time. Each is left out where numba no longer has it.
"""

import logging
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

import numba
import numpy as np
from numba import njit, types
from numba.extending import intrinsic

from mtsp.kernels.cache import attach_cache, known_options

Function = TypeVar("Function", bound=Callable[..., Any])

LINK_ONLY_RELEASES = ("0.68.",)

if numba.config.DISABLE_JIT:  # the kernels use instructions that have no form in plain Python
    logging.getLogger(__name__).warning(
        "NUMBA_DISABLE_JIT is set, but the built-in algorithms cannot run uncompiled, so it is turned off. "
        "To debug a function of your own, take @numba.njit off it."
    )
    os.environ["NUMBA_DISABLE_JIT"] = "0"
    numba.config.DISABLE_JIT = False

# Casts. numba adds no test for a negative index to an unsigned one, and compiles a kernel once for each type.
signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]
unsigned: Callable[[Any], int] = np.uint32  # type: ignore[assignment]

# Without numba's runtime a kernel cannot allocate, and passing arrays around costs no reference counting.
_OPTIONS = {"nogil": True, "error_model": "numpy"} | known_options(no_cfunc_wrapper=True, _nrt=False)


def entry(function: Function) -> Function:
    """A kernel that Python calls, always with the same types. It is cached on disk."""
    dispatcher = njit(**_OPTIONS)(function)
    attach_cache(dispatcher, function)
    return dispatcher


def kernel(function: Function) -> Function:
    """A kernel that only other kernels call."""
    return _inner(function)


def inlined(function: Function) -> Function:
    """A small or hot kernel. A real call would copy every array of every named tuple onto the stack."""
    return _inner(function, forceinline=True)


def _inner(function: Function, **options: bool) -> Function:
    options = known_options(no_cpython_wrapper=True, **options)
    dispatcher = njit(**options, **_OPTIONS, **_link_only())(function)
    dispatcher_type: type = type(dispatcher)
    with suppress(TypeError):
        dispatcher.__class__ = _refusing_python(dispatcher_type)
    return dispatcher


@cache
def _refusing_python(dispatcher_type: type) -> type:
    """An inner kernel has no entry from Python, so numba would jump to a null address."""

    def refuse(self: Any, *_arguments: Any, **_keywords: Any) -> Any:
        raise TypeError(f"{self.__name__} is for other kernels only. From Python, use mtsp.operators.")

    return type("InnerKernel", (dispatcher_type,), {"__call__": refuse})


def _link_only() -> dict[str, Any]:
    """Only with the releases of numba that it was tested with. With any other, compiling takes longer."""
    if numba.__version__.startswith(LINK_ONLY_RELEASES):
        with suppress(ImportError):
            from mtsp.kernels.link_only import LinkOnlyCompiler

            return {"pipeline_class": LinkOnlyCompiler}
    return {}


@intrinsic
def alarm_is_set(_typing: Any, alarm: Any) -> Any:
    """Whether another thread has set `alarm[0]`. The load is atomic, so it is never hoisted out of a loop."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        flag = builder.load_atomic(array.data, "monotonic", 1)
        return builder.icmp_unsigned("!=", flag, flag.type(0))

    return types.boolean(alarm), generate
