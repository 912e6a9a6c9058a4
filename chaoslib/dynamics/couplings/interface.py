"""What the rest of the package asks of the matrix J⁰, of whichever kind."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ...checks import Array
from .krylov import Extent, numerical_range, ritz_values
from .products import Compiled


class Product(ABC):
    """Multiplies row vectors by the coupling matrix during one run."""

    matrix: Any
    #: The part of the matrix that the run has drawn so far, if it is not stored.
    drawn: Any = None
    #: The threads that compiled code may use.
    threads = 1

    @abstractmethod
    def __call__(self, vectors: Array, out: Array) -> None:
        """Write the product with each row of `vectors` into that row of `out`."""

    def compiled(self, count: int) -> Compiled:
        """Return the matrix for `multiply`, if that is the fastest way for so many vectors."""
        return Compiled()

    def apply(self, vector: Array) -> Array:
        """Return the product with one vector, in double precision."""
        rows = np.array([vector, vector], self.matrix.dtype)
        self(rows[:1], rows[1:])
        return rows[1].astype(float)

    def hear(self, novelty: bytes) -> None:  # noqa: B027
        """Take note of a step's input, if the matrix is drawn as the run goes."""

    def review(self, time: float, time_left: float) -> None:  # noqa: B027
        """Refuse a run that is on course to outgrow the memory."""


class Couplings(ABC):
    """What the engine asks of a matrix. Its answers are kept, because the matrix never changes."""

    #: Whether J⁰ takes N² numbers anyway, so that a run may form other arrays of that size.
    dense: ClassVar[bool] = False
    #: A rectangle around `extent`, if one is known without a product.
    bound: Extent | None = None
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
