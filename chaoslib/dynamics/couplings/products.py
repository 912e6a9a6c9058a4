"""The compiled product of a stored matrix with a few vectors, where nearly all the time goes."""

from typing import Any, NamedTuple

import numpy as np

from ..._runtime.helpers import Helpers, finish, post, take, withdraw
from ..._runtime.jit import bare_kernel, inner_kernel, matrix_at, spliced_kernel
from ...checks import Array

#: The bytes of a matrix that a core keeps in its first and in its second cache, at the least.
_FIRST_CACHE = 24_000
_SECOND_CACHE = 400_000
#: The entries of a helper's box: the arguments of `_multiply_part`, with arrays as addresses.
_MATRIX, _VECTORS, _OUT, _LIVE, _LIVE_COUNT, _COUNT, _N, _TURN, _PARTS = range(1, 10)


class Compiled(NamedTuple):
    """A matrix as compiled code sees it: by the addresses of its arrays, which its `Product` holds.

    A dense one has only `values`. With no address at all, Python has to multiply.
    """

    values: int = 0
    columns: int = 0
    row_starts: int = 0


@inner_kernel
def _tour(matrix: Array, together: int, turn: int) -> tuple[int, int]:
    """Plan a pass that takes some rows `together`. Return their distance, and the first of them.

    The processor fetches a few long streams faster than one, so these rows lie far apart. Each
    `turn` begins with the rows at which the last one ended, since those are still in the cache.
    """
    gap = (len(matrix) + together - 1) // together
    size = together * matrix.strides[0]
    cached = (_FIRST_CACHE if gap * size < _SECOND_CACHE else _SECOND_CACHE) // size
    return gap, (-turn * cached) % max(gap, 1)


@inner_kernel
def _multiply_one(matrix: Array, vector: Array, out: Array, turn: int) -> None:
    (gap, first) = _tour(matrix, 5, turn)
    last = len(matrix) - 1
    for place in range(first, first + gap):
        i = place if place < gap else place - gap
        i1, i2 = np.uint64(min(i + gap, last)), np.uint64(min(i + 2 * gap, last))
        i3, i4 = np.uint64(min(i + 3 * gap, last)), np.uint64(min(i + 4 * gap, last))
        row0, row1, row2, row3, row4 = matrix[i], matrix[i1], matrix[i2], matrix[i3], matrix[i4]
        a0 = a1 = a2 = a3 = a4 = vector.dtype.type(0)
        for j in range(len(vector)):
            a0 += row0[j] * vector[j]
            a1 += row1[j] * vector[j]
            a2 += row2[j] * vector[j]
            a3 += row3[j] * vector[j]
            a4 += row4[j] * vector[j]
        out[i], out[i1], out[i2], out[i3], out[i4] = a0, a1, a2, a3, a4


@inner_kernel
def _multiply_several(
    matrix: Array, vectors: Array, out: Array, live: Array, start: int, turn: int
) -> None:
    """Read the matrix from memory once. For so few vectors, BLAS would mostly repack it."""
    (gap, first) = _tour(matrix, 4, turn)
    last = len(matrix) - 1
    for place in range(first, first + gap):
        i = place if place < gap else place - gap
        i1, i2, i3 = min(i + gap, last), min(i + 2 * gap, last), min(i + 3 * gap, last)
        row0, row1, row2, row3 = matrix[i], matrix[i1], matrix[i2], matrix[i3]
        # Four rows by three vectors fill the registers. Pairs take up the remainder.
        triples = len(live) - 2 * (-len(live) % 3)
        for k in range(0, triples, 3):
            x, y, z = vectors[live[k]], vectors[live[k + 1]], vectors[live[k + 2]]
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = c0 = c1 = c2 = c3 = vectors.dtype.type(0)
            for j in range(len(x)):
                a0, b0, c0 = a0 + row0[j] * x[j], b0 + row0[j] * y[j], c0 + row0[j] * z[j]
                a1, b1, c1 = a1 + row1[j] * x[j], b1 + row1[j] * y[j], c1 + row1[j] * z[j]
                a2, b2, c2 = a2 + row2[j] * x[j], b2 + row2[j] * y[j], c2 + row2[j] * z[j]
                a3, b3, c3 = a3 + row3[j] * x[j], b3 + row3[j] * y[j], c3 + row3[j] * z[j]
            a, b, c = out[live[k], start:], out[live[k + 1], start:], out[live[k + 2], start:]
            a[i], a[i1], a[i2], a[i3] = a0, a1, a2, a3
            b[i], b[i1], b[i2], b[i3] = b0, b1, b2, b3
            c[i], c[i1], c[i2], c[i3] = c0, c1, c2, c3
        for k in range(triples, len(live), 2):
            x, y = vectors[live[k]], vectors[live[k + 1]]
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = vectors.dtype.type(0)
            for j in range(len(x)):
                a0, b0 = a0 + row0[j] * x[j], b0 + row0[j] * y[j]
                a1, b1 = a1 + row1[j] * x[j], b1 + row1[j] * y[j]
                a2, b2 = a2 + row2[j] * x[j], b2 + row2[j] * y[j]
                a3, b3 = a3 + row3[j] * x[j], b3 + row3[j] * y[j]
            a, b = out[live[k], start:], out[live[k + 1], start:]
            a[i], a[i1], a[i2], a[i3] = a0, a1, a2, a3
            b[i], b[i1], b[i2], b[i3] = b0, b1, b2, b3


