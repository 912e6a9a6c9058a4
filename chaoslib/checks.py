"""Input checks. Each returns the value in its canonical type or raises an error that names it."""

import itertools
import math
import numbers
import reprlib
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import psutil
from numpy.typing import NDArray

from ._runtime import memory_limits
from .errors import MemoryLimitError

Array = NDArray[Any]


def unwrap(value: Any) -> Any:
    """Unwrap NumPy scalars and zero-dimensional arrays, xarray's included."""
    return value.item() if getattr(value, "shape", None) == () else value


def real(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, above: bool = False
) -> float:
    """Check a finite real number in [low, high], or in (low, high] if `above`."""
    value = unwrap(value)
    allowed = "a finite number"
    if low > -math.inf:
        allowed += f" {'>' if above else '>='} {low:g}"
    if high < math.inf:
        allowed += f" and <= {high:g}"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be {allowed}, got {reprlib.repr(value)}")
    number = math.inf if isinstance(value, int) and abs(value) > 1e308 else float(value)
    if not (math.isfinite(number) and low <= number <= high) or (above and number == low):
        raise ValueError(f"{name} must be {allowed}, got {value!r}")
    return number


def integer(name: str, value: Any, low: int = 0, high: float = math.inf) -> int:
    """Check a whole number in [low, high]. A float such as 1e5 counts as one."""
    value = unwrap(value)
    allowed = f"a whole number >= {low}" + (f" and <= {high}" if high < math.inf else "")
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be {allowed}, got {reprlib.repr(value)}")
    number: Any = value
    if not (low <= number <= high and number != math.inf and number == int(number)):
        raise ValueError(f"{name} must be {allowed}, got {value!r}")
    return int(number)


def choice(name: str, value: Any, options: Sequence[str]) -> str:
    """Check one of a few strings."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {tuple(options)}, got {reprlib.repr(value)}")
    return str(value)


def flag(name: str, value: Any) -> bool:
    """Check True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {reprlib.repr(value)}")
    return bool(value)


