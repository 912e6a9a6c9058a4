"""A Gaussian matrix that is drawn only in the directions that a run visits.

The images W e of orthonormal vectors e are independent Gaussian vectors, also if each e is chosen
after seeing the images before it. So a run keeps a basis of the vectors that it has multiplied,
and draws an image whenever the basis grows.
"""

import math
import zlib
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

import numpy as np

from ... import checks
from ..._runtime import interrupt, notices
from ..._runtime.jit import vector_kernel
from ...checks import Array
from ...errors import InputWarning
from .interface import Couplings, Product, circular_extent, circular_law
from .krylov import Extent
from .streams import random_stream
from .vectors import aligned, lengths

#: Directions in one array. The kernels take four at a time, and unused rows are zero.
_BLOCK = 32
#: The growth of the basis is measured over stretches of this many time units.
_STRETCH = 4.0
_REMEDY = (
    "Its memory grows like n × duration. Use a shorter run, fewer neurons, dtype='float32' or "
    "matrix_free='structured'."
)
_ONE_MATRIX = "For one fixed matrix, use matrix_free='structured'."
_BRANCHES = (
    "This run parts from an earlier one with the same start, and with matrix_free=True the two "
    f"draw different matrices. Each is sound alone, but do not compare their states. {_ONE_MATRIX}"
)


@vector_kernel
def _peel(basis: Array, count: int, vectors: Array, shares: Array, offset: int) -> None:
    """Move the parts of `vectors` along the basis into `shares`. Rows are used while in cache."""
    zero = vectors.dtype.type(0)
    for k in range(0, count, 4):
        e0, e1, e2, e3 = basis[k], basis[k + 1], basis[k + 2], basis[k + 3]
        for row in range(len(vectors)):
            vector = vectors[row]
            s0 = s1 = s2 = s3 = zero
            for i in range(len(vector)):
                s0 += e0[i] * vector[i]
                s1 += e1[i] * vector[i]
                s2 += e2[i] * vector[i]
                s3 += e3[i] * vector[i]
            for i in range(len(vector)):
                vector[i] -= s0 * e0[i] + s1 * e1[i] + s2 * e2[i] + s3 * e3[i]
            for j, share in enumerate((s0, s1, s2, s3)):
                shares[row, offset + k + j] += share


@vector_kernel
def _combine(images: Array, count: int, shares: Array, offset: int, out: Array) -> None:
    """Add the images, weighted by `shares`, to each row of `out`."""
    for k in range(0, count, 4):
        z0, z1, z2, z3 = images[k], images[k + 1], images[k + 2], images[k + 3]
        for row in range(len(out)):
            total = out[row]
            at = offset + k
            s0, s1, s2, s3 = shares[row, at : at + 4]
            for i in range(len(total)):
                total[i] += s0 * z0[i] + s1 * z1[i] + s2 * z2[i] + s3 * z3[i]


@dataclass(eq=False)
class Drawn:
    """What a run has seen of the unit matrix W = J⁰/g. Each block holds directions and images.

    `start` is a checksum of the run's first state. Without it, runs from different starts would
    draw the same images, and so follow nearly the same path. `signal` does the same for the inputs
    that the run has had so far.
    """

    seed: int
    start: int
    count: int = 0
    blocks: list[Array] = field(default_factory=list)
    signal: int = 0

    def branch(self) -> "Drawn":
        """Return a copy that can grow. Full blocks never change, so it shares those."""
        full = self.count // _BLOCK
        return replace(self, blocks=self.blocks[:full] + [b.copy() for b in self.blocks[full:]])

    def parts(self) -> list[tuple[Array, int, int]]:
        """List each block with the number of its rows in use, and the index of its first."""
        return [
            (b, min(_BLOCK, self.count - i * _BLOCK), i * _BLOCK) for i, b in enumerate(self.blocks)
        ]

    def add(self, direction: Array) -> None:
        n = len(direction)
        row = self.count % _BLOCK
        if row == 0:
            checks.memory("A matrix-free run", 2 * _BLOCK * direction.nbytes, _REMEDY)
            self.blocks.append(aligned((2, _BLOCK, n), direction.dtype))
        key = (self.start, self.count, self.signal) if self.signal else (self.start, self.count)
        image = random_stream(self.seed, "couplings", *key).standard_normal(n)
        self.blocks[-1][0, row] = direction
        np.divide(image, math.sqrt(n), out=self.blocks[-1][1, row])
        self.count += 1


#: What earlier runs from one start drew: for each count, their signal and a mark of the direction.
_Trail = dict[int, tuple[int, float]]


def _trails(origin: "Drawn | MatrixFree") -> dict[int, _Trail]:
    """Return the trails of runs from a state or on a network. They never change a number."""
    return vars(origin).setdefault("_trails", {})


