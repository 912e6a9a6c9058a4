"""The outline of a spectrum from a fixed number of products with the matrix.

ARPACK would iterate until single eigenvalues converge, which takes thousands of products at the
crowded edge of a random spectrum. A time step only needs that edge to a few per cent.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._runtime import interrupt
from ...checks import Array

_PRODUCTS = 48
#: Ritz values approach a crowded edge from inside.
_MARGIN = 1.02


class Extent(NamedTuple):
    """A rectangle in the complex plane, symmetric about the real axis."""

    left: float
    right: float
    height: float


def ritz_values(apply: Callable[[Array], Array], n: int) -> Array:
    """Return the eigenvalues of Arnoldi's projection. They are exact for a small matrix."""
    size = min(n, _PRODUCTS)
    basis = np.empty((size, n))
    projection = np.zeros((size + 1, size))
    vector = np.random.default_rng(0).standard_normal(n)
    for k in range(size):
        interrupt.poll()
        basis[k] = vector / np.linalg.norm(vector)
        vector = apply(basis[k])
        before = np.linalg.norm(vector)
        for _ in range(2):
            shares = basis[: k + 1] @ vector
            projection[: k + 1, k] += shares
            vector = vector - shares @ basis[: k + 1]
        projection[k + 1, k] = np.linalg.norm(vector)
        if projection[k + 1, k] <= 1e-10 * before:  # Every distinct eigenvalue has been found.
            break
    return np.linalg.eigvals(projection[: k + 1, : k + 1])


def numerical_range(
    apply: Callable[[Array], Array], transposed: Callable[[Array], Array], n: int
) -> Extent:
    """Bound the numerical range by the spectra of the symmetric and the antisymmetric part."""
    real = ritz_values(lambda v: (apply(v) + transposed(v)) / 2, n).real
    imaginary = ritz_values(lambda v: (apply(v) - transposed(v)) / 2, n).imag
    margin = (_MARGIN - 1) * np.ptp(real) / 2
    edges = real.min() - margin, real.max() + margin, _MARGIN * imaginary.max()
    return Extent(*map(float, edges))
