"""The one interface to the matrix J⁰, and the two kinds that store it: dense and sparse."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ...checks import Array
from .krylov import Extent, numerical_range, ritz_values
from .products import DenseProduct, Product, SparseProduct


class Couplings(ABC):
    """What the engine asks of a matrix. Its answers are kept, because the matrix never changes."""

    #: Whether J⁰ takes N² numbers anyway, so that a run may form other arrays of that size.
    dense: ClassVar[bool] = False
    n: int
    dtype: str

    @abstractmethod
    def product(self, own_threads: bool = False, start: Any = None) -> Product:
        """Return the multiplier for one run, which begins at the State `start`."""

    @abstractmethod
    def transposed(self) -> "Couplings":
        """Return the transpose."""

    @abstractmethod
    def astype(self, dtype: str) -> "Couplings":
        """Return the matrix in another precision."""

    @abstractmethod
    def diagonal(self) -> Array:
        """Return the self-couplings."""

    @cached_property
    def outer_eigenvalues(self) -> Array:
        """Complex numbers that outline the spectrum."""
        return ritz_values(self.product().apply, self.n)

    @cached_property
    def extent(self) -> Extent:
        """The rectangle that holds the numerical range."""
        return numerical_range(self.product().apply, self.transposed().product().apply, self.n)


def circular_law(g: float) -> Array:
    """Return the upper edge of the eigenvalues of a large Gaussian matrix."""
    return g * np.exp(1j * np.linspace(0, np.pi, 49))


def circular_extent(g: float) -> Extent:
    """Return the rectangle around the numerical range of a large Gaussian matrix."""
    radius = 2**0.5 * g
    return Extent(-radius, radius, radius)


class _Stored(Couplings):
    def __init__(self, matrix: Any) -> None:
        self.matrix, self.n, self.dtype = matrix, matrix.shape[0], matrix.dtype.name

    def transposed(self) -> Couplings:
        return type(self)(self.matrix.T)

    def astype(self, dtype: str) -> Couplings:
        return type(self)(self.matrix.astype(dtype, copy=False))

    def diagonal(self) -> Array:
        return np.asarray(self.matrix.diagonal())


class Dense(_Stored):
    """A NumPy array."""

    dense = True

    def product(self, own_threads: bool = False, start: Any = None) -> Product:
        return DenseProduct(self.matrix, own_threads)


class Sparse(_Stored):
    """A SciPy sparse array."""

    def product(self, own_threads: bool = False, start: Any = None) -> Product:
        return SparseProduct(self.matrix)


def as_couplings(matrix: Any) -> Couplings:
    """Put the interface in front of the `couplings` of a network."""
    if isinstance(matrix, Couplings):
        return matrix
    return Dense(matrix) if isinstance(matrix, np.ndarray) else Sparse(matrix)
