"""Keeps the tangent vectors of a spectrum orthonormal, also where each holds a matrix δL."""

from contextlib import suppress
from typing import Any

import numpy as np
import scipy

from ..._runtime import interrupt
from ..._runtime.threads import single_threaded
from ...checks import Array
from ..couplings.factored import NEGLIGIBLE, FactoredMatrix
from ..couplings.vectors import lengths

#: The random vectors that measure a factored δL, and those that prove a basis complete.
_PROBES = 4
_SPARE = 8
_MAGNIFIED = 100


def orthonormalise(vectors: Array, synapses: list[FactoredMatrix], dense: bool) -> Array:
    """Replace the pairs (δx, δL) by an orthonormal set, and return the growth of each.

    `synapses` holds L and then each δL, or nothing. Exponents do not depend on how lengths are
    measured. So unless δL may be `dense`, it is measured by its products with a few fixed random
    vectors, whose mean square estimates the square of its Frobenius norm.
    """
    n = vectors.shape[1]
    rows = vectors
    changes = synapses[1:]
    if changes and dense:
        rows = np.hstack([vectors, [change.densify().ravel() for change in changes]])
    elif changes:
        probes = _probes(_PROBES, vectors) / np.sqrt(_PROBES, dtype=vectors.dtype)
        rows = np.hstack([vectors, [change.apply(probes).ravel() for change in changes]])
    basis, triangle = _factorise(rows)
    vectors[:] = basis[:n].T
    growth = np.abs(triangle.diagonal())
    if dense:
        for change, column in zip(changes, basis[n:].T, strict=False):
            change.densify()[:] = column.reshape(n, n)
    elif changes and np.all(growth > 0) and np.isfinite(triangle).all():
        with single_threaded():  # The work alternates between NumPy's and SciPy's thread pools.
            synapses[1:] = _combine(changes, scipy.linalg.inv(triangle), vectors)
    return growth


def _factorise(rows: Array) -> tuple[Array, Array]:
    """Return the QR factors of the transpose.

    Cholesky's method is faster than reflections, but squares the condition number. It serves where
    double precision has that many digits to spare.
    """
    with suppress(np.linalg.LinAlgError):
        precise = rows.astype(float, copy=False)
        overlaps = precise @ precise.T
        lower = np.linalg.cholesky(overlaps)
        inverse = np.linalg.inv(lower)
        condition = np.sum(inverse**2 * overlaps.diagonal())
        if condition * np.finfo(float).eps < NEGLIGIBLE[rows.dtype.name]:
            return (inverse @ precise).T, lower.T.astype(rows.dtype)
    return np.linalg.qr(rows.T)


def _probes(count: int, like: Array) -> Array:
    return np.random.default_rng(0).standard_normal((count, like.shape[1]), like.dtype)


def _combine(matrices: list[FactoredMatrix], mixing: Array, like: Array) -> list[FactoredMatrix]:
    """Return Σ_i mixing[i, j] matrices[i] for each j, with as few terms as its rank.

    All δL are built from the same recent rates, so a sum has about the rank of one. The images of
    that many random vectors span its range, and a few more show that they do.
    """
    n = like.shape[1]
    dtype = like.dtype.name
    ranks = [matrix.rank for matrix in matrices]
    # This many span it for certain. A dense base comes only with the start from a dense network.
    enough = min(sum(ranks), n) if all(matrix.base is None for matrix in matrices) else n

    def images_of(count: int) -> Array:
        probes = _probes(min(count, enough), like)
        return np.array([matrix.apply(probes) for matrix in matrices])

    images = images_of(max(ranks) + 2 * _SPARE)
    combined = []
    sizes = lengths(images[:, 0].copy())
    for last, shares in enumerate(mixing.T, 1):
        interrupt.poll()
        floor = NEGLIGIBLE[dtype] * float(np.abs(shares) @ sizes)
        while True:
            spanning = np.tensordot(shares[:last], images[:last], 1).T
            basis, triangle = scipy.linalg.qr(spanning, mode="economic", check_finite=False)
            # A new image lies further from the span of a few others than from the best such space.
            width = len(triangle)
            missed = np.abs(triangle.diagonal()[-_SPARE:]).mean()
            if width == enough or missed < _MAGNIFIED * floor:
                break
            images = images_of(width + width // 2)
        left = basis.T
        right: Any = sum(
            s * m.apply(left, transposed=True)
            for s, m in zip(shares[:last], matrices, strict=False)
        )
        keep = lengths(right) > floor
        result = FactoredMatrix(n, dtype)
        combined.append(result)
        result.may_turn_dense = False
        result.append(left[keep], right[keep], np.ones(np.count_nonzero(keep)))
    return combined
