"""φ and its derivatives inside kernels.

An activation is passed as the address of its table, so one compiled kernel serves them all. The
address zero means tanh, which has faster formulas of its own.
"""

import math

import numpy as np

from .._runtime.jit import bare_kernel, inline_kernel, inner_kernel, kernel, matrix_at
from ..checks import Array
from .table import AT_ZERO, BEND, BITS, CELLS, COLUMNS, PARTS, RATE, SCALE, SLOPE, SPLIT, START

#: tanh y ≈ y top(y²)/bottom(y²), with the highest power first.
_TOP = tuple(c / 34459425 for c in (1, 990, 135135, 4729725, 34459425))
_BOTTOM = tuple(c / 34459425 for c in (45, 13860, 945945, 16216200, 34459425))
_LIKE = np.zeros(1)
#: Below this, a difference of two rates would lose more digits than the midpoint rule does.
_SMALL_SHIFT = 1e-5


@inline_kernel
def _tanh(x: float) -> float:
    """Return tanh to a few units in the last place, by arithmetic that a compiled loop vectorises.

    Without AVX-512, NumPy's tanh takes up to a fifth of a time step. Here Lambert's continued
    fraction gives tanh(x/4) as top/bottom, and the double-angle formula is applied twice.
    """
    real = type(x)
    saturated = abs(x) > 20
    y = real(0) if saturated else real(0.25) * x
    z = y * y
    top = bottom = real(0)
    for i in range(len(_TOP)):
        top = top * z + real(_TOP[i])
        bottom = bottom * z + real(_BOTTOM[i])
    top *= y
    for _ in range(2):
        top, bottom = real(2) * top * bottom, top * top + bottom * bottom
    return math.copysign(real(1), x) if saturated or abs(top) > bottom else top / bottom


@inline_kernel
def _read(x: float, table: int) -> tuple[float, float, float, float]:
    """Return φ, φ′, φ″ and the bound on |φ″| from a table. What a caller ignores costs nothing."""
    rows = matrix_at(table, 2**30, COLUMNS, _LIKE)
    size = abs(x)
    index = (int(np.float64(1.0 + size).view(np.int64)) >> (52 - BITS)) - (1023 << BITS)
    row = np.uint64(1 + 2 * min(index & 0xFFFF, int(rows[0, CELLS])) + (x < 0))
    t = (size - rows[row, START]) * rows[row, SCALE]
    while rows[row, PARTS]:
        row = np.uint64(int(rows[row, PARTS]) + min(max(int(t * SPLIT), 0), SPLIT - 1))
        t = (size - rows[row, START]) * rows[row, SCALE]
    phi = rows[row, RATE + 5]
    first = rows[row, SLOPE + 5]
    second = 0.0
    for i in range(4, -1, -1):
        second = second * t + first
        phi = phi * t + rows[row, RATE + i]
        first = first * t + rows[row, SLOPE + i]
    second *= math.copysign(rows[row, SCALE], x)
    return phi, first if size else rows[0, AT_ZERO], second, rows[row, BEND]


@inner_kernel
def _look_up(x: Array, phi: Array, table: int) -> None:
    for i in range(len(phi)):
        phi[i] = _read(np.float64(x[i]), table)[0]


@inner_kernel
def _look_up_changes(x: Array, shift: Array, out: Array, finite: bool, table: int) -> None:
    for i in range(len(out)):
        here = np.float64(x[i])
        step = np.float64(shift[i]) if finite else 0.0
        if abs(step) < _SMALL_SHIFT:
            out[i] = _read(here + step / 2 if here else here, table)[1] * shift[i]
        else:
            out[i] = _read(here + step, table)[0] - _read(here, table)[0]


@inline_kernel
def fill_rates(x: Array, phi: Array, table: int) -> None:
    """Write φ(x)."""
    if table:
        _look_up(x, phi, table)
    else:
        for i in range(len(phi)):
            phi[i] = _tanh(x[i])


@bare_kernel
def fill_with_slopes(x: Array, phi: Array, first: Array, table: int) -> None:
    """Write φ(x) and φ′(x)."""
    if table:
        for i in range(len(phi)):
            phi[i], first[i], _, _ = _read(np.float64(x[i]), table)
    else:
        for i in range(len(phi)):
            phi[i] = rate = _tanh(x[i])
            first[i] = phi.dtype.type(1) - rate * rate


@inline_kernel
def fill_changes(x: Array, phi: Array, shift: Array, out: Array, finite: bool, table: int) -> None:
    """Write φ′ × shift or, if `finite`, φ(x + shift) − φ(x) with no cancellation."""
    one = phi.dtype.type(1)
    if table:
        _look_up_changes(x, shift, out, finite, table)
    elif finite:
        for i in range(len(phi)):
            shifted = _tanh(shift[i])
            out[i] = shifted * (one - phi[i] * phi[i]) / (one + phi[i] * shifted)
    else:
        for i in range(len(phi)):
            out[i] = (one - phi[i] * phi[i]) * shift[i]


@inline_kernel
def derivatives(x: float, table: int) -> tuple[float, float, float]:
    """Return φ, φ′ and φ″ at one point. In the tails φ′ stays positive, so it can divide."""
    if table:
        return _read(x, table)[:3]
    if abs(x) < 0.25:
        phi = math.tanh(x)
        first = 1.0 - phi * phi
    else:
        decay = math.exp(-2.0 * min(abs(x), 300.0))
        scale = 1.0 / (1.0 + decay)
        phi = math.copysign((1.0 - decay) * scale, x)
        first = 4.0 * decay * scale * scale
    return phi, first, -2.0 * phi * first


@kernel
def bounds_between(low: float, high: float, table: int) -> tuple[float, float]:
    """Bound φ′ and |φ″| of a sigmoid, for |x| in this range."""
    if table:
        _, first, _, bend = _read(low, table)
        return first, bend
    steepest = min(1.0, 4.0 * math.exp(-2.0 * min(low, 300.0)))
    return steepest, 2.0 * min(high, 1.0) * steepest


@kernel
def _bisect(value: float, of_slope: bool, table: int) -> float:
    low, high = -30.0, 30.0  # In ln x.
    for _ in range(54):
        middle = 0.5 * (low + high)
        phi, first, _, _ = _read(math.exp(middle), table)
        low, high = (
            (middle, high) if (first > value if of_slope else phi < value) else (low, middle)
        )
    return math.exp(low)


@kernel
def point_of_slope(value: float, table: int) -> float:
    """Return the x ≥ 0 at which the φ′ of a sigmoid equals a value in (0, 1]."""
    return _bisect(value, True, table) if table else math.acosh(1.0 / math.sqrt(value))


@kernel
def point_of_rate(value: float, table: int) -> float:
    """Return the x ≥ 0 at which a sigmoid equals a value in [0, 1)."""
    return _bisect(value, False, table) if table else math.atanh(value)
