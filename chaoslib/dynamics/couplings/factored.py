"""A square matrix that is built from outer products, and stored as them while that is cheaper."""

import copy
import math
from typing import Any

import numpy as np

from ... import checks
from ..._runtime.jit import vector_kernel
from ...checks import Array
from .vectors import aligned, dot, lengths, row_blocks

_SPARE_ROWS = 48
_LARGEST_RANK = 400
#: Terms that are this much smaller than the largest one are dropped.
NEGLIGIBLE = {"float64": 1e-12, "float32": 3e-7}
_SMALLER = "Use fewer neurons or a smaller tau."


@vector_kernel
def _leading_span(overlaps: Array, negligible: float) -> Array:
    """Return orthonormal rows that span all but a negligible part of a positive matrix.

    A Cholesky factorisation with pivoting finds them in a tenth of the time of an eigensolver.
    """
    size = len(overlaps)
    factor = np.zeros((size, size))
    span = np.zeros((size, size))
    rest = np.empty(size)
    for i in range(size):
        rest[i] = overlaps[i, i]
    smallest = negligible * rest.max()
    for k in range(size):
        pivot = rest.argmax()
        if rest[pivot] <= smallest:
            return span[:k]
        column = overlaps[pivot].copy()
        scale = 1 / math.sqrt(rest[pivot])
        for j in range(k):
            _subtract(column, factor[j, pivot], factor[j])
        for i in range(size):
            factor[k, i] = scale * column[i]
            rest[i] -= factor[k, i] * factor[k, i]
        for j in range(2 * k):  # Twice, to be orthogonal in spite of rounding.
            _subtract(column, dot(column, span[j % k]), span[j % k])
        _subtract(span[k], -1 / math.sqrt(dot(column, column)), column)
    return span


@vector_kernel
def _subtract(out: Array, weight: float, vector: Array) -> None:
    for i in range(len(out)):
        out[i] -= weight * vector[i]