@inner_kernel
def _multiply_part(
    address: int, vectors: Array, out: Array, live: Array, turn: int, part: int, parts: int
) -> None:
    """Multiply the `live` row vectors by one thread's share of the rows of a dense matrix."""
    n = vectors.shape[1]
    start, stop = (0, n) if parts == 1 else (n * part // parts, n * (part + 1) // parts)
    share = matrix_at(address, n, n, vectors)[start:stop]
    if len(live) == 1:
        _multiply_one(share, vectors[live[0]], out[live[0]][start:], turn)
    else:
        _multiply_several(share, vectors, out, live, start, turn)


@bare_kernel
def _help(box: Array, part: int, like: Array, patience: int) -> None:
    """Multiply by one part of the rows whenever the box asks for it, until it stays empty."""
    while take(box, patience):
        vectors = matrix_at(box[_VECTORS], box[_COUNT], box[_N], like)
        out = matrix_at(box[_OUT], box[_COUNT], box[_N], like)
        live = matrix_at(box[_LIVE], 1, box[_LIVE_COUNT], box)[0]
        _multiply_part(box[_MATRIX], vectors, out, live, box[_TURN], part, box[_PARTS])
        finish(box)


@spliced_kernel
def _multiply_dense(
    address: int, vectors: Array, out: Array, live: Array, turn: int, boxes: Array
) -> None:
    """Post a part of the rows in each box, and take the first part and any that no helper took."""
    parts = len(boxes) + 1
    for box in boxes:
        box[_MATRIX] = address
        box[_VECTORS] = vectors.ctypes.data
        box[_OUT] = out.ctypes.data
        box[_LIVE] = live.ctypes.data
        box[_LIVE_COUNT] = len(live)
        box[_COUNT], box[_N] = vectors.shape
        box[_TURN] = turn
        box[_PARTS] = parts
        post(box)
    for part in range(parts):
        if part == 0 or withdraw(boxes[part - 1]):
            _multiply_part(address, vectors, out, live, turn, part, parts)


@spliced_kernel
def _multiply_sparse(matrix: Compiled, vectors: Array, out: Array, live: Array) -> None:
    starts = matrix_at(matrix.row_starts, 1, vectors.shape[1] + 1, live)[0]
    columns = matrix_at(matrix.columns, 1, starts[-1], live)[0]
    values = matrix_at(matrix.values, 1, starts[-1], vectors)[0]
    for row in live:
        vector = vectors[row]
        for i in range(len(vector)):
            total = vectors.dtype.type(0)
            for k in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
                total += values[k] * vector[np.uint64(columns[k])]
            out[row, i] = total


@bare_kernel
def multiply(
    matrix: Compiled, vectors: Array, out: Array, live: Array, turn: int, boxes: Array
) -> None:
    """Multiply the `live` row vectors, with a helper for each box. The numbers are the same."""
    if matrix.columns:
        _multiply_sparse(matrix, vectors, out, live)
    else:
        _multiply_dense(matrix.values, vectors, out, live, turn, boxes)


def helpers_for(threads: int, dtype: Any) -> Helpers:
    """Return the helpers with which `multiply` uses so many threads."""
    like = np.zeros(0, dtype)
    return Helpers(threads - 1, lambda box, index, patience: _help(box, index + 1, like, patience))