def warn_of_another_matrix(matrix: Any, start: Any) -> None:
    """Warn about weights that meet a matrix-free network, unless the start holds its matrix."""
    if isinstance(matrix, MatrixFree) and (start.drawn is None or start.drawn.seed != matrix.seed):
        notices.warn(
            "Trained weights fit one matrix, and with matrix_free=True a run that continues no "
            f"result draws another. Pass the trained readout as x0. {_ONE_MATRIX}",
            InputWarning,
        )


class _DrawingProduct(Product):
    drawn: Drawn

    def __init__(self, matrix: "MatrixFree", drawn: Drawn, trail: _Trail, fresh: bool) -> None:
        self.matrix = matrix
        self.drawn = drawn
        self._reviewed = (0.0, drawn.count)
        self._trail = trail
        self._fresh = fresh

    def hear(self, novelty: bytes) -> None:
        self.drawn.signal = zlib.crc32(novelty, self.drawn.signal)

    def _add(self, direction: Array) -> None:
        """Draw an image, and warn if an earlier run from this start drew another in its place."""
        # Fresh runs that differ in no input are separate experiments, as in a scan of dt.
        mark = self.drawn.signal, 0.0 if self._fresh else float(direction.sum())
        signal, total = self._trail.setdefault(self.drawn.count, mark)
        if signal != mark[0] or abs(total - mark[1]) > 1e-3:
            notices.warn(_BRANCHES, InputWarning)
            self._trail = {}
        self.drawn.add(direction)

    def __call__(self, vectors: Array, out: Array) -> None:
        drawn, tolerance = self.drawn, self.matrix.tolerance
        sizes = lengths(vectors)
        rest = vectors * (1 / np.where(sizes > 0, sizes, 1)).astype(out.dtype)[:, None]
        shares = np.zeros((len(rest), drawn.count + len(rest) + 4), out.dtype)
        self._peel(rest, shares)
        known = drawn.count
        for row in np.flatnonzero(lengths(rest) > tolerance).tolist():
            own = slice(row, row + 1)
            self._peel(rest[own], shares[own], first=known if drawn.count > known else None)
            if drawn.count > known:
                self._peel(rest[own], shares[own])
            size = float(lengths(rest[own])[0])
            if size > tolerance and drawn.count < self.matrix.n:
                shares[row, drawn.count] = size
                self._add(rest[row] / size)
        shares *= (self.matrix.g * sizes).astype(out.dtype)[:, None]
        out[:] = 0
        for block, count, offset in drawn.parts():
            _combine(block[1], count, shares, offset, out)

    def _peel(self, vectors: Array, shares: Array, first: int | None = None) -> None:
        """Project on the basis, from the block of direction `first` on.

        Rounding leaves a small rest far from orthogonal, so a new direction is projected twice.
        """
        for block, count, offset in self.drawn.parts()[(first or 0) // _BLOCK :]:
            interrupt.poll()
            _peel(block[0], count, vectors, shares, offset)

    def review(self, time: float, time_left: float) -> None:
        (before, known) = self._reviewed
        count = self.drawn.count
        if time < before + _STRETCH:
            return
        self._reviewed = time, count
        if before > 0:  # The first stretch is faster than the rest of the run.
            more = min((count - known) / (time - before) * time_left, self.matrix.n - count)
            size = 2 * more * self.matrix.n * np.dtype(self.matrix.dtype).itemsize
            checks.memory("At its present pace, the rest of this matrix-free run", size, _REMEDY)


@dataclass(frozen=True)
class MatrixFree(Couplings):
    """Stands for a Gaussian matrix that is never stored."""

    n: int
    g: float
    seed: int
    dtype: str
    tolerance: float

    def product(self, own_threads: bool = False, start: Any = None) -> Product:
        if start is None:
            self._refuse()
        earlier = start.drawn
        if earlier is None or earlier.seed != self.seed:
            checksum = zlib.crc32(start.x.clip(-1e30, 1e30).astype("<f4"))
            trail = _trails(self).setdefault(checksum, {})
            return _DrawingProduct(self, Drawn(self.seed, checksum), trail, fresh=True)
        if earlier.blocks and earlier.blocks[0].dtype != self.dtype:
            raise ValueError(
                f"x0 has drawn a {earlier.blocks[0].dtype} matrix, but the network is {self.dtype}"
            )
        trail = _trails(earlier).setdefault(earlier.start, {})
        return _DrawingProduct(self, earlier.branch(), trail, fresh=False)

    def diagonal(self) -> Array:
        return np.zeros(1)  # To leading order in 1/√N.

    @property
    def outer_eigenvalues(self) -> Array:
        return circular_law(self.g)

    @property
    def extent(self) -> Extent:
        return circular_extent(self.g)

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise ValueError(
            "This needs the whole matrix, but net is matrix-free: its couplings exist only along "
            f"the path of one run. {_ONE_MATRIX}"
        )

    transposed = astype = __array__ = __matmul__ = __rmatmul__ = __getitem__ = _refuse
