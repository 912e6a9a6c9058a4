"""One fixed random matrix of any size, made of fast transforms.

The matrix is `eq-structured`, written here as D₂ C S C D₁. C is the orthonormal cosine transform,
each D holds random signs, and S holds the singular values of a Gaussian matrix, with random signs
too. It is built for a size M ≥ N that transforms fast. Then M − N rows and columns are left out at
random, since any part of a Gaussian matrix is Gaussian. Leaving out the last ones would keep
a pattern of the transform.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, ClassVar, NamedTuple

import numpy as np
import scipy

from ... import checks
from ..._runtime import interrupt
from ..._runtime.threads import spare_threads
from ...checks import Array
from .interface import Couplings, Product, circular_extent, circular_law
from .krylov import Extent
from .stored import Dense
from .streams import random_stream
from .vectors import aligned

#: Up to this many neurons, the dense form is small and multiplies faster.
SMALL = 256
#: The vectors that are transformed together hold about this many numbers, and so stay in the cache.
_TOGETHER = 2**17
_WORTH_THREADS = 2**21
#: On a grid with sides up to this, a product with a table of cosines beats the fast transform.
_TABULATED = 100


def _fast_length(least: int) -> int:
    """Round up to a product of twos, threes and fives. This is part of what a seed means."""
    return next(size for size in range(least, 2 * least + 1) if 30**32 % size == 0)


class _Side(NamedTuple):
    """The signs of the N rows or columns. Those at `holes` move to the places `spare`, beyond N."""

    signs: Array
    holes: Array
    spare: Array

    @classmethod
    def draw(cls, random: np.random.Generator, n: int, size: int, dtype: str) -> "_Side":
        signs = np.where(random.random(n) < 0.5, *np.array([1, -1], dtype))
        lots = random.random(size)
        kept = lots <= np.partition(lots, n - 1)[n - 1]
        return cls(signs, np.flatnonzero(~kept[:n]), n + np.flatnonzero(kept[n:]))


@lru_cache(8)
def _cosine_table(size: int, dtype: str, flipped: bool) -> Array:
    """Return the matrix that transforms rows."""
    transform = scipy.fft.idct if flipped else scipy.fft.dct
    return np.ascontiguousarray(transform(np.eye(size), norm="ortho"), dtype)


class _Transforms(Product):
    def __init__(self, matrix: "Structured") -> None:
        self.matrix = matrix
        (self._first, self._values, self._last) = matrix.factors
        self._transform = scipy.fft.idctn if matrix.flipped else scipy.fft.dctn
        if matrix.flipped:
            self._first, self._last = self._last, self._first
        size = self._values.size
        self._workers = spare_threads() if size >= _WORTH_THREADS else 1
        self._buffer = np.empty((max(_TOGETHER // size, 1), size), matrix.dtype)

    def _cosines(self, rows: Array) -> Array:
        # On a grid, SciPy transforms many short rows at once, which is up to twice as fast.
        grids = rows.reshape(-1, *self._values.shape)
        if max(self._values.shape) <= _TABULATED:
            kind = self.matrix.dtype, self.matrix.flipped
            down, along = (_cosine_table(size, *kind) for size in self._values.shape)
            return np.asarray(down.T @ grids @ along)
        return self._transform(
            grids, axes=(1, 2), norm="ortho", overwrite_x=True, workers=self._workers
        )

    def __call__(self, vectors: Array, out: Array) -> None:
        n, first, last = self.matrix.n, self._first, self._last
        for start in range(0, len(vectors), len(self._buffer)):
            interrupt.poll()
            rows = vectors[start : start + len(self._buffer)]
            padded = self._buffer[: len(rows)]
            np.multiply(rows, first.signs, out=padded[:, :n])
            padded[:, n:] = 0
            for row in padded if len(first.holes) else ():
                row[first.spare] = row[first.holes]
                row[first.holes] = 0
            mixed = self._cosines(padded)
            mixed *= self._values
            mixed = self._cosines(mixed).reshape(padded.shape)
            for row in mixed if len(last.holes) else ():
                row[last.holes] = row[last.spare]
            np.multiply(mixed[:, :n], last.signs, out=out[start : start + len(rows)])


@dataclass(frozen=True)
class Structured(Couplings):
    """The matrix, or its transpose if `flipped`. It has `@`, `T` and `toarray`, like SciPy's."""

    n: int
    g: float
    seed: int
    dtype: str
    flipped: bool = False

    __array_ufunc__: ClassVar = None  # Makes NumPy leave `x @ matrix` to this class.

    @cached_property
    def factors(self) -> tuple[_Side, Array, _Side]:
        """D₁, then S on the grid on which C acts and with the gain in it, and D₂."""
        width = _fast_length(max(math.isqrt(self.n), 32))
        grid = _fast_length(max(math.ceil(self.n / width), 32)), width
        random = random_stream(self.seed, "couplings")
        first, last = (_Side.draw(random, self.n, math.prod(grid), self.dtype) for _ in range(2))
        # One coordinate of a uniform point in a disc follows the semicircle law.
        values = np.sqrt(random.random(grid))
        values *= np.cos(np.pi * random.random(grid))
        values *= self.g * values.size / math.sqrt(self.n * np.square(values).sum())
        return first, values.astype(self.dtype), last

    def fingerprint(self) -> float:
        """Return a number that changes if NumPy ever draws another matrix from this seed."""
        ramp = np.linspace(1, 2, 1500)
        return float(ramp @ (Structured(len(ramp), 1.0, self.seed, "float64") @ ramp**2))

    def product(self, own_threads: bool = False, start: Any = None) -> Product:
        return self._dense.product(own_threads) if self.n <= SMALL else _Transforms(self)

    @cached_property
    def _dense(self) -> Dense:
        return Dense(self.toarray())

    def transposed(self) -> "Structured":
        other = replace(self, flipped=not self.flipped)
        vars(other)["factors"] = self.factors
        return other

    def astype(self, dtype: str) -> "Structured":
        return self if dtype == self.dtype else replace(self, dtype=dtype)

    def diagonal(self) -> Array:
        return self._dense.diagonal() if self.n <= SMALL else np.zeros(1)  # To order 1/√N.

    @property
    def outer_eigenvalues(self) -> Array:
        return self._dense.outer_eigenvalues if self.n <= SMALL else circular_law(self.g)

    @property
    def extent(self) -> Extent:
        return self._dense.extent if self.n <= SMALL else circular_extent(self.g)

    @property
    def shape(self) -> tuple[int, int]:
        return self.n, self.n

    T = property(transposed)

    def toarray(self) -> Array:
        """Return the dense form."""
        size = 2 * self.n**2 * np.dtype(self.dtype).itemsize
        checks.memory(f"The dense form of {self.n:,} neurons", size, "Multiply with @ instead.")
        rows = aligned(self.shape, self.dtype)
        _Transforms(self.transposed())(np.eye(self.n, dtype=self.dtype), rows)
        return rows

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.asarray(self.toarray(), dtype)

    def __matmul__(self, other: Any) -> Array:
        columns = np.asarray(other)
        if columns.ndim not in (1, 2) or len(columns) != self.n:
            raise ValueError(f"Cannot multiply a matrix of shape {self.shape} by {columns.shape}")
        if np.iscomplexobj(columns):
            return self @ columns.real + 1j * (self @ columns.imag)
        rows = np.array(columns.T, self.dtype, order="C", ndmin=2)
        out = np.empty_like(rows)
        self.product()(rows, out)
        return out.T.reshape(columns.shape)

    def __rmatmul__(self, other: Any) -> Array:
        return (self.transposed() @ np.transpose(other)).T

    matvec = __matmul__  # With `shape`, this is what SciPy's iterative solvers ask for.

    def __reduce__(self) -> tuple[Any, ...]:
        return Structured, (self.n, self.g, self.seed, self.dtype, self.flipped)