class FactoredMatrix:
    """The matrix  base_weight × base + Σ_k weights[k] × left[k] ⊗ right[k].

    A smooth trajectory spans few directions while the synapses remember it. So when the rows fill
    up they are rotated, and those that contribute at the level of rounding are dropped. If too many
    remain, they are added to a dense base instead. Neither changes the matrix visibly.

    While every term is symmetric, as with the Hebbian rule, `left` and `right` are one array.
    """

    #: False beside couplings that are not dense themselves.
    may_turn_dense = True

    def __init__(self, n: int, dtype: str, base: Array | None = None) -> None:
        self.n = n
        self.rank = 0
        self.base = base
        self.base_weight = 1.0
        size = _SPARE_ROWS * n * np.dtype(dtype).itemsize
        checks.memory("The plastic synapses", size, _SMALLER)
        self.left = self.right = aligned((_SPARE_ROWS, n), dtype)
        self.weights = np.zeros(_SPARE_ROWS, dtype)

    def copy(self, n: int, dtype: Any) -> "FactoredMatrix":
        """Return a copy for a network of n neurons. Compiled code trusts its shape and type."""
        if self.n != n:
            raise ValueError(f"x0 has the synapses of {self.n} neurons, but the network has {n}")
        if self.weights.dtype != dtype:
            raise ValueError(f"x0 has {self.weights.dtype} synapses, but the network is {dtype}")
        return copy.deepcopy(self)

    def apply(self, vectors: Array, transposed: bool = False) -> Array:
        """Return the product with each row of `vectors`."""
        left, right = (self.right, self.left) if transposed else (self.left, self.right)
        out = (vectors @ right[: self.rank].T * self.weights[: self.rank]) @ left[: self.rank]
        if self.base is not None:
            out += self.base_weight * (vectors @ (self.base if transposed else self.base.T))
        return np.asarray(out)

    def factors(self) -> tuple[Array, Array]:
        """Return two arrays of columns, such that the matrix is left @ right.T."""
        left = (self.left[: self.rank] * self.weights[: self.rank, None]).T
        right = self.right[: self.rank].T
        if self.base is None:
            return left, right
        return np.hstack([left, self.base_weight * self.base]), np.hstack([right, np.eye(self.n)])

    def scale(self, factor: float) -> None:
        self.weights *= factor
        self.base_weight *= factor

    def append(self, left: Array, right: Array, weights: Array) -> None:
        """Add terms, one for each row."""
        self.part_factors()
        own = self.left[: self.rank], self.right[: self.rank], self.weights[: self.rank]
        left, right, weights = (
            np.concatenate(pair, dtype=self.weights.dtype)
            for pair in zip(own, (left, right, weights), strict=True)
        )
        self._store(left, right, weights)

    def part_factors(self) -> None:
        """Give `left` an array of its own, for terms that are not symmetric."""
        if self.left is self.right:
            self.left = self.right.copy()

    def make_room(self, terms: int) -> None:
        if self.rank + terms <= len(self.weights):
            return
        if self.base is None:
            self._compress()
        crowded = self.may_turn_dense and self.rank > min(self.n // 4, _LARGEST_RANK)
        if self.base is not None or crowded:
            self.densify()

    def _compress(self) -> None:
        weights = self.weights[: self.rank]
        if weights.min() < 0 < weights.max():
            self.part_factors()
        left, right = self.left[: self.rank], self.right[: self.rank]
        right_lengths = lengths(right)
        symmetric = self.left is self.right
        sizes = np.abs(weights) * (right_lengths if symmetric else lengths(left)) * right_lengths
        live = sizes > np.finfo(weights.dtype).tiny ** 0.75
        if not (live.any() and np.isfinite(sizes).all()):
            self.rank = 0  # It has faded away, or blown up with the state, which is reported.
            return
        # Each term is split evenly between its two factors. A rotation then leaves the sum exact.
        share = np.where(live, np.sqrt(sizes / sizes.max()), 1) / np.where(live, right_lengths, 1)
        right *= (live * share).astype(weights.dtype)[:, None]
        overlaps = (right @ right.T).astype(float)
        negligible = NEGLIGIBLE[weights.dtype.name]
        if symmetric:
            right = _leading_span(overlaps, negligible).astype(weights.dtype) @ right
            self._store(right, right, math.copysign(sizes.max(), weights.sum()))
        else:
            directions = np.linalg.eigh(overlaps)[1]
            left = (directions.T * (live * weights / share)).astype(weights.dtype) @ left
            right = directions.T.astype(weights.dtype) @ right
            sizes = lengths(left) * lengths(right)
            keep = sizes > sizes.max() * negligible
            self._store(left[keep], right[keep], 1.0)

    def _store(self, left: Array, right: Array, weights: Any) -> None:
        """Replace all terms by these, and leave room for new ones."""
        self.rank = len(right)
        rows = self.rank + max(_SPARE_ROWS, self.rank // 2)
        if not rows <= len(self.weights) <= rows + 8:
            checks.memory("The plastic synapses", 4 * rows * self.right[0].nbytes, _SMALLER)
            self.right = aligned((rows + 4, self.n), right.dtype)
            self.left = self.right if left is right else np.empty_like(self.right)
        self.right[: self.rank] = right
        if left is not right:
            self.left[: self.rank] = left
        self.weights = np.zeros(len(self.right), right.dtype)
        self.weights[: self.rank] = weights

    def densify(self) -> Array:
        """Move every term into the dense base, and return it."""
        if self.base is None:
            size = self.n**2 * self.weights.itemsize
            checks.memory("The plastic synapses", size, _SMALLER)
            self.base = np.zeros((self.n, self.n), self.weights.dtype)
        left = self.left[: self.rank] * self.weights[: self.rank, None]
        tiny = np.finfo(self.weights.dtype).tiny ** 0.75
        for rows in row_blocks(self.n):
            block = self.base[rows]
            block *= self.base_weight
            block += left[:, rows].T @ self.right[: self.rank]
            if np.abs(block[0]).max() < tiny and np.abs(block).max() < tiny:
                block[:] = 0  # Subnormal numbers are slow.
        self.rank = 0
        self.base_weight = 1.0
        return self.base

    def norm(self) -> float:
        """Return the Frobenius norm."""
        if self.base is not None:
            return float(np.linalg.norm(self.densify()))
        weights = self.weights[: self.rank].astype(float)
        overlaps = np.zeros((2, *[self.rank] * 2))
        for columns in row_blocks(self.n, 4 * max(self.rank, 1)):
            for total, factor in zip(overlaps, (self.left, self.right), strict=True):
                part = factor[: self.rank, columns]
                total += part @ part.T
        return math.sqrt(max(weights @ (overlaps[0] * overlaps[1]) @ weights, 0.0))
