"""A chapter's parameters: what each may be, and what to tell a reader who gives something else."""

import functools
import math
import reprlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..reporting import check_ranges

_ELEMENTWISE = (
    " Python's `if`, `max` and `min` take one number at a time. For an array, write "
    "np.where(phi > 0, 1.5 * phi, 0) or np.maximum(phi, 0)."
)


class ParameterError(ValueError):
    """A chapter's parameter makes no sense. A notebook shows the message with no traceback."""

    def _render_traceback_(self) -> list[str]:
        return str(self).splitlines()


class Range(NamedTuple):
    """How to tidy a parameter, what to give for it, and between which ends the text holds."""

    tidy: Callable[[Any], Any]
    wanted: str
    ends: tuple[float, float] | None = None


def _real(value: Any, low: float, high: float, limit: float) -> float:
    """Check a number. It may leave its range, but must keep the sign that all of the range has."""
    real = checks.real("", value, -limit, limit)
    if (low > 0 >= real) or (low == 0 > real) or (high < 0 <= real):
        raise ValueError
    return real


def number(low: float, high: float, limit: float = math.inf) -> Range:
    """Describe one number, whose size can never exceed `limit`.

    Examples
    --------
    >>> from chaoslib.notebook import number
    >>> number(0, 2).wanted
    'a number from 0 to 2'
    """

    def tidy(value: Any) -> float:
        return _real(value, low, high, limit)

    return Range(tidy, f"a number from {low:g} to {high:g}", (low, high))


def numbers(low: float, high: float, limit: float = math.inf) -> Range:
    """Describe a list of numbers, which is sorted and loses its repeats. One number will do.

    Examples
    --------
    >>> from chaoslib.notebook import numbers
    >>> numbers(0, 2).tidy((1, 0.5, 0.5))
    [0.5, 1.0]
    """

    def tidy(value: Any) -> list[float]:
        value = checks.unwrap(value)
        several = isinstance(value, Iterable) and not isinstance(value, Mapping | bytes)
        entries = {_real(entry, low, high, limit) for entry in (value if several else [value])}
        if not entries:
            raise ValueError
        return sorted(entries)

    return Range(tidy, f"a list of one or more numbers from {low:g} to {high:g}", (low, high))


def count(low: int, high: int, least: int = 2) -> Range:
    """Describe a whole number, such as 1000 or 1e3. Below `least` the chapter cannot run.

    Examples
    --------
    >>> from chaoslib.notebook import count
    >>> count(500, 5000).tidy(1e3)
    1000
    """

    def tidy(value: Any) -> int:
        return checks.integer("", value, least)

    return Range(tidy, f"a whole number from {low} to {high}", (low, high))


def function(low: float, high: float) -> Range:
    """Describe a function that turns an array of numbers between these two into another.

    Examples
    --------
    >>> from chaoslib.notebook import function
    >>> function(-1, 1).tidy(np.sin) is np.sin
    True
    """

    def tidy(value: Any) -> Any:
        probe = np.linspace(low, high, 42).reshape(2, 21)
        given = probe.copy()
        try:
            with np.errstate(all="ignore"):
                result = value(given)
                constant = np.ndim(result) == 0 and result == value(probe[0, :3].copy())
        except Exception as error:  # The reader's own code can raise anything.
            cause = f" A call raised {type(error).__name__}: {error}"
            raise ParameterError(_ELEMENTWISE if "truth value" in cause else cause) from None
        checks.shaped_array("", result, () if constant else probe.shape)
        return _on_a_copy(value) if constant or not np.array_equal(given, probe) else value

    wanted = f"a function that takes an array of numbers from {low:g} to {high:g}"
    return Range(tidy, f"{wanted}, and returns finite numbers in an array of the same shape")


def _on_a_copy(own: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Make a function leave its argument alone, and spread a constant result over it."""

    @functools.wraps(own)
    def safe(values: Any) -> Any:
        return own(np.array(values, float)) + np.zeros(np.shape(values))

    return safe


def read_parameters(values: dict[str, Any], ranges: Mapping[str, Range]) -> None:
    """Replace each parameter by its tidy form, or name all those that are wrong."""
    complaints = []
    for name, allowed in ranges.items():
        if name not in values:
            complaints.append(f"The parameter {name} is missing. Give {allowed.wanted}.")
            continue
        try:
            values[name] = allowed.tidy(values[name])
        except (TypeError, ValueError) as error:
            cause = error if isinstance(error, ParameterError) else ""
            given = "this function" if callable(values[name]) else reprlib.repr(values[name])
            complaints.append(
                f"The parameter {name} cannot be {given}. Give {allowed.wanted}.{cause}"
            )
    if complaints:
        raise ParameterError("\n".join(complaints))
    check_ranges({name: allowed.ends for name, allowed in ranges.items() if allowed.ends}, values)
