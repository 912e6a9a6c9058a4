"""Couplings with a trained feedback loop, for matrices to which it cannot simply be added."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...checks import Array
from .interface import Couplings, Product
from .krylov import Extent
from .matrix_free import warn_of_another_matrix
from .stored import as_couplings


class _LoopProduct(Product):
    def __init__(self, matrix: "WithLoop", inner: Product) -> None:
        self.matrix = matrix
        self.drawn = inner.drawn
        self._inner = inner

    def __call__(self, vectors: Array, out: Array) -> None:
        self._inner(vectors, out)
        out += np.dot(vectors @ self.matrix.readout, self.matrix.feedback.T)

    def hear(self, novelty: bytes) -> None:
        self._inner.hear(novelty)

    def review(self, time: float, time_left: float) -> None:
        self._inner.review(time, time_left)


@dataclass(frozen=True, eq=False)
class WithLoop(Couplings):
    """The matrix  base + feedback @ readout.T, whose last two have the shape (neuron, output)."""

    base: Any
    feedback: Array
    readout: Array

    def __post_init__(self) -> None:
        self.__dict__.update(n=len(self.readout), dtype=self.readout.dtype.name)

    def product(self, own_threads: bool = False, start: Any = None) -> Product:
        if start is not None:
            warn_of_another_matrix(self.base, start)
        return _LoopProduct(self, as_couplings(self.base).product(own_threads, start))

    def transposed(self) -> Couplings:
        return WithLoop(as_couplings(self.base).transposed(), self.readout, self.feedback)

    def astype(self, dtype: str) -> Couplings:
        arrays = {name: getattr(self, name).astype(dtype) for name in ("feedback", "readout")}
        return replace(self, base=as_couplings(self.base).astype(dtype), **arrays)

    def diagonal(self) -> Array:
        own = np.vecdot(self.feedback, self.readout)
        return np.asarray(as_couplings(self.base).diagonal() + own)

    @cached_property
    def outer_eigenvalues(self) -> Array:
        of_loop = np.linalg.eigvals(self.readout.T @ self.feedback)
        return np.concatenate([as_couplings(self.base).outer_eigenvalues, of_loop])

    @cached_property
    def extent(self) -> Extent:
        size = float(np.linalg.norm(self.feedback, 2) * np.linalg.norm(self.readout, 2))
        left, right, height = as_couplings(self.base).extent
        return Extent(left - size, right + size, height + size)
