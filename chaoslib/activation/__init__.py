"""The activation φ. `table` turns it into numbers, and `kernels` reads those in compiled code."""

import math
import reprlib
import zlib
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..results import Result
from . import kernels
from .table import AT_ZERO, CELLS, COLUMNS, PARTS, SLOPE, SPLIT, Function, innermost, tabulate

#: The function and the slope of each named activation. tanh needs no table.
NAMED: dict[str, tuple[Function, Function] | None] = {
    "tanh": None,
    "erf": (
        lambda x: scipy.special.erf(math.sqrt(math.pi) / 2 * x),
        lambda x: np.exp(-math.pi / 4 * x * x),
    ),
    "algebraic": (lambda x: x / np.hypot(1, x), lambda x: np.hypot(1, x) ** -3),
    "relu": (lambda x: np.maximum(x, 0), lambda x: x > 0),
    "logistic": (
        lambda x: scipy.special.expit(x),
        lambda x: scipy.special.expit(x) * scipy.special.expit(-x),
    ),
}


class Bounds(NamedTuple):
    """What the guards on the step need. Of what has no bound, they take its size for |x| <= 1."""

    bounded: bool
    #: Whether φ(0) = 0, and the |x| up to which φ is known.
    silent: bool
    reach: float
    #: The largest |φ′|, and the most negative φ′ as a share of that.
    slope: float
    reversal: float
    #: The largest rates at which the rule acts, for each unit of κ, and of δ or h.
    hebbian: float
    constant: float


