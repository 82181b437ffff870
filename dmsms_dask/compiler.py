"""The ways this package compiles a function: on first call, cached, and without the GIL.

Fast-math stays off, so that all CPUs round alike.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np

from dmsms_dask.compile_cache import CompileCache

F = TypeVar("F", bound=Callable[..., Any])


# Numba compiles a callee anew for each integer constant passed to it, unless the constant is cast.
integer = cast(Callable[[int], int], np.int64)


def compiled(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher: Any = numba.njit(**options)(function)
    with suppress(RuntimeError):  # no writable cache folder: compile in memory
        dispatcher._cache = CompileCache(function)
    return cast(F, dispatcher)


def compiled_without_allocation(function: F) -> F:
    """For hot loops: they make no arrays, and so skip the atomic counting of references."""
    return compiled(function, _nrt=False)


def subroutine(function: F) -> F:
    """Compiled once for all its callers, which are compiled code."""
    return compiled(function, _nrt=False, no_cpython_wrapper=True)


def inlined(function: F) -> F:
    """A step of a hot loop, which becomes part of its caller and cannot be called from Python."""
    return compiled(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)
