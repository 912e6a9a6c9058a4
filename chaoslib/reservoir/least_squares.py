"""Regularised least squares, all at once or one row at a time."""

import math
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
import scipy

from .. import checks
from .._runtime import interrupt
from ..checks import Array
from ..dynamics.couplings.vectors import add_factored

_PENDING_ROWS = 96
_ROWS_AT_A_TIME = 1024
#: With a penalty above this share of the rates' sum of squares, the normal equations lose at most
#: half of their digits, and one step of refinement restores those.
_FIRM_PENALTY = 1e-8


def ridge_weights(rates: Array, mean: Array, target: Array, ridge: float) -> Array:
    """Minimise |(rates − mean) w − target|² + ridge |w|², in double precision."""
    cutoff = max(rates.shape) * np.finfo(float).eps
    if ridge > _FIRM_PENALTY * np.vecdot(rates, rates).sum(dtype=float):
        return _normal_equations(rates, mean, target, ridge)
    if 2 * len(rates) < rates.shape[1]:
        # The weights lie in the span of the rates, so no n × n matrix is needed.
        basis, triangle = np.linalg.qr((rates - mean).T)
        return basis @ _solve(triangle.T, 0.0, target, ridge, cutoff)
    return _solve(rates, mean, target, ridge, cutoff)


def _blocks(rates: Array, mean: Any, target: Array) -> Iterator[tuple[Array, Array]]:
    for start in range(0, len(rates), _ROWS_AT_A_TIME):
        interrupt.poll()
        rows = slice(start, start + _ROWS_AT_A_TIME)
        yield rates[rows] - mean, target[rows]


def _normal_equations(rates: Array, mean: Array, target: Array, ridge: float) -> Array:
    """Solve by Cholesky's method, over neurons or over steps, whichever are fewer."""
    size = min(rates.shape)
    gram = np.zeros((size, size), order="F")
    np.fill_diagonal(gram, ridge)
    if few_steps := len(rates) <= rates.shape[1]:
        rows = rates - mean
        gram = scipy.linalg.blas.dsyrk(1.0, rows.T, 1.0, gram, trans=1, overwrite_c=True)
    else:
        for rows, _ in _blocks(rates, mean, target):
            gram = scipy.linalg.blas.dsyrk(1.0, rows.T, 1.0, gram, overwrite_c=True)
    factor = scipy.linalg.cho_factor(gram, overwrite_a=True, check_finite=False)
    found = np.zeros((size, target.shape[1]))
    for _ in range(2):
        if few_steps:
            pull = target - rows @ (rows.T @ found)
        else:
            pull = sum(r.T @ (y - r @ found) for r, y in _blocks(rates, mean, target))
        found += scipy.linalg.cho_solve(factor, pull - ridge * found, check_finite=False)
    return rows.T @ found if few_steps else found


def _solve(rates: Array, mean: Any, target: Array, ridge: float, cutoff: float) -> Array:
    """Solve by QR, which any penalty allows."""
    n, outputs = rates.shape[1], target.shape[1]
    triangle = np.zeros((n + outputs, n + outputs), order="F")
    triangle[range(n), range(n)] = math.sqrt(ridge)
    for rows in map(np.hstack, _blocks(rates, mean, target)):
        triangle = scipy.linalg.lapack.dtpqrt(0, min(32, n), triangle, rows, overwrite_a=True)[0]
    left, right = triangle[:n, :n], triangle[:n, n:]
    if math.sqrt(ridge) > 1e-13 * np.abs(left).max():
        return scipy.linalg.solve_triangular(left, right)
    # The penalty is lost in rounding, so it cannot decide between equally good weights.
    return scipy.linalg.lstsq(left, right, cond=cutoff)[0]


class InverseCorrelation:
    """The matrix P = (αI + Σ r rᵀ)⁻¹ of recursive least squares, `eq-rls`.

    P is held as base − VᵀV, and the rank-one updates in V join the base in blocks. An update then
    reads P once instead of rewriting it, and P is exactly symmetric.
    """

    def __init__(self, n: int, alpha: float, updates: float = math.inf) -> None:
        self._alpha = alpha
        self._count = 0
        self._base: Array | None = None  # Stands for I/α, for as long as V is the smaller array.
        self._pending = np.empty((int(min(max(n // 2, _PENDING_ROWS), updates + 1)), n))
        self._signs = np.full(len(self._pending), -1.0)

    @property
    def alpha(self) -> float:
        return self._alpha

    def continued(self, updates: int) -> Self:
        """Return a copy with room for more updates."""
        return self.of(**self.parts(), updates=updates)

    def parts(self) -> dict[str, Any]:
        """Return α, the base and V. The base is never changed in place, so it can be shared."""
        return {"alpha": self._alpha, "base": self._base, "pending": self._pending[: self._count]}

    @classmethod
    def of(cls, alpha: float, base: Array | None, pending: Array, updates: int = 0) -> Self:
        """Undo `parts`."""
        count, n = pending.shape
        made = cls(n, alpha, count + updates if base is None else _PENDING_ROWS - 1)
        made._base = base
        made._count = count
        made._pending[:count] = pending
        return made

    @staticmethod
    def size(n: int, updates: int, count: int) -> int:
        """Return the bytes that `count` of these need at their peak."""
        return 8 * n * (count * updates if updates < n // 2 else (count + 2) * n)

    def update(self, rates: Array, one_thread: bool = False) -> Array:
        """Take in one rate vector r, and return P r for the updated P.

        `one_thread` says that BLAS is limited to that. Otherwise SciPy's threads would compete with
        NumPy's. Raises FloatingPointError if rounding has made P indefinite.
        """
        rates = np.asarray(rates, float)
        if self._base is None:
            gain = rates / self._alpha
        elif one_thread:  # The base is symmetric, so half of it need not be read.
            gain = scipy.linalg.blas.dsymv(1.0, self._base.T, rates)
        else:
            gain = self._base @ rates
        add_factored(self._pending, self._pending, self._signs[: self._count], 1.0, rates, gain)
        if not (scale := 1 + float(rates @ gain)) >= 1 - 1e-6:
            raise FloatingPointError
        np.divide(gain, math.sqrt(scale), out=self._pending[self._count])
        self._count += 1
        if self._count == len(self._pending):
            self._base = self.dense()
            self._count = 0
            if len(self._pending) > _PENDING_ROWS:
                self._pending = np.empty((_PENDING_ROWS, len(rates)))
        return gain / scale

    def dense(self) -> Array:
        """Return P as a new array."""
        pending = self._pending[: self._count]
        checks.memory("The matrix P", 16 * pending.shape[1] ** 2, "Use fewer neurons.")
        change = pending.T @ pending
        base = np.eye(len(change)) / self._alpha if self._base is None else self._base
        return np.subtract(base, change, out=change)
