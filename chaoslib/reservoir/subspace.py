"""Recursive least squares within the span of the rates met so far.

A smooth run visits far fewer directions than it has neurons or steps. In all others P is still I/α.
So it suffices to keep an orthonormal basis of those directions, and the small P within them.
In double precision the directions that count are too many for this to pay.
"""

import math

import numpy as np
import scipy

from .._runtime.jit import bare_kernel, vector_kernel
from ..checks import Array
from ..dynamics.couplings.vectors import aligned, dot
from .least_squares import InverseCorrelation

#: Rates that leave the span by less than this share of their length count as lying in it.
_TOLERANCE = 3e-4
#: Beyond this many directions, a run that finds a new one in most steps is not smooth.
_TRIAL_RANK = 128


@bare_kernel
def _project(basis: Array, rank: int, rest: Array, coordinates: Array) -> None:
    """Move the part of `rest` that lies in the basis to its coordinates, four rows at a time."""
    for k in range(0, rank, 4):
        e0, e1, e2, e3 = basis[k], basis[k + 1], basis[k + 2], basis[k + 3]
        c0 = c1 = c2 = c3 = rest.dtype.type(0)
        for i in range(len(rest)):
            c0 += e0[i] * rest[i]
            c1 += e1[i] * rest[i]
            c2 += e2[i] * rest[i]
            c3 += e3[i] * rest[i]
        for i in range(len(rest)):
            rest[i] -= c0 * e0[i] + c1 * e1[i] + c2 * e2[i] + c3 * e3[i]
        for j, overlap in enumerate((c0, c1, c2, c3)):
            coordinates[k + j] += overlap


@bare_kernel
def _combine(basis: Array, rank: int, coordinates: Array, out: Array) -> None:
    """Add the vector with these coordinates to `out`. The last rows are still in the cache."""
    for k in range((rank - 1) // 4 * 4, -1, -4):
        e0, e1, e2, e3 = basis[k], basis[k + 1], basis[k + 2], basis[k + 3]
        c0, c1, c2, c3 = coordinates[k], coordinates[k + 1], coordinates[k + 2], coordinates[k + 3]
        for i in range(len(out)):
            out[i] += c0 * e0[i] + c1 * e1[i] + c2 * e2[i] + c3 * e3[i]


@vector_kernel
def _coordinates(basis: Array, rank: int, rates: Array, alpha: float) -> Array:
    """Return the coordinates of the rates. If they leave the span, add a direction to the basis."""
    coordinates = np.zeros(rank + 4)
    rest = rates.copy()
    negligible = _TOLERANCE * _TOLERANCE * max(dot(rates, rates), alpha)
    for _ in range(2):  # A second pass makes a new direction orthogonal to full precision.
        _project(basis, rank, rest, coordinates)
        if dot(rest, rest) <= negligible:
            return coordinates[:rank]
    coordinates[rank] = math.sqrt(dot(rest, rest))
    for i in range(len(rest)):
        basis[rank, i] = rest[i] / coordinates[rank]
    return coordinates[: rank + 1]


@vector_kernel
def _update(basis: Array, inverse: Array, owed: Array, coordinates: Array, gain: Array) -> float:
    """Update P within the span by `eq-rls`, put P φ into `gain`, and return 1 + φᵀPφ.

    P is `inverse` minus the outer product of `owed`. That is subtracted when a row is next read.
    """
    rank = len(coordinates)
    image = np.zeros(rank)
    for k in range(rank):  # Only the lower triangle is kept.
        row, debt, own = inverse[k], owed[k], coordinates[k]
        total = 0.0
        for j in range(k):
            row[j] -= debt * owed[j]
            total += row[j] * coordinates[j]
            image[j] += row[j] * own
        row[k] -= debt * debt
        image[k] = total + row[k] * own
    scale = 1 + dot(image, coordinates)
    shares = np.zeros(rank + 4, gain.dtype)
    for k in range(rank):
        owed[k] = image[k] / math.sqrt(scale)
        shares[k] = image[k] / scale
    _combine(basis, rank, shares, gain)
    return scale


class Span:
    """The matrix P of `eq-rls` at the start of a training, for rates in single precision."""

    def __init__(self, n: int, alpha: float, updates: int) -> None:
        room = min(updates, max(n // 2 - 1, 0))  # `InverseCorrelation` takes fewer than n/2 rows.
        self._alpha = alpha
        self._basis = aligned((room + 3, n), "float32")  # The kernels read on into rows of zeros.
        self._inverse = np.diag(np.full(room, 1 / alpha))
        self._owed = np.zeros(room)
        self._rank = 0
        self._updates = updates
        self._done = 0

    @property
    def outgrown(self) -> bool:
        """Whether the rates have so many directions that P itself would be faster."""
        rough = self._rank > max(_TRIAL_RANK, 0.75 * self._done)
        return rough or self._rank == len(self._inverse)

    def update(self, rates: Array, one_thread: bool = False) -> Array:
        """Do what `InverseCorrelation.update` does."""
        coordinates = _coordinates(self._basis, self._rank, rates, self._alpha)
        self._rank = len(coordinates)
        self._done += 1
        gain = np.zeros(len(rates), rates.dtype)
        if not _update(self._basis, self._inverse, self._owed, coordinates, gain) >= 1 - 1e-6:
            raise FloatingPointError
        return gain

    def in_neurons(self) -> InverseCorrelation:
        """Return the same P as I/α − VᵀV, with room for the remaining updates."""
        rank = self._rank
        learnt = np.outer(self._owed[:rank], self._owed[:rank]) - self._inverse[:rank, :rank]
        learnt[np.diag_indices(rank)] += 1 / self._alpha
        # Cholesky's method with pivoting takes a matrix that is singular but for rounding.
        factor, order, size, _ = scipy.linalg.lapack.dpstrf(learnt, tol=0, lower=True)
        basis = self._basis[order - 1].astype(float)
        # The basis is orthonormal only to the precision of the rates, and P may be smaller still.
        mixing = np.tril(factor)[:, :size].T @ (1.5 * np.eye(rank) - 0.5 * basis @ basis.T)
        rows = mixing @ basis
        return InverseCorrelation.of(self._alpha, None, rows, self._updates - self._done)