@dataclass(frozen=True, repr=False, eq=False, init=False)
class Activation(Result):
    r"""Your own activation :math:`\phi(x)`, for any `activation` argument.

    The names ``"tanh"``, ``"erf"`` for :math:`\operatorname{erf}(\sqrt\pi\, x/2)`, ``"algebraic"``
    for :math:`x/\sqrt{1 + x^2}`, ``"relu"`` and ``"logistic"`` need no such object.

    The two functions are tabulated at once, to :math:`10^{-11}` and :math:`10^{-8}`, and never
    called again. So a file holds no code, and nothing new is compiled. Networks take any continuous
    φ. The theories need one that is odd, increasing, bounded and concave for x > 0, with
    :math:`\phi'(0) = 1`.

    Parameters
    ----------
    function, slope : callable
        φ and φ′. Each maps a NumPy array of currents x to an array.
    name : str, optional
        The label in a sweep's table.

    Raises
    ------
    ValueError
        If `slope` is not the derivative of `function`.

    Examples
    --------
    >>> arctan = cl.Activation(np.arctan, lambda x: 1 / (1 + x * x))
    >>> arctan.function([1.0]).round(4).tolist(), cl.solve(1.5, activation=arctan).phase
    ([0.7854], 'chaotic')
    """

    name: str
    table: Array = field(repr=False)

    def __init__(self, function: Function, slope: Function, name: str | None = None) -> None:
        for argument, value in (("function", function), ("slope", slope)):
            if not callable(value):
                raise TypeError(f"{argument} must be a function of x, got {reprlib.repr(value)}")
        if name is not None and not (isinstance(name, str) and name):
            raise TypeError(f"name must be a text or None, got {reprlib.repr(name)}")
        table = tabulate(function, slope)
        # At a kink this gives a large silent network the exponent that it had while it decayed.
        right, left = (table[innermost(table, side), SLOPE] for side in (1, 2))
        table[0, AT_ZERO] = math.copysign(math.hypot(right, left) / math.sqrt(2), right + left)
        own = getattr(function, "__name__", "")
        own = own if own.isidentifier() and own not in NAMED else "custom"
        self.__setstate__({"name": name or own, "table": table})

    def __getstate__(self) -> dict[str, Any]:
        return {"name": self.name, "table": self.table}

    def __setstate__(self, state: dict[str, Any]) -> None:
        table = np.array(state["table"], float, order="C").reshape(-1, COLUMNS)
        # Kernels follow these numbers without a check.
        parts = table[1:, PARTS]
        rows = np.arange(1, len(table))
        linked = (parts == 0) | ((parts > rows) & (parts <= len(table) - SPLIT))
        if len(table) and not (0 < table[0, CELLS] <= (len(table) - 3) / 2 and linked.all()):
            raise ValueError("the table of an activation is damaged")
        table.flags.writeable = False
        self.__dict__.update(name=state["name"], table=table)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Activation) and (
            self is other
            or (self.name, self.table.tobytes()) == (other.name, other.table.tobytes())
        )

    def __hash__(self) -> int:
        return self._checksum

    @cached_property
    def _checksum(self) -> int:
        return zlib.crc32(self.table.tobytes())

    @cached_property
    def _address(self) -> int:
        return int(self.table.ctypes.data) if len(self.table) else 0

    def function(self, x: ArrayLike) -> Array:
        """Return φ(x), from the table.

        Examples
        --------
        >>> cl.Activation(np.abs, np.sign).function([-2, 0]).tolist()
        [2.0, 0.0]
        """
        currents = np.asarray(x, float, order="C")
        phi = np.empty(currents.size)
        kernels.fill_rates(currents.flatten(), phi, self._address)
        return phi.reshape(currents.shape)

    def slope(self, x: ArrayLike) -> Array:
        """Return φ′(x). At a kink at zero it is the root mean square of the two sides.

        Examples
        --------
        >>> cl.Activation(np.abs, np.sign).slope([-2, 3]).tolist()
        [-1.0, 1.0]
        """
        currents = np.asarray(x, float, order="C")
        phi = np.empty(currents.size)
        first = np.empty(currents.size)
        kernels.fill_with_slopes(currents.flatten(), phi, first, self._address)
        return first.reshape(currents.shape)

    @cached_property
    def _bounds(self) -> Bounds:
        sizes = np.r_[0, np.geomspace(1e-6, 1e12, 20_000)]
        x = np.stack([sizes, -sizes], axis=1)
        x = x[np.isfinite(self.function(x)).all(axis=1)]
        phi = np.abs(self.function(x))
        first = self.slope(x)
        inner = x[:, 0] < x[-1, 0] / 2

        def has_bound(values: Array) -> bool:
            return bool(values.max() <= 1.001 * values[inner].max())

        def largest(values: Array) -> float:
            top = (values if has_bound(values) else values[x[:, 0] <= 1]).max()
            return float(f"{top:.4g}")

        steepest = largest(np.abs(first))
        reversal = round(min(largest(np.maximum(-first, 0)) / max(steepest, 1e-300), 1), 3)
        hebbian = largest(phi * phi * (steepest + 2 * np.abs(first)))
        constant = math.ceil(100 * largest(2 * phi * np.abs(first))) / 100
        reach = math.inf if len(x) == len(sizes) else float(x[-1, 0])
        return Bounds(has_bound(phi), not phi[0, 0], reach, steepest, reversal, hebbian, constant)


def address_of(phi: Activation) -> int:
    """Return what kernels take in place of an activation. It is valid while that object lives."""
    return phi._address


def bounds_of(phi: Activation) -> Bounds:
    """Return the sizes of an activation and of its slope."""
    return phi._bounds


@cache
def _named(name: str) -> Activation:
    if functions := NAMED[name]:
        return Activation(*functions, name)
    tanh = Activation.__new__(Activation)
    tanh.__setstate__({"name": name, "table": []})
    return tanh


def as_activation(activation: Any) -> Activation:
    """Check an `activation` argument."""
    if isinstance(activation, Activation):
        return activation
    name = checks.unwrap(activation)
    if not isinstance(name, str):
        raise TypeError(
            f"activation must be one of {', '.join(map(repr, NAMED))}, or "
            f"Activation(function, slope), got {reprlib.repr(activation)}"
        )
    return _named(checks.choice("activation", name, tuple(NAMED)))
