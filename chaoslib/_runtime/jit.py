"""The one way in which kernels are compiled.

A kernel that Python calls must not return a tuple of arrays: numba then turns Ctrl-C into a
SystemError.
"""

import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.cpu import CPUTargetOptions
from numba.extending import intrinsic, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
_REORDER = {"reassoc", "contract", "nsz"}


@cache
def _fingerprint() -> str:
    """Return a checksum of the modules that define kernels, and of those that they import."""
    paths = sorted(Path(__file__).parents[1].rglob("*.py"))
    sources = {
        path: path.read_bytes() for path in paths if path.stem.isidentifier() and path.is_file()
    }
    kernels = b"".join(text for text in sources.values() if b"jit import" in text)
    # A constant is compiled into a kernel, also one from a module without any.
    imported = (
        text for path, text in sources.items() if f".{path.stem} import".encode() in kernels
    )
    return f"{zlib.crc32(kernels + b''.join(imported)):08x}"


def _options(counted: bool) -> dict[str, Any]:
    # Kernels release the GIL, so that sweeps can call them from a thread pool.
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    if hasattr(CPUTargetOptions, "_nrt"):  # Always set, or a kernel would take its first caller's.
        options["_nrt"] = counted
    return options


def _compile(function: Function, counted: bool = True, **options: Any) -> Function:
    # Numba names its cache files after the function, and notices edits to that function's file
    # only. With the checksum in the name, a kernel never runs an old copy of one that it calls.
    function.__qualname__ += f"_{_fingerprint()}"
    compiled = numba.njit(**_options(counted), **options)(function)
    # Kernels are compiled in every process if no cache folder is writable, as in a read-only
    # install, or if a later numba has changed the private classes that the cache builds on.
    with suppress(Exception):
        from .cache import SafeCache

        compiled._cache = SafeCache(function)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile with strict floating-point arithmetic."""
    return _compile(function, fastmath=False)  # If unset, it would take its first caller's.


def vector_kernel(function: Function) -> Function:
    """Compile with freedom to reorder sums, so that they vectorise. NaN still propagates.

    Write powers as products here. Numba compiles `**` once, with the options of the first kernel
    that uses it, so the rounding would depend on the order of the calls.
    """
    return _compile(function, fastmath=_REORDER)


def bare_kernel(function: Function) -> Function:
    """Compile as `vector_kernel` does, for a kernel that allocates nothing.

    It then counts no references to its arrays, which would take longer than a small network's step.
    """
    return _compile(function, counted=False, fastmath=_REORDER)


def inner_kernel(function: Function) -> Function:
    """Compile as `bare_kernel` does, but for other kernels alone, which takes less time."""
    return cast(Function, register_jitable(**_options(counted=False), fastmath=_REORDER)(function))


def inline_kernel(function: Function) -> Function:
    """Compile as `bare_kernel` does, but into each caller. In a small network a call is costly."""
    return _compile(function, counted=False, fastmath=_REORDER, forceinline=True)


def spliced_kernel(function: Function) -> Function:
    """Paste a part of a kernel into its caller, which saves compiling it on its own."""
    return cast(Function, numba.njit(inline="always")(function))


def formula(function: Function) -> Function:
    """Leave a function as it is for NumPy arrays, and let kernels call it with numbers too."""
    return cast(Function, register_jitable(inline="always")(function))


def _matrix_at(_: Any, address: Any, rows: Any, columns: Any, like: Any) -> Any:
    kind = numba.types.Array(like.dtype, 2, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(kind)(context, builder)
        size = context.get_constant(numba.intp, like.dtype.bitwidth // 8)
        data = builder.inttoptr(arguments[0], array.data.type)
        strides = [builder.mul(arguments[2], size), size]
        context.populate_array(
            array, data=data, shape=arguments[1:3], strides=strides, itemsize=size, meminfo=None
        )
        return array._getvalue()

    return kind(numba.int64, numba.intp, numba.intp, like), generate


#: In a kernel, matrix_at(address, rows, columns, like) is the array at an address, with the type of
#: `like`. The caller keeps it alive. Unlike numba's carray, this works in a bare kernel.
matrix_at: Any = intrinsic(_matrix_at)
