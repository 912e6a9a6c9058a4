"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: Any) -> Function:
    # Kernels release the GIL, so that sweeps can call them from a thread pool.
    options.update(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No cache folder is writable, as in a read-only install.
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile with strict floating-point arithmetic."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """Compile with freedom to reorder sums, so that they vectorise. NaN still propagates."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz"})


def parallel_kernel(function: Function) -> Function:
    """Compile with `numba.prange` loops on threads. See `threads.spare_threads` before calling."""
    return _compile(function, parallel=True)