def real_array(name: str, value: Any, *, booleans: bool = False) -> Array:
    """Check an array of finite real numbers. The result may share the caller's memory."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array, got {reprlib.repr(value)}") from None
    if array.dtype == object and hasattr(value, "convert_dtypes"):  # The nullable types of pandas.
        kinds = {kind.kind for kind in np.atleast_1d(np.array(value.dtypes, object))}
        if kinds <= set("fiub" if booleans else "fiu"):
            array = value.to_numpy(float, na_value=np.nan)
    if array.dtype.kind not in ("fiub" if booleans else "fiu"):
        raise TypeError(f"{name} must be an array of real numbers, got {reprlib.repr(value)}")
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries: fill or drop them")
    if array.size and not (np.isfinite(array.min()) and np.isfinite(array.max())):
        index = tuple(int(i) for i in np.argwhere(~np.isfinite(array))[0])
        place = f" at index {index}" if index else ""
        raise ValueError(f"{name} must be finite, got {array[index]}{place}")
    return array


def shaped_array(
    name: str, value: Any, shape: tuple[int, ...], dtype: Any = float, *, booleans: bool = False
) -> Array:
    """Check a finite array of a given shape, and return a private copy."""
    array = real_array(name, value, booleans=booleans)
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, got shape {array.shape}")
    largest = max(abs(float(array.min())), abs(float(array.max()))) if array.size else 0.0
    if largest > float(np.finfo(dtype).max):
        raise ValueError(f"{name} must fit in {np.dtype(dtype).name}, got a value of {largest:g}")
    return np.array(array, dtype=dtype, order="C")


def _precision(name: str, value: Any) -> str:
    try:
        label = np.dtype(value).name
    except TypeError:
        label = value
    return choice(name, label, ("float64", "float32"))


def _or_infinite(check: Callable[[str, Any], float], name: str, value: Any) -> float:
    value = unwrap(value)
    return math.inf if isinstance(value, float) and value == math.inf else check(name, value)


def _matrix_free(name: str, value: Any) -> bool | float | str:
    value = unwrap(value)
    if isinstance(value, str):
        return choice(name, value, ("structured",))
    return value if isinstance(value, bool) else real(name, value, 1e-12, 0.1)


def _positive(high: float) -> Callable[[str, Any], float]:
    return partial(real, low=0, high=high, above=True)


def _from_zero(high: float) -> Callable[[str, Any], float]:
    return partial(real, low=0, high=high)


def _count(high: float) -> Callable[[str, Any], int]:
    return partial(integer, low=1, high=int(high))


#: The largest time, number of steps, number of repeats, current and strength of a rule.
LONGEST = 1e9
MOST_STEPS = 10**10
MOST_REPEATS = 10**8
LARGEST = 1e100
STRONGEST = 100.0

# A parameter has one meaning and one limit, so sweeps can check a grid before it starts.
PARAMETERS: dict[str, Callable[[str, Any], Any]] = {
    "algorithm": partial(choice, options=("tangent", "separation")),
    "alpha": _positive(LARGEST),
    "amplitude": _from_zero(LARGEST),
    "beta": partial(_or_infinite, partial(real, low=1e-6, high=1e12)),
    "c": _from_zero(1e12),
    "count": _count(1e6),
    "dt": _positive(LONGEST),
    "dtype": _precision,
    "duration": _positive(LONGEST),
    "eta": _from_zero(1e6),
    "g": _from_zero(1000),
    "limit": _positive(LONGEST),
    "matrix_free": _matrix_free,
    "max_iterations": _count(MOST_REPEATS),
    "max_sweeps": _count(MOST_REPEATS),
    "method": partial(choice, options=("rk4", "euler")),
    "n": _count(1e9),
    "noise": _from_zero(LARGEST),
    "noise_seed": lambda name, value: None if value is None else integer(name, value),
    "ridge": _from_zero(LARGEST),
    "samples": _count(MOST_REPEATS),
    "seed": integer,
    "steps": _count(MOST_STEPS),
    "tau": partial(_or_infinite, _from_zero(LONGEST)),
    "transient": _from_zero(LONGEST),
    "update_every": _count(MOST_STEPS),
}


def parameter(name: str, value: Any) -> Any:
    """Check one of the parameters that several functions share."""
    return PARAMETERS[name](name, value)


def steps(name: str, time: Any, dt: float, least: int = 1) -> int:
    """Convert a time to the nearest whole number of steps."""
    time = real(name, time, 0, LONGEST, above=least > 0)
    if not least - 1e-6 <= time / dt <= MOST_STEPS:
        allowed = f"between {least} and {MOST_STEPS:.0e} steps of dt = {dt:g}"
        raise ValueError(f"{name} must be {allowed}, got {time:g}")
    return round(time / dt)


def listed(name: str, values: Iterable[Any], most: int) -> list[Any]:
    """Return the items of an iterable, unless it has too many or no end."""
    known = values.stop - values.start > most * values.step > 0 if type(values) is range else False
    items = [] if known else list(itertools.islice(values, most + 1))
    if known or len(items) > most:
        raise ValueError(f"{name} must have at most {most:,} entries, got {reprlib.repr(values)}")
    return items


def available_memory() -> int:
    """Return the bytes that can still be allocated, minding the limits of a job and of ulimit."""
    rooms = [psutil.virtual_memory().available, *memory_limits.rooms()]
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        if (limit := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            rooms.append(limit - process.memory_info().vms)
    return int(min(rooms))


def memory(what: str, size: float, remedy: str) -> None:
    """Refuse an allocation of `size` bytes that would not fit."""
    if size > 2**24 and size > (available := available_memory()):
        raise MemoryLimitError(
            f"{what} needs {size / 1e9:,.2f} GB of memory, but {available / 1e9:,.2f} GB is "
            f"available. {remedy}"
        )
